"""Varied windows, so that a few strides teach other cadences, other efforts and rest."""

from dataclasses import dataclass

import numpy as np

from gaitloop.decoder.drnn.examples import Examples
from gaitloop.decoder.drnn.fitting import BATCH_WINDOWS
from gaitloop.decoder.drnn.network import Array, Batch

PHASE_WEIGHT = 0.5
"""Of the phase's cosine and sine in the error, where each angle has 1."""

_WIDE_WINDOWS, _RESTING_WINDOWS = 5, 4
_SPEED_SPREAD, _WIDE_SPEED_RANGE = 0.05, 0.35
_WIDE_ANGLE_WEIGHT = 0.1
_GAIN_SPREAD, _WOBBLE_SPREAD, _OFFSET_SPREAD = 0.12, 0.15, 0.1
_WOBBLE_STEPS = 8


@dataclass(frozen=True)
class Augmenter:
    """The examples' inputs are standardised. Any last two targets beyond the angles are the phase."""

    zeros: Array
    """The standardised value of no signal, for each input."""
    quiet: Array
    """Its lowest usual value."""
    is_muscle: Array
    angles: int

    def __call__(self, examples: Examples, length: int, washout: int, random: np.random.Generator) -> Batch:
        # A leg's angles are not the same at another cadence, so far from the true one only the phase counts.
        speeds = random.normal(0, _SPEED_SPREAD, BATCH_WINDOWS)
        speeds[:_WIDE_WINDOWS] = random.uniform(-_WIDE_SPEED_RANGE, _WIDE_SPEED_RANGE, _WIDE_WINDOWS)
        inputs, targets, weights = batch = examples.random_windows(length, washout, np.exp(speeds), random)
        weights[:, :_WIDE_WINDOWS, : self.angles] *= _WIDE_ANGLE_WEIGHT
        if targets.shape[2] > self.angles and self.is_muscle.any():
            for window in range(_WIDE_WINDOWS - 1, _WIDE_WINDOWS - 1 + _RESTING_WINDOWS):
                self._rest(Batch(*(values[:, window] for values in batch)), washout, random)

        shape = inputs.shape[1:]
        gains = random.normal(0, _GAIN_SPREAD, shape) + random.normal(0, _GAIN_SPREAD, (shape[0], 1))
        knots = np.exp(gains + random.normal(0, _WOBBLE_SPREAD, (length // _WOBBLE_STEPS + 2, *shape)))
        blend = np.maximum(1 - np.abs(np.arange(length)[:, None] / _WOBBLE_STEPS - np.arange(len(knots))), 0)
        inputs -= self.zeros
        inputs *= np.tensordot(blend.astype(inputs.dtype), knots.astype(inputs.dtype), 1)
        inputs += (self.zeros + random.normal(0, _OFFSET_SPREAD, shape)).astype(inputs.dtype)
        return batch

    def _rest(self, window: Batch, washout: int, random: np.random.Generator) -> None:
        """Before or after some moment the muscles are slack, or now and then tense, and there is no phase."""
        moment = random.integers(len(window.inputs))
        steps = slice(moment, None) if random.random() < 0.6 else slice(None, moment)
        slack = self.zeros + (self.quiet - self.zeros) * random.uniform(0.5, 1.2)
        levels = slack if random.random() < 0.7 else random.uniform(np.minimum(slack, 1), 1.5)
        muscles = self.is_muscle > 0
        window.inputs[steps, muscles] = levels[muscles]
        window.targets[steps, self.angles :] = 0
        window.weights[steps, self.angles :] = PHASE_WEIGHT
        window.weights[0 if steps.start is None else moment :, : self.angles] = 0
        window.weights[:washout] = 0
