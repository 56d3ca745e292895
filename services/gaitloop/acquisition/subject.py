"""A simulated person, whose foot-area rhythms weaken while they intend to walk."""

import numpy as np
from numpy.typing import NDArray

from gaitloop.acquisition.settings import SubjectSettings
from gaitloop.acquisition.subject_head import FOOT_SOURCES, Array, Head
from gaitloop.files.recording import Annotation, Recording

_HOP_S = 0.5
_BLINKS_PER_S, _BLINK_S = 0.2, 0.3
_SETTLING_S = 0.12
# Difficulty against the share of the rhythms' amplitude that goes while walking.
_DEPTHS = ((0.0, 0.3, 1.0), (0.95, 0.75, 0.02))


class Subject:
    """`take` picks the noise. The samples do not depend on how many are read at a time."""

    def __init__(self, settings: SubjectSettings, take: int = 0) -> None:
        self.rate_hz = float(settings.rate_hz)
        self._hop = round(_HOP_S * self.rate_hz)
        self._head = Head(settings, np.fft.rfftfreq(2 * self._hop, 1 / self.rate_hz).astype(np.float64))
        self.channels = self._head.channels
        self.position = 0
        """The index of the next sample."""
        self._random = np.random.default_rng([settings.seed, take, 1])
        self._depth = float(np.interp(settings.difficulty, *_DEPTHS))
        self._wander_hz = self._random.uniform(0.02, 0.2, 4)
        self._wander_phases = self._random.uniform(0, 2 * np.pi, 4)
        self._changes = [(0.0, 0.0, 0.0)]
        """For each change of intention: when it reaches the cortex, the level then, and its target."""
        self._overlap = self._frame()[self._hop :]
        self._ready = self._overlap[:0]

    def intend(self, walk: bool) -> None:
        """From the next sample on. The rhythms follow after the person's reaction time."""
        onset_s = self.position / self.rate_hz + self._head.reaction_s
        self._changes.append((onset_s, float(self._intention(np.array([onset_s]))[0]), float(walk)))

    def skip(self, count: int) -> None:
        self.position += count

    def read(self, count: int) -> NDArray[np.float32]:
        """The next samples in microvolts, shaped (samples, channels)."""
        pieces = [self._ready]
        for _ in range(len(self._ready), count, self._hop):
            frame = self._frame()
            pieces.append(self._overlap + frame[: self._hop])
            self._overlap = frame[self._hop :]
        ready = np.concatenate(pieces) if len(pieces) > 1 else self._ready
        block, self._ready = ready[:count], ready[count:]

        times_s = (self.position + np.arange(count)) / self.rate_hz
        self.position += count
        # Attention wanders, and the depth of the desynchronisation with it.
        wander = np.sin(2 * np.pi * times_s[:, None] * self._wander_hz + self._wander_phases).sum(axis=1)
        gain = (1 - self._depth * self._intention(times_s)) ** (1 + 0.18 * wander)
        while len(self._changes) > 1 and self._changes[1][0] <= self.position / self.rate_hz:
            del self._changes[0]
        rhythms = block[:, :FOOT_SOURCES] * gain[:, None]
        return np.asarray(block[:, FOOT_SOURCES:] + rhythms @ self._head.mixing[:FOOT_SOURCES], np.float32)

    def _intention(self, times_s: Array) -> Array:
        level = np.zeros_like(times_s)
        for onset_s, start, target in self._changes:
            first = np.searchsorted(times_s, onset_s)
            level[first:] = target + (start - target) * np.exp((onset_s - times_s[first:]) / _SETTLING_S)
        return level

    def _frame(self) -> NDArray[np.float32]:
        """Two hops of the foot rhythms, then of each channel without them, faded so that frames overlap."""
        head, length = self._head, 2 * self._hop
        sources = self._noise(head.spectra, len(head.spectra))
        scalp = sources[:, FOOT_SOURCES:] @ head.mixing[FOOT_SOURCES:]
        scalp += self._noise(head.sensor_spectrum, len(self.channels))
        frame = np.hstack([sources[:, :FOOT_SOURCES], scalp])
        frame *= np.sin(np.pi * (np.arange(length, dtype=np.float32) + 0.5) / length)[:, None]
        if self._random.random() < _BLINKS_PER_S * _HOP_S:
            shape = np.hanning(round(_BLINK_S * self.rate_hz)) * self._random.uniform(0.7, 1.3)
            start = self._random.integers(self._hop)
            frame[start : start + len(shape), FOOT_SOURCES:] += np.outer(shape, head.blink_uv)
        return frame

    def _noise(self, spectra: Array, count: int) -> NDArray[np.float32]:
        white = self._random.standard_normal((count, 2 * (self._hop + 1)), np.float32).view(np.complex64)
        white *= (spectra * self._hop).astype(np.float32)
        return np.asarray(np.fft.irfft(white).T, np.float32)


def calibration_recording(
    settings: SubjectSettings, duration_s: float = 240, block_s: float = 10, take: int = 0
) -> Recording:
    """Alternating blocks `idle` and `walk`. Each `take` has its own noise, which no live stream shares."""
    if not (duration_s > 0 and block_s > 0):
        raise ValueError("duration_s and block_s must be positive")
    subject = Subject(settings, take)
    samples = np.empty((round(duration_s * subject.rate_hz), len(subject.channels)), np.float32)
    block, annotations = max(round(block_s * subject.rate_hz), 1), []
    for index, start in enumerate(range(0, len(samples), block)):
        label, count = ("idle", "walk")[index % 2], min(block, len(samples) - start)
        subject.intend(label == "walk")
        samples[start : start + count] = subject.read(count)
        annotations.append(Annotation(start / subject.rate_hz, count / subject.rate_hz, label))
    return Recording("simulated subject", subject.rate_hz, subject.channels, samples, tuple(annotations))
