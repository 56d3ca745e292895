"""Follows a shift of the score between days, without labels."""

from collections import deque

import numpy as np

from gaitloop.decoder.walk_idle.spectra import HOP_S

_HISTORY_S, _MIN_HISTORY_S, _SETTLING_S = 120, 20, 10
_MIN_SHARE = 0.25
# The rest are in units of the trained distance from idle to walk.
_MIN_GAP, _MAX_GAP = 0.7, 2.0
# Cutting one Gaussian in two gives a gap of 1.6 standard deviations.
_MIN_GAP_IN_SPREADS = 2.1
# Below the first, the upper level is nearer to trained idle than to walk: it may be two kinds of rest.
_MIN_SHIFT, _MAX_SHIFT = -0.5, 1.5


class DriftTracker:
    """Moves only while the recent scores show both states: one level alone could be drift or intention."""

    def __init__(self, idle: float, walk: float, spread: float) -> None:
        """The mean held-out score of each class, and the standard deviation around them."""
        self._middle, self._distance = (idle + walk) / 2, walk - idle
        self._min_gap = max(_MIN_GAP * self._distance, _MIN_GAP_IN_SPREADS * spread)
        self._history: deque[float] = deque(maxlen=round(_HISTORY_S / HOP_S))
        self.shift = 0.0

    def observe(self, score: float) -> None:
        self._history.append(score)
        if self._distance <= 0 or len(self._history) < _MIN_HISTORY_S / HOP_S:
            return
        low, high, share = self._two_levels()
        shift = (low + high) / 2 - self._middle
        if (
            share >= _MIN_SHARE
            and self._min_gap <= high - low <= _MAX_GAP * self._distance
            and _MIN_SHIFT <= shift / self._distance <= _MAX_SHIFT
        ):
            self.shift += (shift - self.shift) * HOP_S / _SETTLING_S

    def _two_levels(self) -> tuple[float, float, float]:
        """The means on each side of the best cut (Otsu's), and the smaller side's share."""
        sums, count = np.cumsum(np.sort(self._history)), len(self._history)
        below = np.arange(1, count)
        lows, highs = sums[:-1] / below, (sums[-1] - sums[:-1]) / (count - below)
        cut = int(np.argmax(below * (count - below) * (highs - lows) ** 2))
        return float(lows[cut]), float(highs[cut]), min(cut + 1, count - cut - 1) / count
