"""Lays a gait into one person's ranges. Each joint's whole curve is scaled or shifted, never cut off."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gaitloop.common.arrays import Floats, Mask
from gaitloop.common.body.kinematics import MID_SWING, Body, foot
from gaitloop.common.body.standing import ranges_of, standing_pose
from gaitloop.generator.adjustments import Adjustments
from gaitloop.generator.demand import SPEEDS_KMH, gains_of_steps
from gaitloop.generator.envelope import TEMPOS, Envelope, fit_envelope, within_ranges
from gaitloop.generator.oscillators import LEG_LAGS, Oscillators
from gaitloop.generator.pace import FULL_LIFT_KMH, level_of
from gaitloop.generator.pattern import LIFT_DEG, Pattern, Shape
from gaitloop.generator.profile import Profile
from gaitloop_proto.base import Joint
from gaitloop_proto.messages import JointLimits

_SLOWER_KMH = (4.0, 3.0, 2.2, 1.6, 1.2, 0.9, 0.7, 0.5, 0.3)
_SWING_PHASES = np.linspace(0.5, 1.0, 26)
_LEVELS = 6
_MARGIN_DEG = 0.7
"""More than the envelope's, since it looks at more points."""
_LEAST_CLEARANCE_M, _WANTED_CLEARANCE_M = 0.005, 0.012
_DEG_PER_MISSING_M = 1500.0
_LARGEST_KICK_DEG = 14.0
"""The hip's lift less half the knee's, which is how far the foot is thrown forward."""
_CHOICES = np.array(
    list(itertools.product((0, 0.5, 1), (1, 0.7, 0.4), (1, 0.4), (24, 8, 16, 32, 40), (40, 56), (16, 26)))
)
"""The kept lift; the knee's and the ankle's share of the stride; and the most lift of hip, knee and ankle."""


class _Swing(NamedTuple):
    """Both legs at many points of one leg's swings, as `Pattern` splits their angles."""

    strides_deg: Floats
    sizes: Floats
    lifts: Floats
    """With none of the lift kept, and with all of it."""
    is_passing: Mask


def fit_gait(
    profile: Profile,
    limits: Mapping[Joint, JointLimits],
    adjustments: Adjustments,
    body: Body,
    wanted_kmh: float,
    varies_cadence: bool = False,
    tempos: Sequence[float] = TEMPOS,
) -> Envelope:
    """The gait that comes nearest to `wanted_kmh`, with the least reshaping. Its feet clear the ground."""
    pattern = Pattern(profile, adjustments=adjustments)
    standing_deg = standing_pose(limits, body).reshape(2, 3)
    envelope = Envelope(0.0, shape=Shape(standing_deg=standing_deg, body=body), adjustments=adjustments)
    wanted_kmh = _on_the_grid(max(adjustments.speed_kmh(wanted_kmh), _SLOWER_KMH[-1]))
    for shape in _shapes(pattern, envelope.shape, limits, wanted_kmh):
        found = fit_envelope(profile, limits, adjustments, varies_cadence, shape, tempos)
        if found.top_pace_kmh:
            return found
        envelope = found
    return envelope


def _on_the_grid(speed_kmh: float) -> float:
    return float(SPEEDS_KMH[min(int(SPEEDS_KMH.searchsorted(speed_kmh)), len(SPEEDS_KMH) - 1)])


def _shapes(
    pattern: Pattern, usual: Shape, limits: Mapping[Joint, JointLimits], wanted_kmh: float
) -> Iterator[Shape]:
    """Those that promise to fit, for the fastest walk first."""
    ranges = ranges_of(limits)
    rooms_deg = np.abs(ranges.reshape(2, 2, 3) - usual.standing_deg)
    for speed_kmh in (wanted_kmh, *(_on_the_grid(each) for each in _SLOWER_KMH if each < 0.9 * wanted_kmh)):
        swings = [_sampled(pattern, lag, speed_kmh) for lag in LEG_LAGS]
        angles = np.concatenate([_angles(usual, swing) for swing in swings], axis=-1).reshape(6, -1)
        fits = within_ranges(angles.min(axis=1), angles.max(axis=1), ranges, usual.standing_deg.ravel()).all()
        if fits and _clearance_m(usual, swings) >= _LEAST_CLEARANCE_M:
            yield usual
        shape = _reshaped(usual, swings, np.maximum(rooms_deg - _MARGIN_DEG, 0))
        if shape and _clearance_m(shape, swings) >= _LEAST_CLEARANCE_M:
            yield shape


def _sampled(pattern: Pattern, lag: float, top_kmh: float) -> _Swing:
    levels = np.linspace(level_of(FULL_LIFT_KMH), level_of(top_kmh), _LEVELS)
    cases = [gain.ravel() for gain, _ in gains_of_steps(pattern.pace.frequency_hz(levels), _SWING_PHASES, 2)]
    own_phases = np.tile(_SWING_PHASES, len(cases) * _LEVELS)
    form, phases = pattern.pace.form(np.tile(levels.repeat(len(_SWING_PHASES)), len(cases))), own_phases + lag
    strides_deg, sizes = pattern.stride(
        pattern.elevations(Oscillators(), phases, form), form, np.hstack(cases)
    )
    sizes = np.broadcast_to(sizes, strides_deg.shape)
    lifts = np.array([pattern.lift(phases, form, share * sizes * sizes) for share in (1, 0)])
    return _Swing(
        strides_deg, sizes, lifts, np.abs(own_phases - np.mean(MID_SWING)) <= np.ptp(MID_SWING) / 2 + 1e-9
    )


