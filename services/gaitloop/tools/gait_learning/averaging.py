"""From a trial to its mean cycle: cut into strides, reject the odd ones, average, and measure the speed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gaitloop.common.arrays import Floats
from gaitloop.common.body.kinematics import SHANK_M, THIGH_M
from gaitloop.common.errors import UserError
from gaitloop.generator.profile import STRIDE_RANGE_S
from gaitloop.tools.gait_learning.cycles import PHASES, SPEED_RANGE_KMH, Cycle, checked
from gaitloop.tools.gait_learning.names import bare
from gaitloop.tools.gait_learning.strikes import heel_strikes
from gaitloop.tools.gait_learning.trial import WalkingTrial

LEAST_STRIDES = 2

_FEW_STRIDES = 6
_ODD_DURATION = 0.2
_ODD_SHAPE_DEG = (3.0, 8.0)
"""A stride this far from the median one, RMS, is never odd; and this far, always."""
_FOOT_FLAT = slice(18, 33)
_STEP_PER_REACH = 0.85
"""An ankle travels further under the hip than a step is long: stance outlasts half a stride."""


@dataclass(frozen=True)
class _Strides:
    at: Floats
    """Sample indices, by stride and phase."""
    mean_deg: Floats


def mean_cycle(
    trial: WalkingTrial, standing: dict[str, Floats], speed_kmh: float | None, note: Callable[[str], None]
) -> Cycle:
    """Both legs make one pattern, each from its own heel strike. `standing` is a static trial's angles."""
    path = trial.capture.path
    legs = {side: _strides(trial, side, note) for side in trial.legs}
    usable = {side: strides for side, strides in legs.items() if strides}
    count = sum(len(strides.at) for strides in usable.values())
    if count < LEAST_STRIDES:
        raise UserError(
            f"{path} has too few strides: {count} whole and regular ones, where {LEAST_STRIDES} are needed. "
            "Record a longer, steady walk without gaps."
        )
    if count < _FEW_STRIDES:
        note(f"only {count} strides, so an odd one would go unnoticed. A longer walk gives a better gait")
    means = []
    for side, strides in usable.items():
        zero = standing.get(side, np.zeros(3)).copy()
        if side in trial.marked and side not in standing:
            note(f"{side} leg: with no static trial, the foot's zero is where it lies flat in stance")
            zero[2] = strides.mean_deg[2, _FOOT_FLAT].mean()
        means.append(strides.mean_deg - zero[:, None])
    samples = np.concatenate([strides.at[:, -1] - strides.at[:, 0] for strides in usable.values()])
    stride_s = float(samples.mean() / trial.capture.rate_hz)
    if not STRIDE_RANGE_S[0] <= stride_s <= STRIDE_RANGE_S[1]:
        raise UserError(f"{path}: a stride takes {stride_s:.3g} s. Check the unit of its time.")
    mean = np.mean(means, axis=0)
    measured_kmh = _measured_speed_kmh(trial, usable)
    if speed_kmh is None and measured_kmh is None:
        reach_m = np.ptp(np.array([THIGH_M, SHANK_M]) @ np.sin(np.radians(mean[:2])))
        guess_kmh = 3.6 * 2 * reach_m * _STEP_PER_REACH / stride_s
        raise UserError(
            f"{path} does not tell the walking speed. Give it with --speed KMH "
            f"(these strides suggest about {guess_kmh:.1f} for an average adult)."
        )
    if measured_kmh is not None and (speed_kmh is None or abs(measured_kmh / speed_kmh - 1) > 0.1):
        note(
            f"the data gives {measured_kmh:.2f} km/h"
            + (f", but --speed {speed_kmh:g} is used" if speed_kmh else "")
        )
    speed_kmh = speed_kmh or round(measured_kmh or 0, 2)
    if not SPEED_RANGE_KMH[0] <= speed_kmh <= SPEED_RANGE_KMH[1]:
        raise UserError(f"{path}: {speed_kmh:g} km/h is no forward walk. Give the speed with --speed KMH.")
    return checked(Cycle(speed_kmh, stride_s, PHASES, mean, _thighs(trial, usable), count), str(path))


def _sampled(values: Floats, at: Floats) -> Floats:
    return np.asarray(np.interp(at, np.arange(len(values)), values, right=np.nan))


def _strides(trial: WalkingTrial, side: str, note: Callable[[str], None]) -> _Strides | None:
    strikes, source = heel_strikes(trial, side, note)
    at = strikes[:-1, None] + np.diff(strikes)[:, None] * PHASES
    shapes = np.array([_sampled(row, at) for row in trial.legs[side]]).swapaxes(0, 1)
    kept = np.isfinite(shapes).all(axis=(1, 2))
    if kept.any():
        kept &= np.abs(np.diff(strikes) / np.median(np.diff(strikes)[kept]) - 1) <= _ODD_DURATION
    if kept.any():
        distances = np.sqrt(((shapes - np.median(shapes[kept], axis=0)) ** 2).mean(axis=2)).max(axis=1)
        kept &= distances <= np.clip(2.5 * np.median(distances[kept]), *_ODD_SHAPE_DEG)
    note(f"{side} leg: kept {kept.sum()} of {len(kept)} strides, found from {source}")
    return _Strides(at[kept], shapes[kept].mean(axis=0)) if kept.any() else None


def _thighs(trial: WalkingTrial, legs: dict[str, _Strides]) -> Floats | None:
    if len(legs) < 2:
        return None
    thighs = np.array([_sampled(trial.legs[side][0], legs["right"].at) for side in ("right", "left")])
    whole = np.isfinite(thighs).all(axis=(0, 2))
    return thighs[:, whole].mean(axis=1) if whole.any() else None


def _measured_speed_kmh(trial: WalkingTrial, legs: dict[str, _Strides]) -> float | None:
    """The body's progression, less the stance foot's: on a treadmill, that foot rides the belt backwards."""
    columns = {bare(name): values for name, values in trial.capture.columns.items()}

    def velocity(position_m: Floats, at: Floats) -> Floats:
        travel = _sampled(position_m, at[:, -1]) - _sampled(position_m, at[:, 0])
        return np.asarray(3.6 * trial.capture.rate_hz * travel / (at[:, -1] - at[:, 0]))

    speeds = []
    for side, strides in legs.items():
        if "speed_kmh" in columns:
            speeds.append(_sampled(columns["speed_kmh"], strides.at).mean(axis=1))
        elif leg := trial.travel.get(side):
            speeds.append(velocity(leg.hip_m, strides.at) - velocity(leg.foot_m, strides.at[:, _FOOT_FLAT]))
        elif "pelvis_tx" in columns:
            over_ground = np.hypot(
                *(velocity(columns.get(f"pelvis_t{a}", 0 * columns["pelvis_tx"]), strides.at) for a in "xz")
            )
            if np.median(over_ground) > 0.7:  # Less may be drift on a treadmill.
                speeds.append(over_ground)
    known = [speed for each in speeds for speed in each if np.isfinite(speed)]
    return float(np.median(known)) if known else None
