"""Follows a rise of the resting score, without labels."""

from collections import deque

from gaitloop.decoder.walk_idle.spectra import HOP_S

_HISTORY_S, _MIN_HISTORY_S = 60, 3
_UNSURE_S = 2
"""A fault may take this long to lose the signal its trust, and a wish to start a walk."""
# The lowest tenth is still that of rest when the person spends most of the time trying in vain to start.
_DECILE_DEVIATIONS = 1.28
_TOLERATED_DEVIATIONS = 0.65


class DriftTracker:
    """Only ever makes a start harder, so it cannot turn rest into a walk. A baseline mends a fall."""

    def __init__(self, idle: float, spread: float) -> None:
        """The mean held-out score of idling, and the standard deviation around it."""
        self._usual = idle + (_TOLERATED_DEVIATIONS - _DECILE_DEVIATIONS) * spread
        self._history: deque[float] = deque(maxlen=round(_HISTORY_S / HOP_S))
        self._unsure: deque[float] = deque()
        self.shift = 0.0

    @property
    def knows_rest(self) -> bool:
        return len(self._history) >= _MIN_HISTORY_S / HOP_S

    def observe(self, score: float) -> None:
        """Take the score of a trusted window in which the decoder was idle."""
        self._unsure.append(score)
        if len(self._unsure) > _UNSURE_S / HOP_S or not self.knows_rest:
            self._history.append(self._unsure.popleft())
            if self.knows_rest:
                self.shift = max(sorted(self._history)[len(self._history) // 10] - self._usual, 0.0)

    def interrupt(self) -> None:
        """The latest scores were not those of rest after all."""
        self._unsure.clear()