def _angles(shape: Shape, swing: _Swing) -> Floats:
    return _composed(shape.table, swing.strides_deg, swing.sizes, swing.lifts)


def _composed(table: Floats, strides_deg: Floats, sizes: Floats, lifts: Floats) -> Floats:
    lift_deg, standing, share, shift, kept = np.split(table, 5, axis=-1)
    lifted = lift_deg * (lifts[0] + kept * (lifts[1] - lifts[0]))
    angles: Floats = standing + share * strides_deg + shift * sizes + lifted
    return angles


def _clearance_m(shape: Shape, swings: list[_Swing]) -> float:
    depths_m = [foot(_angles(shape, swing)[..., swing.is_passing], shape.body)[1] for swing in swings]
    return min(float((each[1 - leg] - each[leg]).min()) for leg, each in enumerate(depths_m))


def _reshaped(usual: Shape, swings: list[_Swing], rooms_deg: Floats) -> Shape | None:
    """Each leg is chosen twice, since its foot clears the ground by the other leg's length too."""
    choices = [_choices(usual, swings, leg, rooms_deg[:, leg]) for leg in (0, 1)]
    if not all(map(len, choices)):
        return None
    table = np.array([each[0] for each in choices])
    for leg in (0, 1, 0, 1):
        swing = swings[leg]
        strides_deg, sizes, lifts = (part[..., swing.is_passing] for part in swing[:3])
        tried = _composed(choices[leg], strides_deg[leg], sizes[leg], lifts[:, leg])
        usual_deg = _composed(usual.table, strides_deg, sizes, lifts)[leg]
        ground_m = foot(_composed(table, strides_deg, sizes, lifts)[1 - leg], usual.body)[1]
        missing_m = _WANTED_CLEARANCE_M - (ground_m - foot(tried, usual.body)[1]).min(axis=-1)
        change_deg = np.sqrt(((tried - usual_deg) ** 2).mean(axis=(1, 2)))
        table[leg] = choices[leg][(change_deg + _DEG_PER_MISSING_M * np.maximum(missing_m, 0)).argmin()]
    lift_deg, standing_deg, shares, shift_deg, kept = np.moveaxis(table, -1, 0)
    return Shape(lift_deg, standing_deg, shares, shift_deg, kept, usual.body)


def _choices(usual: Shape, swings: list[_Swing], leg: int, rooms_deg: Floats) -> Floats:
    """One leg's rows of `Shape.table` that keep to its ranges; none if the hip has no room for the stride."""
    strides_deg, sizes, lifts = (
        np.concatenate(parts, axis=-1) for parts in list(zip(*swings, strict=True))[:3]
    )
    strides_deg, sizes, lifts, (below, above) = strides_deg[leg], sizes[leg], lifts[:, leg], rooms_deg
    # The hip makes the step's length, so it is not scaled. Where it cannot go back, it goes further forward.
    striding = sizes[0] > 1e-6
    lacks_deg = float(((-strides_deg[0] - below[0])[striding] / sizes[0, striding]).max())
    shift_deg = np.array([lacks_deg + _MARGIN_DEG if lacks_deg > 0 else 0.0, 0, 0])
    reach = np.maximum([-strides_deg.min(axis=1), strides_deg.max(axis=1)], 1e-9)
    largest = np.where(reach > 1e-6, rooms_deg / reach, 1).min(axis=0).clip(max=1)
    largest[0] = 1
    if (strides_deg[0] + shift_deg[0] * sizes[0]).max() > above[0]:
        return np.empty((0, 3, 5))

    table = np.zeros((len(_CHOICES), 3, 5))
    table[..., 1], table[..., 3], table[..., 4] = usual.standing_deg[leg], shift_deg, _CHOICES[:, :1]
    table[..., 2] = largest * np.c_[np.ones(len(_CHOICES)), _CHOICES[:, 1:3]]
    kinds, kind_of = np.unique(_CHOICES[:, :3], axis=0, return_index=True, return_inverse=True)[1:]
    _, _, share, shift, kept = np.split(table[kinds], 5, axis=-1)
    spare_deg = above[:, None] - share * strides_deg - shift * sizes
    per_lift = lifts[0] + kept * (lifts[1] - lifts[0])
    most_deg = np.where(per_lift > 1e-6, spare_deg / np.maximum(per_lift, 1e-6), np.inf).min(axis=-1)
    table[..., 0] = np.minimum(_CHOICES[:, 3:], most_deg[kind_of.ravel()]).clip(min=0)
    table[:, 0, 0] = np.minimum(
        table[:, 0, 0], table[:, 1, 0] / 2 + _LARGEST_KICK_DEG * table[:, 1, 0] / LIFT_DEG[0, 1]
    )
    return table
