"""Whether an amplifier delivers at the rate that it declares, and evenly."""

from collections import deque

_WINDOW_S = 2.0
_WINDOWS = 3
BURST_S = 0.2


class Delivery:
    """Speaks only of what three windows in a row have shown, so that one stall or gap does not count."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._start_s: float | None = None
        self._count = 0
        self._arrived_s = self._longest_wait_s = 0.0
        self._rates_hz: deque[float] = deque(maxlen=_WINDOWS)
        self._waits_s: deque[float] = deque(maxlen=_WINDOWS)

    def note(self, count: int, arrived_s: float) -> None:
        if self._start_s is None:
            self._start_s = self._arrived_s = arrived_s
            return
        if (elapsed_s := self._arrived_s - self._start_s) >= _WINDOW_S:
            self._rates_hz.append(self._count / elapsed_s)
            self._waits_s.append(self._longest_wait_s)
            self._start_s, self._count, self._longest_wait_s = self._arrived_s, 0, 0.0
        self._count += count
        self._longest_wait_s = max(self._longest_wait_s, arrived_s - self._arrived_s)
        self._arrived_s = arrived_s

    def wrong_rate_hz(self, tolerance: float) -> float | None:
        """The true rate, if it is further than this share from the declared one."""
        rates = sorted(self._rates_hz)
        if len(rates) < _WINDOWS:
            return None
        wrong = rates[0] > self._rate_hz * (1 + tolerance) or rates[-1] < self._rate_hz * (1 - tolerance)
        return rates[_WINDOWS // 2] if wrong else None

    def burst_s(self) -> float | None:
        """The time between deliveries, if it is long."""
        return min(self._waits_s) if len(self._waits_s) == _WINDOWS and min(self._waits_s) > BURST_S else None
