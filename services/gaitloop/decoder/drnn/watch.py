"""Checks the signal itself, since a recurrent network could carry a rhythm on with no input at all."""

from collections.abc import Sequence

import numpy as np

from gaitloop.decoder.drnn.frontend import FLOOR, Lanes
from gaitloop.decoder.live import Floats, Samples
from gaitloop.files.channels import listed

FLAT_S = 1.0
_CHECK_S, _MEMORY_S = 0.25, 1.5
_FLAT_ENVELOPE_S = 4.0
"""An envelope may be exactly zero between bursts, and at rest."""
_LEAST_VARIATION = 0.35


class Watch:
    def __init__(self, lanes: Lanes, spreads: Floats, channels: Sequence[str], step_s: float) -> None:
        """`spreads` are the standard deviations of the network's inputs in training."""
        self.problem: str | None = None
        self.is_active = True
        """Whether the muscles, if it reads any, vary as they do in walking."""
        self._channels, self._lanes = channels, lanes
        lowest, self._highest = (lanes.features(bound) for bound in lanes.bounds)
        self._least = np.where(lanes.is_magnitude, lowest, FLOOR)
        self._muscles = lanes.is_muscle / spreads / max(lanes.is_muscle.sum(), 1)
        self._is_envelope = ~lanes.mixing[lanes.is_high_passed > 0].any(axis=0)
        self._flat_checks = np.where(self._is_envelope, _FLAT_ENVELOPE_S, FLAT_S) / _CHECK_S
        self._still_checks, self._sample = np.zeros(len(channels)), np.zeros(len(channels), np.float32)
        self._period, self._steps = max(round(_CHECK_S / step_s), 1), 0
        self._recent = np.zeros((round(_MEMORY_S / step_s), len(spreads)))

    def step(self, block: Samples, features: Floats) -> None:
        self._recent[self._steps % len(self._recent)] = features
        self._steps += 1
        if not self._steps % self._period:
            recent = self._recent[: self._steps]
            self.is_active = not self._muscles.any() or recent.std(axis=0) @ self._muscles > _LEAST_VARIATION
            is_still = (block == self._sample).all(axis=0) & (self.is_active | ~self._is_envelope)
            self._still_checks, self._sample = (self._still_checks + 1) * is_still, block[-1].copy()
            self.problem = self._problem(recent)

    def _problem(self, recent: Floats) -> str | None:
        if (is_flat := self._still_checks >= self._flat_checks).any():
            return f"No signal on {self._named(is_flat)}."
        if (is_large := (np.abs(recent) >= self._highest).sum(axis=0) > len(self._recent) / 2).any():
            names = self._named(self._lanes.mixing[is_large].any(axis=0))
            return f"The signal on {names} is far larger than in training. Check its unit and the electrodes."
        if len(recent) == len(self._recent) and (np.abs(recent) <= self._least).all():
            return "The signal is far smaller than in training. Check its unit."
        return None

    def _named(self, chosen: np.ndarray) -> str:
        return listed([name for name, is_chosen in zip(self._channels, chosen, strict=True) if is_chosen])
