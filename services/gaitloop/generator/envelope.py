"""Finds how fast a profile can be walked within a device's limits, whatever the commands."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gaitloop.common.arrays import Floats, Mask
from gaitloop.common.body.standing import ranges_of
from gaitloop.common.text import spoken
from gaitloop.generator.adjustments import UNADJUSTED, Adjustments
from gaitloop.generator.cadence_factor import CADENCE_FACTOR_PER_S, CADENCE_FACTOR_RANGE
from gaitloop.generator.demand import LEVELS, SPEEDS_KMH, Demand
from gaitloop.generator.pace import FULL_LIFT_KMH
from gaitloop.generator.pattern import LIFT_DEG, USUAL_SHAPE, Pattern, Shape
from gaitloop.generator.profile import Profile
from gaitloop_proto.base import JOINTS, MAX_SPEED_KMH, Joint
from gaitloop_proto.messages import JointLimits

MAX_ACCELERATION_KMH_S = 2.0
FIRST_STEP_KMH = 1.0
TEMPOS = (1.0, 0.8, 0.65, 0.5, 0.4, 0.3)

_USED_SHARE = 0.98  # The rest covers what falls between the points of the grid.
_BLENDING_SHARES = (0.8, 0.7)
"""Of the velocity and the acceleration limit. The rest is for the passage from one gait into another."""
_RANGE_MARGIN_DEG = 0.2
_STRIDE_ROOM_DEG = np.array([8.0, 18.0, 9.0])
"""The part of the hip's, knee's and ankle's range that the lift must leave for a slow stride."""
_LEAST_CLEARANCE_M = 0.002
_USEFUL_KMH = 0.3


@dataclass(frozen=True)
class Envelope:
    """The fastest gait that a device's limits allow."""

    top_pace_kmh: float = MAX_SPEED_KMH
    """The fastest gait that fits; 0 when none does."""
    tempo: float = 1.0
    """Below 1, that gait is played in slow motion."""
    acceleration_kmh_s: float = MAX_ACCELERATION_KMH_S
    shape: Shape = USUAL_SHAPE
    bottleneck: str = ""
    """The limit that forbids a faster gait."""
    may_drag: bool = False
    """Whether, at some speed that fits, the swinging foot comes down to the ground."""
    adjustments: Adjustments = UNADJUSTED
    top_cadence_factors: tuple[float, ...] = (1.0,) * len(LEVELS)
    """By level, never rising: how far the cadence may be raised to keep in step with the person."""
    top_blending_kmh: float = MAX_SPEED_KMH
    """The fastest gait that leaves room to blend it with another."""

    @property
    def top_speed_kmh(self) -> float:
        return self.top_pace_kmh * self.tempo

    def top_cadence_factor(self, level: float) -> float:
        return self.top_cadence_factors[min(bisect_left(LEVELS, level), len(LEVELS) - 1)]

    def top_level(self, cadence_factor: float) -> float:
        """The highest level at which that trim fits."""
        return LEVELS[sum(top >= cadence_factor for top in self.top_cadence_factors[1:])]


