"""The network of Cheron et al. 2012, and backpropagation through time.

Their units obey  T dy/dt = −y + F(x)  with the logistic F. For s = 2y − 1 that is the same network with tanh
in place of F, and centred states train much faster. A step holds x constant and solves the rest exactly.
Time is in steps. Several networks, the members, are computed at once: arrays are by step, member, sequence
and unit.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]


class Network(NamedTuple):
    """Each array is by member first. A gradient has the same form."""

    recurrent: Array
    """From each unit to each unit."""
    incoming: Array
    """From each input to each unit. The last row is the bias."""
    log_times: Array
    """The logarithm of each unit's time constant, in one row."""
    readout: Array
    """From each unit to each output."""
    offsets: Array
    """Of each output, in one row."""

    @property
    def leaks(self) -> Array:
        """The share of the way to its goal that each unit goes in a step."""
        return -np.expm1(-np.exp(-self.log_times))

    def mapped(self, change: Callable[[Array], Array]) -> "Network":
        return Network(*map(change, self))


class Batch(NamedTuple):
    """Sequences of one length, by step, sequence and column."""

    inputs: Array
    targets: Array
    weights: Array
    """Of each target's squared error."""


def random_network(
    members: int,
    inputs: int,
    units: int,
    outputs: int,
    times: tuple[float, float],
    random: np.random.Generator,
) -> Network:
    """`times` is the range of the time constants."""
    return Network(
        random.normal(0, 0.8 / np.sqrt(units), (members, units, units)),
        random.normal(0, 0.7 / np.sqrt(inputs + 1), (members, inputs + 1, units)),
        random.uniform(np.log(times[0]), np.log(times[1]), (members, 1, units)),
        random.normal(0, 0.3 / np.sqrt(units), (members, units, outputs)),
        np.zeros((members, 1, outputs)),
    )


def outputs_of(network: Network, inputs: Array) -> Array:
    """By step, member and output, for one sequence that starts at rest."""
    states, _ = _forward(network, _with_bias(inputs[:, None]))
    outputs: Array = (states[1:] @ network.readout + network.offsets)[:, :, 0]
    return outputs


def error_and_gradient(network: Network, batch: Batch) -> tuple[Array, Network]:
    """Each member's weighted mean of the squared errors, and its derivatives.

    The adjoint is derived from the discrete steps, since the paper's equations 4 and 5 are misprinted.
    """
    inputs = _with_bias(batch.inputs)
    states, goals = _forward(network, inputs)
    misses = states[1:] @ network.readout + network.offsets - batch.targets[:, None]
    slopes = misses * (batch.weights * (2 / batch.weights.sum()))[:, None]
    errors = np.einsum("tmbo,tmbo->m", slopes, misses) / 2

    leaks = _spread(network.leaks, states)
    keeps, backwards = 1 - leaks, _transposed(network.recurrent)
    adjoints = slopes @ _transposed(network.readout)
    drives = goals * goals
    np.subtract(1, drives, out=drives)
    drives *= leaks
    later = np.zeros_like(leaks)
    for adjoint, drive in zip(adjoints[::-1], drives[::-1], strict=True):
        adjoint += later
        drive *= adjoint
        np.matmul(drive, backwards, out=later)
        later += keeps * adjoint

    goals -= states[:-1]
    goals *= adjoints
    rates = np.exp(-network.log_times)
    return errors, Network(
        (states[:-1].mT @ drives).sum(axis=0),
        (inputs[:, None].mT @ drives).sum(axis=0),
        goals.sum(axis=0).sum(axis=1, keepdims=True) * -rates * np.exp(-rates),
        (states[1:].mT @ slopes).sum(axis=0),
        slopes.sum(axis=0).sum(axis=1, keepdims=True),
    )


def _forward(network: Network, inputs: Array) -> tuple[Array, Array]:
    """The states, from the zeros before the first step, and the goal that each step moved towards."""
    goals = inputs[:, None] @ network.incoming
    states = np.zeros((len(goals) + 1, *goals.shape[1:]), goals.dtype)
    leaks = _spread(network.leaks, states)
    for before, goal, after in zip(states[:-1], goals, states[1:], strict=True):
        goal += np.matmul(before, network.recurrent, out=after)
        np.subtract(np.tanh(goal, out=goal), before, out=after)
        after *= leaks
        after += before
    return states, goals


def _with_bias(inputs: Array) -> Array:
    return np.concatenate([inputs, np.ones_like(inputs[..., :1])], axis=-1)


def _spread(leaks: Array, states: Array) -> Array:
    """Broadcasting inside the loop over time would double its cost."""
    return np.broadcast_to(leaks, states.shape[1:]).copy()


def _transposed(weights: Array) -> Array:
    return np.ascontiguousarray(weights.mT)
