"""Direct angle tracking: the legs take the angles that a decoder reads from the person.

The gait pattern runs on in step underneath. It makes the first and the last step, bridges the decoder's
delay, and gives each plan its way to standing. What is tracked is the decoded pose's offset from it. Each
pose corrects a Fourier series of that offset, so the last stride foretells the moments that a plan covers.
"""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gaitloop.common.arrays import Floats
from gaitloop.common.body.kinematics import feet
from gaitloop.generator.follower import LEAST_CONFIDENCE, SIGNAL_TIMEOUT_S, wrapped
from gaitloop.generator.oscillators import LEG_LAGS
from gaitloop.generator.pattern import Shape
from gaitloop.generator.walker import Plan
from gaitloop_proto.base import JOINTS, Joint
from gaitloop_proto.messages import JointLimits, LegPose
from gaitloop_proto.messages.motion import MAX_TRAJECTORY_POINTS

_IN_STEP_CYCLES = 0.1
"""Further apart, the mix of two strides would be no stride."""
_HARMONICS = np.arange(1, 4)[:, None]
_UPTAKE = 0.35
"""The share of a new pose's surprise that is taken up at once."""
_ENGAGING_S = 1.0
_TRACKING_RAD_S, _RELEASE_RAD_S = 14.0, 10.0
_USED_SHARE, _BRAKING_SHARE = 0.97, 0.85
_RANGE_MARGIN_DEG = 0.2
_SETTLED_DEG = 0.02
_SETTLING_S = 2.0
_PLANS_KEPT = 72
"""Enough for the longest stride."""
_SWING = (0.62, 0.92)
_ENOUGH_CLEARANCE_M = 0.04
_LIFT_DEG_PER_M = np.array([[150.0], [300.0], [200.0]])
"""Of the hip, the knee and the ankle together."""


class Tracker:
    """For one bout."""

    def __init__(self, limits: Mapping[Joint, JointLimits], range_deg: float, shape: Shape) -> None:
        self._limits, self._range_deg = limits, range_deg
        self._standing_deg, self._body = shape.standing_deg.reshape(-1, 1), shape.body
        self._patterns: deque[tuple[float, Plan]] = deque(maxlen=_PLANS_KEPT)
        self._steered: tuple[float, Plan] | None = None
        self._series, self._observed_s = np.zeros((len(JOINTS), 1 + 2 * len(_HARMONICS))), -math.inf
        self._share = 0.0

    @property
    def is_idle(self) -> bool:
        """Whether the legs are on the pattern."""
        return self._steered is None

    def observe(self, pose: LegPose, time_s: float) -> None:
        """`time_s` is when the person was in that pose."""
        if pose.confidence < LEAST_CONFIDENCE or not self._patterns:
            return
        _, phase, frequency_hz = self._pattern_at(time_s)
        lead = wrapped(pose.phase - phase)
        if abs(lead) > _IN_STEP_CYCLES or not frequency_hz:
            return
        # The follower makes up an error of timing. Tracking it too would bend a knee that bears weight.
        usual = self._pattern_at(time_s + lead / frequency_hz)[0]
        decoded = [pose.angles_deg.get(joint, angle) for joint, angle in zip(JOINTS, usual, strict=True)]
        terms = _fourier_terms(np.array([pose.phase]))
        offsets_deg = np.clip(decoded - usual, -self._range_deg, self._range_deg)[:, None]
        self._series += _UPTAKE * (offsets_deg - self._series @ terms) * terms.T / (terms.T @ terms)
        self._observed_s = time_s

    def _keep_clear(self) -> None:
        """Lift a swinging foot wherever the offsets would bring it nearer the ground than the pattern."""
        plans = [plan for _, plan in self._patterns]
        plans = [plan for plan in plans if plan.phases[0] > plans[-1].phases[0] - 1]
        usual, phases = (
            np.array([p.angles_deg[:, 0] for p in plans]).T,
            np.array([p.phases[0] for p in plans]),
        )
        terms, own_phases = _fourier_terms(phases), (phases - LEG_LAGS[:, None]) % 1
        is_swinging = (own_phases > _SWING[0]) & (own_phases < _SWING[1])
        needed_m = np.minimum(feet(usual, self._body)[1], _ENOUGH_CLEARANCE_M) * is_swinging
        for _ in range(3):
            offsets = np.clip(self._series @ terms, -self._range_deg, self._range_deg)
            for leg, lacks_m in zip(
                np.split(self._series, 2), needed_m - feet(usual + offsets, self._body)[1], strict=True
            ):
                worst = terms[:, lacks_m.argmax()]
                leg += _LIFT_DEG_PER_M * max(lacks_m.max(), 0) * worst / (worst @ worst)

    def _pattern_at(self, time_s: float) -> tuple[Floats, float, float]:
        """Its angles, phase and frequency, by the latest plan that had begun by then."""
        planned_s, plan = next(
            (each for each in reversed(self._patterns) if each[0] <= time_s), self._patterns[0]
        )
        place, phases = max(time_s - planned_s, 0) / plan.interval_s, plan.phases
        frequency_hz = float(phases[1] - phases[0]) / plan.interval_s
        return _at(plan.angles_deg, place), float(_at(phases[None], place)[0]), frequency_hz

    def steer(self, pattern: Plan, now: float, follow_s: float, is_striding: bool) -> Plan:
        """The plan with the offsets for `follow_s`, and then back on the pattern, within the limits."""
        elapsed_s = now - self._patterns[-1][0] if self._patterns else 0.0
        self._patterns.append((now, pattern))
        is_trusted = is_striding and now - self._observed_s <= SIGNAL_TIMEOUT_S
        self._share = min(self._share + elapsed_s / _ENGAGING_S, 1.0) if is_trusted else 0.0
        interval_s, usual = pattern.interval_s, pattern.angles_deg
        angles, velocities = usual[:, 0], (usual[:, 1] - usual[:, 0]) / interval_s
        if self._steered:
            planned_s, before = self._steered
            place = (now - planned_s) / before.interval_s
            ahead = _at(before.angles_deg, place + 1)
            is_back = max(np.abs(_at(before.angles_deg, place) - angles)) < 10 * _SETTLED_DEG
            is_back &= max(np.abs(ahead - _at(usual, before.interval_s / interval_s))) < 10 * _SETTLED_DEG
            if is_back and not self._share:
                self._steered = None
            else:
                angles = _at(before.angles_deg, place)
                velocities = (ahead - angles) / before.interval_s
        if not (self._share or self._steered):
            return pattern

        spare = min(round(_SETTLING_S / interval_s), MAX_TRAJECTORY_POINTS - usual.shape[1])
        steered = np.pad(usual, ((0, 0), (0, spare)), mode="edge")
        if self._share:
            self._keep_clear()
        terms = _fourier_terms(pattern.phases[: round(follow_s / interval_s) + 1])
        offsets = (self._share * np.clip(self._series @ terms, -self._range_deg, self._range_deg)).tolist()
        for row, joint in enumerate(JOINTS):
            if limits := self._limits.get(joint):
                start = float(angles[row]), float(velocities[row])
                steered[row] = _followed(steered[row].tolist(), start, offsets[row], interval_s, limits)
        moving = np.flatnonzero((steered != self._standing_deg).any(axis=0))
        count = min(max(usual.shape[1], moving.max(initial=0) + 3), steered.shape[1])
        extra = (0, count - usual.shape[1])
        plan = replace(
            pattern,
            angles_deg=steered[:, :count],
            speeds_kmh=np.pad(pattern.speeds_kmh, extra),
            phases=np.pad(pattern.phases, extra, mode="edge"),
        )
        self._steered = now, plan
        return plan


