"""The network of Hopf oscillators: for each leg and segment, a fundamental and its harmonics.

After Righetti and Ijspeert's programmable central pattern generator, as used by Duvinage et al. In polar form,

    dr/dt = γ (1 − r²) r
    dθ/dt = k ω + κ sin(reference − θ)

A harmonic's reference is k times its own fundamental. A fundamental's is the mean phase of all six, with the
left leg half a cycle behind. Phase lags that change with speed are in the profile's complex weights.
"""

import math

import numpy as np

from gaitloop.generator.profile import HARMONICS, SEGMENTS, Weights

ATTRACTION_PER_S = 8.0
COUPLING_PER_S = 6.0
LEG_LAGS = np.array([0.0, 0.5])
"""Cycles by which the right and the left leg follow the network's phase."""

_ORDERS = np.arange(1.0, HARMONICS + 1)
_LAGS_RAD = math.tau * LEG_LAGS[:, None]
_FUNDAMENTALS = len(LEG_LAGS) * len(SEGMENTS)
_MEAN_LAG = float(LEG_LAGS.mean())


class Oscillators:
    def __init__(self, phase: float = 0.0) -> None:
        """Starts on the limit cycle. Arrays are by leg, segment and harmonic."""
        self.radii = np.ones((len(LEG_LAGS), len(SEGMENTS), HARMONICS))
        self.angles_rad = self.radii * (math.tau * phase - _LAGS_RAD)[..., None] * _ORDERS

    @property
    def phase(self) -> float:
        """Gait cycles, not wrapped. Whole numbers are right heel strikes."""
        return float(self.angles_rad[..., 0].sum()) / (_FUNDAMENTALS * math.tau) + _MEAN_LAG

    def outputs(self) -> Weights:
        """x + iy of each oscillator."""
        return self.radii * np.exp(1j * self.angles_rad)

    def step(self, duration_s: float, frequency_hz: float) -> None:
        """Each term is solved in closed form, so any step is stable, and exact on the limit cycle."""
        decay = math.exp(-2 * ATTRACTION_PER_S * duration_s)
        self.radii /= np.sqrt(decay + (1 - decay) * self.radii * self.radii)

        references = self.angles_rad[..., :1] * _ORDERS
        references[..., 0] = math.tau * self.phase - _LAGS_RAD
        # Under de/dt = −κ sin e, tan(e/2) decays exponentially.
        halves = np.tan(0.5 * (self.angles_rad - references))
        pull = np.arctan(halves * math.exp(-COUPLING_PER_S * duration_s)) - np.arctan(halves)
        self.angles_rad += 2 * pull + (math.tau * frequency_hz * duration_s) * _ORDERS
