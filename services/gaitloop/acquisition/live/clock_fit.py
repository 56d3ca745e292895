"""When each sample was taken, from its number and from timestamps that bunch, jitter and drift."""

import numpy as np
from numpy.typing import NDArray

_BIN_S = 0.5
_BINS = 60
_SETTLED_BINS = 8
_STEP_BINS = 3
_LEAST_STEP_S = 0.003
_FALSE_START_S = 0.05
_MAX_RATE_ERROR = 0.1


class ClockFit:
    """A line along the earliest stamps of the last 30 s: a sample can be stamped late, but never early."""

    def __init__(self, rate_hz: float) -> None:
        self._period_s = 1 / rate_hz
        # The line gives the lag, which is a sample's time minus its number times the nominal period.
        self._lag_s, self._drift = 0.0, 0.0
        self._points: NDArray[np.float64] = np.empty((0, 2))
        self._earliest: tuple[float, float] | None = None
        self._bin_start_s = 0.0

    def time_of(self, sample: int) -> float:
        return sample * self._period_s * (1 + self._drift) + self._lag_s

    def add(self, sample: int, stamp_s: float) -> None:
        counted_s = sample * self._period_s
        if len(self._points) < _SETTLED_BINS and stamp_s < self.time_of(sample) - _FALSE_START_S:
            self._points, self._drift = self._points[:0], 0.0  # The first samples had waited in a buffer.
        point = (counted_s, stamp_s - counted_s)
        if self._earliest is None:
            self._earliest, self._bin_start_s = point, counted_s
        self._earliest = min(self._earliest, point, key=lambda each: each[1] - self._drift * each[0])
        if not len(self._points):
            self._lag_s = self._earliest[1]
        if counted_s - self._bin_start_s >= _BIN_S:
            self._points, self._earliest = np.vstack((self._points, self._earliest))[-_BINS:], None
            self._follow_step()
            self._fit()

    def _follow_step(self) -> None:
        """A clock that was set, or a loss too short to notice, moves the line and leaves its slope."""
        if len(self._points) < _SETTLED_BINS:
            return
        errors = self._points[:, 1] - self._lag_s - self._drift * self._points[:, 0]
        latest = errors[-_STEP_BINS:]
        least = max(_LEAST_STEP_S, 5 * float(np.median(np.abs(errors[:-_STEP_BINS]))))
        if latest.min() > least or latest.max() < -least:
            self._points[:-_STEP_BINS, 1] += np.median(latest)

    def _fit(self) -> None:
        """Theil and Sen's line, which a wild stamp does not move."""
        counted, lags = self._points.T
        if len(counted) > 1:
            first, second = np.triu_indices(len(counted), 1)
            slope = np.median((lags[second] - lags[first]) / (counted[second] - counted[first]))
            trust = 1 - 1 / (1 + (counted[-1] - counted[0]) ** 2)  # A second of stamps says little.
            self._drift = float(np.clip(slope * trust, -_MAX_RATE_ERROR, _MAX_RATE_ERROR))
        self._lag_s = float(np.median(lags - self._drift * counted))