def _fourier_terms(phases: Floats) -> Floats:
    """By term and phase."""
    turns = math.tau * _HARMONICS * phases
    return np.vstack([np.ones_like(phases), np.cos(turns), np.sin(turns)])


def _at(series: Floats, place: float) -> Floats:
    """Each row between its points; after the last, at the last."""
    last = series.shape[1] - 1
    index = min(int(place), last - 1)
    between: Floats = series[:, index] + min(place - index, 1) * (series[:, index + 1] - series[:, index])
    return between


def _followed(
    pattern: list[float],
    start: tuple[float, float],
    offsets: list[float],
    step_s: float,
    limits: JointLimits,
) -> list[float]:
    """One joint, on a critically damped spring to its goal, which has the offsets for as long as they last.

    It always has room to brake within its range.
    """
    standing = pattern[-1]
    low = min(limits.min_deg + _RANGE_MARGIN_DEG, standing)
    high = max(limits.max_deg - _RANGE_MARGIN_DEG, standing)
    top_speed, change = _USED_SHARE * limits.velocity_deg_s, _USED_SHARE * limits.acceleration_deg_s2 * step_s
    braking = _BRAKING_SHARE * limits.acceleration_deg_s2
    slack, goals = (
        braking * step_s / 2,
        [usual + offset for usual, offset in zip(pattern, offsets, strict=False)],
    )
    angle, velocity = min(max(start[0], limits.min_deg), limits.max_deg), start[1]
    points, pole = [angle], math.exp(-_TRACKING_RAD_S * step_s)
    for index in range(1, len(pattern)):
        if index == len(offsets):
            goals, pole = pattern, math.exp(-_RELEASE_RAD_S * step_s)
        if index > 1:
            error, earlier = angle - goals[index - 1], points[-2] - goals[index - 2]
            if goals is pattern and abs(error) < _SETTLED_DEG > abs(earlier):
                error = earlier = 0.0
            # Far from its goal, a spring would gather more speed than the joint can lose again.
            closing = (2 * pole - 1) * error - pole * pole * earlier
            most = math.sqrt(braking * abs(error)) * step_s + _SETTLED_DEG
            wanted = (goals[index] + error + min(max(closing, -most), most) - angle) / step_s
        else:
            wanted = velocity
        up, down = max(high - angle, 0.0), max(angle - low, 0.0)
        wanted = min(wanted, top_speed, up / step_s, math.sqrt(slack * slack + 2 * braking * up) - slack)
        wanted = max(
            wanted, -top_speed, -down / step_s, slack - math.sqrt(slack * slack + 2 * braking * down)
        )
        velocity = min(max(wanted, velocity - change), velocity + change) if index > 1 else wanted
        angle += velocity * step_s
        points.append(angle if abs(angle - standing) > 1e-9 else standing)
    return points
