"""From the oscillators' outputs to joint angles. Arrays are by leg, then segment or joint, then time."""

import math
from dataclasses import dataclass, field

import numpy as np

from gaitloop.common.arrays import Floats
from gaitloop.common.body.kinematics import AVERAGE, ELEVATIONS_TO_JOINTS, Body
from gaitloop.generator.adjustments import UNADJUSTED, Adjustments
from gaitloop.generator.bout import SWING_END, SWING_START
from gaitloop.generator.oscillators import LEG_LAGS, Oscillators
from gaitloop.generator.pace import Form, PaceTable
from gaitloop.generator.profile import HARMONICS, Profile

LIFT_DEG = np.array([[24.0, 40.0, 16.0]] * 2)
"""Hip, knee and ankle at the top of a step on the spot, for each leg."""

_HASTY_CHANGE = (-0.75, -0.25, 0.25)
"""In a quick last step, lifting the thigh would throw the whole leg against its straps."""
_HASTY_COLUMN = np.array(_HASTY_CHANGE)[:, None]
_KNEE_CUSHION_DEG = 2.0

_SWING_STARTS = (LEG_LAGS + SWING_START)[:, None, None]


@dataclass(frozen=True, eq=False)
class Shape:
    """How a gait is laid into the joints' ranges. Each array is by leg and joint.

    An angle is the standing one, plus a share of the stride's, plus a shift, plus a lift in the swing.
    """

    lift_deg: Floats = field(default_factory=lambda: LIFT_DEG)
    """Before the adjustment of the foot lift."""
    standing_deg: Floats = field(default_factory=lambda: np.zeros((2, 3)))
    stride_shares: Floats = field(default_factory=lambda: np.ones((2, 3)))
    shift_deg: Floats = field(default_factory=lambda: np.zeros((2, 3)))
    """In a full stride. It shrinks with the stride."""
    kept_lift: Floats = field(default_factory=lambda: np.zeros((2, 3)))
    """The share of the lift that a full stride still has. A sound leg needs none."""
    body: Body = AVERAGE

    @property
    def table(self) -> Floats:
        """By leg, joint and the five values above."""
        parts = self.lift_deg, self.standing_deg, self.stride_shares, self.shift_deg, self.kept_lift
        return np.stack(parts, axis=-1)


USUAL_SHAPE = Shape()


class Pattern:
    """The angles of a gait at any phase and form."""

    def __init__(
        self, profile: Profile, shape: Shape = USUAL_SHAPE, adjustments: Adjustments = UNADJUSTED
    ) -> None:
        self.pace, self.shape = PaceTable(profile, adjustments), shape
        weights = profile.leg_weights()
        self._means, self._weights = weights[..., :1].real.copy(), weights[..., 1:].copy()
        self._conjugates, self._offsets = self._weights.conj(), self._means[..., 0].copy()
        self._extra = adjustments.foot_lift_percent / 100 - 1
        ranges, table = adjustments.ranges, shape.table
        self._ranges = None if ranges == (1, 1) else np.array(ranges)[:, None]
        self._lift_deg, self._standing, self._shares, self._shift, self._kept = np.split(table, 5, axis=-1)
        self._is_reshaped = bool((table != USUAL_SHAPE.table)[..., 1:].any())
        self.is_symmetric = (
            ranges[0] == ranges[1] and (table[0] == table[1]).all() and profile.left_lag == 0.5
        )
        self._legs = list(zip(_SWING_STARTS.ravel().tolist(), ranges, table.tolist(), strict=True))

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
        joints, size = self.stride(elevations, form, gains)
        if not self._is_reshaped:
            return joints + self._lift_deg * self.lift(phases, form, size * size)
        lifts = self._lift_deg * self.lift(phases, form, (1 - self._kept) * size * size)
        return self._standing + self._shares * joints + self._shift * size + lifts

    def stride(self, elevations: Floats, form: Form, gains: Floats | float) -> tuple[Floats, Floats]:
        """The stride's part of the angles before any reshaping, and its size."""
        size = form.size * gains if self._ranges is None else form.size * gains * self._ranges
        joints: Floats = ELEVATIONS_TO_JOINTS @ elevations
        if joints[:, 1].min() < _KNEE_CUSHION_DEG:
            joints[:, 1] = _cushioned(joints[:, 1])
        joints[:, 2] += (np.sqrt(size) - 1) * elevations[:, 2]
        size = size[..., None, :]
        return joints * size, size

    def lift(self, phases: Floats, form: Form, faded: Floats) -> Floats:
        """The lift's part, for a lift of one degree of which the stride has taken over the share `faded`."""
        swung = np.minimum((phases - _SWING_STARTS) % 1, SWING_END - SWING_START)
        rise = np.sin(swung * (math.pi / (SWING_END - SWING_START)))
        lift: Floats = ((1 + _HASTY_COLUMN * form.haste) * (1 - faded) + self._extra) * (
            rise * rise * form.lift
        )
        return lift

    def pose(self, oscillators: Oscillators, phase: float, level: float, gain: float) -> list[float]:
        """`elevations` and `joints` for the present instant, in plain floats where those are quicker."""
        shape_kmh, full_size, lift, haste = self.pace.form_at(level)
        terms = (np.vecdot(self._conjugates, oscillators.outputs()).real + self._offsets).tolist()
        angles: list[float] = []
        for leg, (swing_start, leg_range, table) in enumerate(self._legs):
            thigh = shank = foot = 0.0
            for term in reversed(terms):
                a, b, c = term[leg]
                thigh, shank, foot = thigh * shape_kmh + a, shank * shape_kmh + b, foot * shape_kmh + c
            size, knee = full_size * gain * leg_range, thigh - shank
            if knee < _KNEE_CUSHION_DEG:
                knee = _KNEE_CUSHION_DEG * math.exp(knee / _KNEE_CUSHION_DEG - 1)
            swung = min((phase - swing_start) % 1 / (SWING_END - SWING_START), 1)
            rise = math.sin(swung * math.pi) ** 2 * lift
            strides = thigh, knee, math.sqrt(size) * foot - shank
            for stride, change, row in zip(strides, _HASTY_CHANGE, table, strict=True):
                lift_deg, standing, share, shift, kept = row
                lifted = (1 + change * haste) * (1 - (1 - kept) * size * size) + self._extra
                angles.append(standing + size * (share * stride + shift) + rise * lift_deg * lifted)
        return angles


def _cushioned(knees_deg: Floats) -> Floats:
    """Some people's knees pass straight as they walk. A powered knee only comes close."""
    excess = np.minimum(knees_deg / _KNEE_CUSHION_DEG - 1, 0)
    return np.maximum(knees_deg, _KNEE_CUSHION_DEG * np.exp(excess))
