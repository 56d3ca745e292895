"""From the network's cosine and sine of the phase to phase, frequency, confidence, and walking or not."""

import math
from collections import deque

START_CONFIDENCE, STOP_CONFIDENCE = 0.7, 0.35
FREQUENCY_RANGE_HZ = (0.2, 2.2)

_START_CYCLES = 1.0
"""One reach or shrug is no walk."""
_CONFIDENCE_S, _RECENT_S, _FREQUENCY_S = 0.2, 0.5, 0.5


class Rhythm:
    """Trained by least squares, the pair is long where the phase is certain, and shrinks to zero at rest."""

    def __init__(self, step_s: float, start: float, stop: float) -> None:
        self.phase = self.frequency_hz = self.confidence = 0.0
        self.is_walking = False
        self._step_s, self._start, self._stop = step_s, start, stop
        self._smoothing, self._recent = min(step_s / _CONFIDENCE_S, 1), max(round(_RECENT_S / step_s), 1)
        self._cycles = 0.0
        """Since the rhythm was last lost."""
        self._history = deque([0.0], maxlen=round(1 / FREQUENCY_RANGE_HZ[0] / step_s) + 1)

    def step(self, cosine: float, sine: float, is_possible: bool) -> None:
        phase = math.atan2(sine, cosine) / math.tau % 1
        self._cycles += (phase - self.phase + 0.5) % 1 - 0.5
        self.phase, history = phase, self._history
        history.append(self._cycles)
        # The phase runs unevenly within a stride, so the frequency is measured over exactly one.
        while len(history) > self._recent + 1 and self._cycles - history[1] >= 1:
            history.popleft()
        certainty, steps = min(math.hypot(cosine, sine), 1.0) * is_possible, len(history) - 1
        if steps >= self._recent:
            measured_hz = min(max((self._cycles - history[0]) / (steps * self._step_s), 0.0), 10.0)
            share = self._step_s / _FREQUENCY_S if self.is_walking else 1.0
            self.frequency_hz += share * (measured_hz - self.frequency_hz)
            recent_hz = (self._cycles - history[-1 - self._recent]) / (self._recent * self._step_s)
            certainty *= FREQUENCY_RANGE_HZ[0] <= recent_hz <= FREQUENCY_RANGE_HZ[1]
        self.confidence += self._smoothing * (certainty - self.confidence)
        if self.confidence < self._stop:
            self.is_walking, self.frequency_hz, self._cycles = False, 0.0, 0.0
            history.clear()
            history.append(0.0)
        elif self.confidence >= self._start and self._cycles >= _START_CYCLES:
            self.is_walking = True
