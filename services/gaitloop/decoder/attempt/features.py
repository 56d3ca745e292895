"""What each method reads from a window. Training and the live decoder both call this."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gaitloop.decoder.attempt.montage import slow_reference, small_laplacian
from gaitloop.decoder.evoked import BandPass
from gaitloop.decoder.live import Floats, Samples

MATCHED, PUBLISHED = "matched", "sda"
HOP_S = 0.0625
CHECKED_S = 0.25
MIN_RATE_HZ = 64
SLOW_POINTS = 32
BANDS_HZ = ((4, 8), (8, 13), (14, 30))
_AR_ORDER = 16
_AR_HZ = np.arange(7, 26)
_TINY = 1e-20


class Features(Protocol):
    length: int
    """Of a window, in samples."""
    count: int

    def slow_filter(self) -> BandPass: ...

    def of(self, raw: Floats, slow: Floats) -> Floats:
        """Both are shaped (windows, samples, channels). Gives (windows, count)."""


def features_for(method: str, rate_hz: float, channels: Sequence[str]) -> Features:
    return (PublishedFeatures if method == PUBLISHED else MatchedFeatures)(rate_hz, channels)


class MatchedFeatures:
    """The slow potential of each channel over 2 s, then its log power in three bands over the last 1 s."""

    def __init__(self, rate_hz: float, channels: Sequence[str]) -> None:
        self._rate_hz, self._channel_count = rate_hz, len(channels)
        self._points = -1 - np.round(np.arange(SLOW_POINTS)[::-1] * HOP_S * rate_hz).astype(int)
        self.length, self.count = round(2 * rate_hz), len(channels) * (SLOW_POINTS + len(BANDS_HZ))
        size = round(rate_hz)
        # Only the ends are tapered, since the newest samples matter most.
        self._taper = np.minimum(1, np.minimum(np.arange(1, size + 1), np.arange(size, 0, -1)) / (size / 10))
        frequencies_hz = np.fft.rfftfreq(size, 1 / rate_hz)[1:]
        in_band = np.array([(low <= frequencies_hz) & (frequencies_hz <= high) for low, high in BANDS_HZ])
        self._bands = in_band / frequencies_hz**2  # Undoes the differencing.

    def slow_filter(self) -> BandPass:
        return BandPass(2, (0.05, 4), self._rate_hz, self._channel_count)

    def of(self, raw: Floats, slow: Floats) -> Floats:
        steps = np.diff(raw[:, -len(self._taper) - 1 :], axis=1)  # Rid of offset and drift.
        if self._channel_count > 2:
            steps -= steps.mean(axis=2, keepdims=True)
        spectra = np.fft.rfft(steps * self._taper[:, None], axis=1)[:, 1:]
        powers = np.log(self._bands @ (spectra.real**2 + spectra.imag**2) + _TINY)
        return np.concatenate([slow[:, self._points], powers], axis=1).reshape(len(raw), -1)


class PublishedFeatures:
    """Over 1 s: the 0.1 to 1 Hz potential at 64 Hz, then autoregressive power from 7 to 25 Hz."""

    def __init__(self, rate_hz: float, channels: Sequence[str]) -> None:
        self._rate_hz, self._channel_count = rate_hz, len(channels)
        self._reference, self._laplacian = slow_reference(channels), small_laplacian(channels)
        self._points = -1 - np.floor(np.arange(64)[::-1] * rate_hz / 64).astype(int)
        self._waves = np.exp(-2j * np.pi * np.outer(np.arange(_AR_ORDER + 1), _AR_HZ) / rate_hz)
        self.length = round(rate_hz)
        self.count = 64 * self._reference.shape[1] + len(_AR_HZ) * self._laplacian.shape[1]

    def slow_filter(self) -> BandPass:
        return BandPass(2, (0.1, 1), self._rate_hz, self._channel_count)

    def of(self, raw: Floats, slow: Floats) -> Floats:
        local = np.ascontiguousarray((raw @ self._laplacian).swapaxes(1, 2))
        coefficients, variance = burg(local - local.mean(axis=2, keepdims=True), _AR_ORDER)
        powers = np.log(variance[..., None] + _TINY) - np.log(np.abs(coefficients @ self._waves) ** 2 + _TINY)
        potentials = slow[:, self._points] @ self._reference
        return np.hstack([potentials.reshape(len(raw), -1), powers.reshape(len(raw), -1)])


def burg(signals: Floats, order: int) -> tuple[Floats, Floats]:
    """Along the last axis: the prediction-error filter, whose first term is 1, and the error's variance."""
    coefficients = np.zeros((*signals.shape[:-1], order + 1))
    coefficients[..., 0] = 1
    variance, forward, backward = (signals**2).mean(axis=-1), signals, signals
    for step in range(1, order + 1):
        forward, backward = forward[..., 1:], backward[..., :-1]
        energy = _dot(forward, forward) + _dot(backward, backward)
        reflection = (-2 * _dot(forward, backward) / (energy + _TINY))[..., None]
        forward, backward = forward + reflection * backward, backward + reflection * forward
        coefficients[..., : step + 1] += reflection * coefficients[..., step::-1]
        variance = variance * np.maximum(1 - reflection[..., 0] ** 2, 0)
    return coefficients, variance


def _dot(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i", first, second))


def dead_channels(raw: Samples, checked: int) -> NDArray[np.bool_]:
    """Of (windows, samples, channels): missing anywhere, or flat in any part of `checked` samples."""
    count, length, channels = raw.shape
    parts = raw[:, length % checked :].reshape(count, -1, checked, channels)
    is_flat = (parts == parts[:, :, :1]).all(axis=2).any(axis=1)
    return np.asarray(~np.isfinite(raw).all(axis=1) | is_flat)
