"""Replaces the signal of bad electrodes by its prediction from the others."""

from collections.abc import Sequence

import numpy as np

from gaitloop.decoder.guard.bands import TINY, bands_at, regularised
from gaitloop.decoder.live import Floats, Samples

_NOISE_S = 16


class Repairer:
    """Noise stands in for what cannot be predicted, whose absence would look like desynchronisation."""

    def __init__(self, covariances: Floats, rate_hz: float) -> None:
        self._covariances, self._rate_hz = covariances, rate_hz
        self._bad: list[int] = []
        self._weights = self._noise = np.empty((0, 0))
        self._offsets: Floats | None = None
        self._last: Floats | None = None
        self._must_join = False

    def replace(self, bad: Sequence[int]) -> None:
        """From the next sample on, repair these channels and no others."""
        if sorted(bad) != self._bad:
            self._bad, self._must_join = sorted(bad), True
            if bad:
                self._weights, self._noise = prediction(self._covariances, self._bad, self._rate_hz)

    def repaired(self, samples: Samples, first: int) -> Samples:
        if not self._bad and self._offsets is None:
            self._last = samples[-1].astype(np.float64)
            return samples
        result = samples.astype(np.float64)
        if self._bad:
            noise = self._noise.take(np.arange(first, first + len(samples)), axis=0, mode="wrap")
            # Summed without BLAS, whose last digits depend on the number of rows.
            result[:, self._bad] = np.einsum("sc,cb->sb", np.nan_to_num(result), self._weights) + noise
        if self._must_join and self._last is not None:
            # Electrodes differ by millivolts, and a step of that size would ring in every filter.
            joined = np.zeros(len(self._last)) if self._offsets is None else self._offsets
            changed = sorted({*self._bad, *np.flatnonzero(joined).tolist()})
            joined[changed] = np.nan_to_num(self._last - result[0], posinf=0, neginf=0)[changed]
            self._offsets, self._must_join = joined, False
        if self._offsets is not None:
            result += self._offsets
        self._last = result[-1]
        return result.astype(np.float32)


def prediction(covariances: Floats, bad: list[int], rate_hz: float) -> tuple[Floats, Floats]:
    """Weights shaped (channels, bad), and a loop of noise with the spectrum of what they leave out."""
    count = covariances.shape[1]
    good = np.delete(np.arange(count), bad)
    # Each band counts by its own unpredictable part, or the eyes alone would set the weights.
    noise_levels = 1 / np.median(
        np.diagonal(np.linalg.inv(regularised(covariances)), axis1=1, axis2=2), axis=1
    )
    pooled = regularised((covariances / noise_levels[:, None, None]).mean(axis=0))
    weights = np.zeros((count, len(bad)))
    weights[good] = np.linalg.solve(pooled[good][:, good], pooled[good][:, bad])
    errors = np.eye(count)[:, bad] - weights
    densities = np.einsum("cb,kcd,db->bk", errors, covariances, errors).clip(TINY)
    length, middles_hz = round(_NOISE_S * rate_hz), np.mean(bands_at(rate_hz).edges_hz, axis=1)
    frequencies_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    noise = np.empty((length, len(bad)))
    for column, (channel, density) in enumerate(zip(bad, densities, strict=True)):
        amplitudes = np.exp(np.interp(frequencies_hz, middles_hz, np.log(density)) / 2) * np.sqrt(rate_hz / 2)
        white = np.random.default_rng(channel).standard_normal(length)
        noise[:, column] = np.fft.irfft(np.fft.rfft(white) * amplitudes, length)
    return weights, noise
