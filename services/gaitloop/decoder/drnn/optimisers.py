"""Two ways down the gradient. Each member of the network descends by itself."""

from collections.abc import Callable, Iterable

import numpy as np

from gaitloop.decoder.drnn.network import Array, Batch, Network, error_and_gradient

UP, DOWN = 1.3, 0.7
_LARGEST_STEP_SIZE = 1e3

_MOMENTUM, _MEMORY = 0.9, 0.98
_LARGEST_GRADIENT = 0.5
_WEIGHT_DECAY = 0.02
_WARM_UP = 20


def silva_almeida(
    network: Network, evaluate: Callable[[Network], tuple[Array, Network]], rounds: Iterable[int], rate: float
) -> Network:
    """Equations 6 to 11 of Cheron et al.: each parameter has a step size, which follows its gradient's sign.

    A step that raises the error is taken back and all step sizes are halved, so the best parameters are kept.
    """
    sizes = network.mapped(lambda values: np.full_like(values, rate))
    errors, gradient = evaluate(network)
    for _ in rounds:
        trial = Network(*(v - size * slope for v, size, slope in zip(network, sizes, gradient, strict=True)))
        new_errors, new_gradient = evaluate(trial)
        is_better = new_errors <= errors
        errors, taken = np.where(is_better, new_errors, errors), is_better[:, None, None]
        for size, old, new in zip(sizes, gradient, new_gradient, strict=True):
            size *= np.where(taken, np.where(old * new >= 0, UP, DOWN), 0.5)
            np.minimum(size, _LARGEST_STEP_SIZE, out=size)
        network, gradient = _either(taken, trial, network), _either(taken, new_gradient, gradient)
    return network


def adam(network: Network, batches: Iterable[Batch], count: int, rate: float) -> Network:
    """With clipped gradients, weight decay, and a rate that falls through the second half of the batches."""
    # Once glibc has freed one large block, it stops handing each batch's arrays back to the system.
    np.empty(16 << 20, np.uint8)
    network = network.mapped(np.copy)
    means, squares = network.mapped(np.zeros_like), network.mapped(np.zeros_like)
    for step, batch in enumerate(batches, 1):
        if not batch.weights.any():
            continue
        gradient = error_and_gradient(network, batch)[1]
        norms = np.sqrt(sum((slope * slope).sum(axis=(1, 2), keepdims=True) for slope in gradient))
        clipping = _LARGEST_GRADIENT / np.maximum(norms, _LARGEST_GRADIENT)
        size = rate * min(step / _WARM_UP, 1, 2 * (1 - step / count) + 0.01)
        for values, mean, square, slope in zip(network, means, squares, gradient, strict=True):
            slope *= clipping
            mean += (1 - _MOMENTUM) * (slope - mean)
            square += (1 - _MEMORY) * (slope * slope - square)
            if values is not network.log_times:
                values *= 1 - size * _WEIGHT_DECAY
            values -= size / (1 - _MOMENTUM**step) * mean / (np.sqrt(square / (1 - _MEMORY**step)) + 1e-8)
    return network


def _either(first_is_taken: np.ndarray, first: Network, second: Network) -> Network:
    return Network(*(np.where(first_is_taken, a, b) for a, b in zip(first, second, strict=True)))