def fit_envelope(
    profile: Profile,
    limits: Mapping[Joint, JointLimits],
    adjustments: Adjustments = UNADJUSTED,
    varies_cadence: bool = False,
    shape: Shape | None = None,
    tempos: Sequence[float] = TEMPOS,
) -> Envelope:
    """With `varies_cadence`, it leaves room for the cadence to change as it follows the person.

    A given shape is walked only as fast as its feet clear the ground. With none, the usual lift shrinks to
    fit the ranges, and the feet may drag.
    """
    ranges, must_clear = ranges_of(limits), shape is not None
    velocity, acceleration = (
        np.array([[getattr(limits[joint], name) if joint in limits else np.inf] for joint in JOINTS])
        for name in ("velocity_deg_s", "acceleration_deg_s2")
    )
    if shape is None:
        shape, demand = _with_lift_that_fits(profile, ranges[1], adjustments)
    else:
        demand = Demand(Pattern(profile, shape, adjustments))
    fits = within_ranges(demand.lowest.T, demand.highest.T, ranges, shape.standing_deg.ravel()).T
    drags = (demand.clearances_m < _LEAST_CLEARANCE_M) & (SPEEDS_KMH >= FULL_LIFT_KMH)

    def envelope(tempo: float, rate: float) -> Envelope:
        velocities, accelerations = demand.rates(rate)
        slewing = velocities * (CADENCE_FACTOR_PER_S * varies_cadence)
        used_velocity, used_acceleration = (
            velocities * tempo / velocity,
            (accelerations + slewing) * tempo**2 / acceleration,
        )
        broken = {
            "range": ~fits,
            "velocity limit": used_velocity > _USED_SHARE,
            "acceleration limit": used_acceleration > _USED_SHARE,
        }
        faults = [
            (int(row.argmax()), f"the {spoken(joint)}'s {kind}")
            for kind, rows in broken.items()
            for joint, row in zip(JOINTS, rows, strict=True)
            if row.any()
        ]
        if must_clear and drags.any():
            faults.append((int(drags.argmax()), "the room for the swinging foot"))
        first, bottleneck = min(faults, key=lambda fault: fault[0], default=(len(SPEEDS_KMH), ""))
        spare = np.maximum(_USED_SHARE * acceleration / tempo**2 - slewing, 0)
        cadence_factors = np.minimum(
            _USED_SHARE * velocity / tempo / np.maximum(velocities, 1e-9),
            np.sqrt(spare / np.maximum(accelerations, 1e-9)),
        )
        cadence_factors = np.minimum(cadence_factors.min(axis=0), MAX_SPEED_KMH / SPEEDS_KMH)
        top_cadence_factors = np.minimum.accumulate(cadence_factors).clip(
            1, CADENCE_FACTOR_RANGE[1] if varies_cadence else 1
        )
        is_hurried = ((used_velocity > _BLENDING_SHARES[0]) | (used_acceleration > _BLENDING_SHARES[1])).any(
            axis=0
        )
        return Envelope(
            _speed_below(first),
            tempo,
            rate,
            shape,
            bottleneck,
            bool(drags[:first].any()),
            adjustments,
            tuple(top_cadence_factors.tolist()),
            _speed_below(int(np.append(is_hurried[:first], True).argmax())),
        )

    for tempo in tempos:
        # Gentler speed changes leave more of the limits for the walk itself.
        options = [envelope(tempo, MAX_ACCELERATION_KMH_S / 2**halvings) for halvings in range(4)]
        top_kmh = max(option.top_pace_kmh for option in options)
        enough_kmh = top_kmh if top_kmh == MAX_SPEED_KMH else max(0.9 * top_kmh, min(top_kmh, _USEFUL_KMH))
        best = next(option for option in options if option.top_pace_kmh >= enough_kmh)
        if best.top_pace_kmh >= _USEFUL_KMH:
            return best
    return Envelope(0.0, shape=shape, bottleneck=best.bottleneck, adjustments=adjustments)


def within_ranges(lowest: Floats, highest: Floats, ranges: Floats, standing_deg: Floats) -> Mask:
    """Whether each joint's angles keep a margin from its limits, unless it stands nearer than that."""
    least = np.minimum(ranges[0] + _RANGE_MARGIN_DEG, standing_deg)
    most = np.maximum(ranges[1] - _RANGE_MARGIN_DEG, standing_deg)
    fits: Mask = (lowest >= least - 1e-9) & (highest <= most + 1e-9)
    return fits


def _speed_below(index: int) -> float:
    return float(SPEEDS_KMH[index - 1]) if index else 0.0


def _with_lift_that_fits(profile: Profile, highest: Floats, adjustments: Adjustments) -> tuple[Shape, Demand]:
    room_deg = highest.reshape(2, 3).min(axis=0) - _STRIDE_ROOM_DEG
    lift_deg = np.clip(room_deg / (adjustments.foot_lift_percent / 100), 0, LIFT_DEG)
    # The hip keeps in proportion to the knee, or the lift would be a kick.
    lift_deg[:, 0] = np.minimum(lift_deg[:, 0], LIFT_DEG[:, 0] * lift_deg[:, 1] / LIFT_DEG[:, 1])
    demand = Demand(Pattern(profile, Shape(lift_deg), adjustments))
    ankle_excess_deg = (demand.highest.max(axis=1) - highest)[2::3].max() + _RANGE_MARGIN_DEG
    if ankle_excess_deg > 0:  # Raising the toes less costs little clearance, and spares much speed.
        lift_deg[:, 2] -= np.minimum(2 * ankle_excess_deg, lift_deg[:, 2] / 2)
        demand = Demand(Pattern(profile, Shape(lift_deg), adjustments))
    return Shape(lift_deg), demand
