"""A trajectory on our own clock, checked against the limits and ready to be sampled cheaply."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gaitloop.common.body.transfers import POINTS, minimum_jerk
from gaitloop.common.text import spoken
from gaitloop.gateway.safety.values import Limits
from gaitloop_proto.messages import Trajectory

RETURN_DEG_S = 20.0
# What counts as ending at rest, standing. The reference blends away the remainder.
END_ANGLE_DEG = 0.5
END_VELOCITY_DEG_S = 10.0
_ROUNDING = 1e-6


class Curve:
    """Cubics through evenly spaced points (rows) of each joint (columns); then the pose of rest."""

    def __init__(
        self, points: NDArray[np.float64], start_s: float, interval_s: float, rest_deg: Sequence[float] = ()
    ) -> None:
        self.start_s, self._interval_s = start_s, interval_s
        self.rest_deg = list(rest_deg) or [0.0] * points.shape[1]
        moving = np.flatnonzero((points != self.rest_deg).any(axis=1))
        self._last = min(int(moving[-1]) + 1, len(points) - 1) if len(moving) else 0
        self.end_s = start_s + self._last * interval_s
        self._points = points
        self._index = -1
        self._cubics: list[list[float]] = []
        self._rest = [(angle, 0.0) for angle in self.rest_deg]

    def at(self, time_s: float) -> list[tuple[float, float]]:
        """The angle and velocity of each joint."""
        index, u = self._place(time_s)
        if index >= self._last:
            return self._rest
        if index != self._index:
            self._index, self._cubics = index, self._fit(index)
        return [
            (a + u * (b + u * (c + u * d)), (b + u * (2 * c + 3 * u * d)) / self._interval_s)
            for a, b, c, d in self._cubics
        ]

    def progress(self, time_s: float) -> tuple[float, float]:
        """Walking speed and gait phase."""
        return 0.0, 0.0

    def _place(self, time_s: float) -> tuple[int, float]:
        index, share = divmod(max(time_s - self.start_s, 0.0) / self._interval_s, 1.0)
        return int(index), share

    def _fit(self, index: int) -> list[list[float]]:
        points = self._points[index : index + 2].tolist()
        ends = zip(*points, self._slopes(index), self._slopes(index + 1), strict=True)
        return [[p, m, 3 * (q - p) - 2 * m - n, 2 * (p - q) + m + n] for p, q, m, n in ends]

    def _slopes(self, index: int) -> list[float]:
        """Found only when needed, since a plan is normally replaced after a few points."""
        if index == self._last:
            return [0.0] * len(self._rest)
        first = max(index - 1, 0)
        rows = self._points[first : first + 3].tolist()
        if len(rows) == 2:
            return [b - a for a, b in zip(*rows, strict=True)]
        return [(c - a if index else 4 * b - 3 * a - c) / 2 for a, b, c in zip(*rows, strict=True)]


class CheckedPlan(Curve):
    """A trajectory, and any flaw that forbids following it."""

    def __init__(
        self, trajectory: Trajectory, start_s: float, limits: Limits, standing_deg: Sequence[float] = ()
    ) -> None:
        points = np.array([trajectory.angles_deg[joint] for joint in limits]).T
        points = points.reshape(len(trajectory.phases), len(limits))  # A device may have no joints.
        self.trajectory = trajectory
        with np.errstate(over="ignore", invalid="ignore"):  # Absurd angles are a flaw like any other.
            super().__init__(points, start_s, trajectory.interval_s, standing_deg)
            self.flaw = _flaw(points, trajectory.interval_s, limits, self.rest_deg)

    def progress(self, time_s: float) -> tuple[float, float]:
        speeds, phases = self.trajectory.speeds_kmh, self.trajectory.phases
        index, share = self._place(time_s)
        if index >= len(speeds) - 1:
            return 0.0, phases[-1] % 1
        turn = (phases[index + 1] % 1 - phases[index] % 1 + 0.5) % 1 - 0.5
        speed = speeds[index] + share * (speeds[index + 1] - speeds[index])
        return speed, (phases[index] % 1 + share * turn) % 1


def straight_path(first_deg: NDArray[np.float64], last_deg: NDArray[np.float64]) -> NDArray[np.float64]:
    """The way of minimum jerk, by point and joint."""
    return last_deg + np.outer(1 - minimum_jerk(np.linspace(0, 1, POINTS)), first_deg - last_deg)


def way_back(
    angles_deg: Sequence[float], standing_deg: Sequence[float], start_s: float, limits: Limits
) -> Curve:
    """A slow return to the standing pose."""
    peak_deg_s = min(RETURN_DEG_S, *(limit.velocity_deg_s for limit in limits.values()))
    path = straight_path(np.array(angles_deg), np.array(standing_deg))
    duration_s = max(1.0, 1.875 * float(np.abs(path[0] - path[-1]).max()) / peak_deg_s)
    return Curve(path, start_s, duration_s / (POINTS - 1), standing_deg)


def _flaw(
    points: NDArray[np.float64], interval_s: float, limits: Limits, standing_deg: list[float]
) -> str | None:
    velocities = (points[1:] - points[:-1]) / interval_s
    accelerations = (velocities[1:] - velocities[:-1]) / interval_s
    lows, highs = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    fastest, hardest = (
        abs(velocities).max(axis=0).tolist(),
        abs(accelerations).max(axis=0, initial=0).tolist(),
    )
    last_angles, last_velocities = (points[-1] - standing_deg).tolist(), velocities[-1].tolist()
    for i, (joint, limit) in enumerate(limits.items()):
        name = spoken(joint)
        if lows[i] < limit.min_deg - _ROUNDING or highs[i] > limit.max_deg + _ROUNDING:
            return f"would take the {name} outside its range of {limit.min_deg:g}° to {limit.max_deg:g}°"
        if fastest[i] > limit.velocity_deg_s + _ROUNDING:
            return f"would move the {name} faster than its limit of {limit.velocity_deg_s:g}°/s"
        if hardest[i] > limit.acceleration_deg_s2 + _ROUNDING:
            return f"would accelerate the {name} beyond its limit of {limit.acceleration_deg_s2:g}°/s²"
        if abs(last_angles[i]) > END_ANGLE_DEG or abs(last_velocities[i]) > END_VELOCITY_DEG_S:
            return f"does not end with the {name} at rest, standing"
    return None
