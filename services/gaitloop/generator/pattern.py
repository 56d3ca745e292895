"""From the oscillators' outputs to joint angles. Arrays are by leg, then segment or joint, then time."""

import math

import numpy as np

from gaitloop.generator.bout import SWING_END, SWING_START
from gaitloop.generator.oscillators import LEG_LAGS, Oscillators
from gaitloop.generator.pace import Form, PaceTable
from gaitloop.generator.profile import HARMONICS, Floats, Profile

LIFT_DEG = np.array([[24.0, 40.0, 16.0]] * 2)
"""Hip, knee and ankle at the top of a step on the spot, for each leg."""

_KNEE_CUSHION_DEG = 2.0

_SWING_STARTS = (LEG_LAGS + SWING_START)[:, None, None]
_ELEVATIONS_TO_JOINTS = np.array([[1.0, 0, 0], [1, -1, 0], [0, -1, 1]])
_JOINTS_TO_ELEVATIONS = np.linalg.inv(_ELEVATIONS_TO_JOINTS)


def elevations_of(joints_deg: Floats) -> Floats:
    """Thigh, shank and foot, with the pelvis upright."""
    return _JOINTS_TO_ELEVATIONS @ joints_deg


class Pattern:
    def __init__(self, profile: Profile, lift_deg: Floats = LIFT_DEG) -> None:
        self.pace = PaceTable(profile)
        weights = profile.weights().transpose(2, 0, 1)[:, None]  # Power of speed, leg, segment, harmonic.
        self._means, self._weights = weights[..., :1].real.copy(), weights[..., 1:].copy()
        self._lift_deg = lift_deg[..., None]

    def elevations(self, oscillators: Oscillators, ahead: Floats, form: Form) -> Floats:
        """The profile's full-size angles, once the network has turned `ahead` cycles further."""
        turns = np.exp(1j * math.tau * ahead)
        harmonics = np.multiply.accumulate(turns[None].repeat(HARMONICS, axis=0))
        terms = ((self._weights * oscillators.outputs()) @ harmonics).real + self._means
        elevations: Floats = terms[-1]
        for term in terms[-2::-1]:
            elevations = elevations * form.shape_kmh + term
        return elevations

    def joints(self, elevations: Floats, phases: Floats, form: Form, gains: Floats | float) -> Floats:
        """Hip, knee and ankle for a stride of reduced size.

        A scaled-down human stride drags its toe: the knee's lift shrinks with the square of the size, the
        toe's drop only in proportion. So short strides hold the foot flatter and add a step on the spot.
        """
        size = form.size * gains
        joints: Floats = _ELEVATIONS_TO_JOINTS @ elevations
        if joints[:, 1].min() < _KNEE_CUSHION_DEG:
            joints[:, 1] = _cushioned(joints[:, 1])
        joints[:, 2] += (np.sqrt(size) - 1) * elevations[:, 2]
        swung = np.minimum((phases - _SWING_STARTS) % 1, SWING_END - SWING_START)
        rise = np.sin(swung * (math.pi / (SWING_END - SWING_START)))
        joints *= size
        joints += self._lift_deg * (rise * rise * (form.lift * (1 - size * size)))
        return joints


def _cushioned(knees_deg: Floats) -> Floats:
    """Some people's knees pass straight as they walk. A powered knee only comes close."""
    excess = np.minimum(knees_deg / _KNEE_CUSHION_DEG - 1, 0)
    return np.maximum(knees_deg, _KNEE_CUSHION_DEG * np.exp(excess))
