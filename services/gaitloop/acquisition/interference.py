"""Finds the channels that carry lasting noise or mains hum."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

NOISY_UV = 20.0
MAINS_UV = 20.0
MAINS_HZ = (50, 60)

# Above alpha and most beta, and far enough below the mains that hum does not leak in.
_NOISE_HZ = (26, 30, 34, 38)
_NOISE_BAND_HZ = 16.0
_HUM_OVER_NOISE = 6.0
_WINDOWS, _ON, _OFF = 16, 12, 6


class Interference:
    """A verdict needs 12 of the last 16 windows and ends below 6, so that it does not flicker."""

    def __init__(self, channel_count: int, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._votes = np.zeros((_WINDOWS, 2, channel_count), bool)
        self._windows = 0
        self.noisy = self.mains = np.zeros(channel_count, bool)
        self.mains_hz = MAINS_HZ[0]

    def judge(self, window: NDArray[np.float32]) -> None:
        if self._rate_hz / 2 < _NOISE_HZ[-1] + 2:
            return
        probes, bandwidth_hz = _probes(len(window), self._rate_hz)
        parts = np.square(probes @ window, dtype=np.float64)
        powers = parts[: len(parts) // 2] + parts[len(parts) // 2 :]
        noise, hums = powers[: len(_NOISE_HZ)].mean(axis=0), powers[len(_NOISE_HZ) :]
        vote = self._votes[self._windows % _WINDOWS]
        self._windows += 1
        vote[0] = noise * _NOISE_BAND_HZ / bandwidth_hz > NOISY_UV**2
        vote[1] = hums.max(axis=0, initial=0) > np.maximum(MAINS_UV**2, _HUM_OVER_NOISE * noise)
        noisy, mains = self._votes.sum(axis=0)
        self.noisy = noisy >= np.where(self.noisy, _OFF, _ON)
        self.mains = mains >= np.where(self.mains, _OFF, _ON)
        if (humming := self.mains & vote[1]).any():
            self.mains_hz = MAINS_HZ[int(hums[:, humming].sum(axis=1).argmax())]


@lru_cache(maxsize=16)
def _probes(length: int, rate_hz: float) -> tuple[NDArray[np.float32], float]:
    """Cosines then sines under a Hann window, scaled to give a tone's mean square; and their bandwidth."""
    frequencies = [*_NOISE_HZ, *(hz for hz in MAINS_HZ if hz + 2 < rate_hz / 2)]
    taper = np.hanning(length + 2)[1:-1]
    angles = 2 * np.pi * np.outer(frequencies, np.arange(length)) / rate_hz
    probes = np.vstack((np.cos(angles), np.sin(angles))) * taper * np.sqrt(2) / taper.sum()
    probes -= np.outer(probes.sum(axis=1), taper / taper.sum())  # Blind to an offset, however large.
    return probes.astype(np.float32), float(rate_hz * (taper**2).sum() / taper.sum() ** 2)
