"""Takes mains hum out of a stream."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from gaitloop.acquisition.source import BODY_KINDS
from gaitloop_proto.messages import Channel

WIDTH_HZ = 2.0
HARMONICS = 3


class Notch:
    """Causal. It leaves alone a harmonic that the rate cannot hold, and channels that are not the body's."""

    def __init__(self, mains_hz: float, channels: Sequence[Channel], rate_hz: float) -> None:
        centres = [k * mains_hz for k in range(1, HARMONICS + 1) if k * mains_hz + WIDTH_HZ < rate_hz / 2]
        self._sections = np.array([np.hstack(signal.iirnotch(hz, hz / WIDTH_HZ, rate_hz)) for hz in centres])
        self._columns = np.flatnonzero([channel.kind in BODY_KINDS for channel in channels])
        self._state: NDArray[np.float64] | None = None

    def restart(self) -> None:
        self._state = None

    def apply(self, samples: NDArray[np.float32]) -> NDArray[np.float32]:
        if not (self._sections.size and self._columns.size):
            return samples
        body = samples[:, self._columns]
        if self._state is None:  # As if the first sample had always been there, or its offset would ring.
            self._state = signal.sosfilt_zi(self._sections)[:, :, None] * body[0]
        filtered = samples.copy()
        filtered[:, self._columns], self._state = signal.sosfilt(self._sections, body, axis=0, zi=self._state)
        return filtered
