"""Three views of the last 2 s: spectra, a whitened filter bank, and a Riemannian tangent vector."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Self

import numpy as np

from gaitloop.decoder.live import Floats
from gaitloop.decoder.walk_idle.spectra import BIN_HZ, MAX_HZ, Recipe

VIEWS = {
    "auto": ("spectra", "filter-bank", "riemann"),
    "riemann": ("riemann",),
    "filter-bank": ("filter-bank",),
}
"""What each method looks at."""

POOLED_WINDOWS = 6
POINTS_PER_BIN = 2

_ROWS_PER_HZ = 2 * POINTS_PER_BIN // BIN_HZ  # A cosine and a sine for each point.
_LOWEST_HZ = 4  # Before whitening, eye movements fill what is below.
_BANK_EDGES_HZ = range(BIN_HZ, MAX_HZ + 1, BIN_HZ)
_BROAD_HZ = (_LOWEST_HZ, MAX_HZ)
# Bounds the eigendecomposition, which is most of a live step.
_MAX_COMPONENTS = 64
_REFERENCE_SHRINKAGE = 1e-3
# Whitened in full, a channel would be mostly its electrode's own noise.
_BANK_SHRINKAGE = 0.1
# Two seconds hold too few samples to measure the smallest eigenvalues, whose logarithms would dominate.
_WINDOW_SHRINKAGE = 0.1
_FLOOR = 1e-30


class Features:
    """Windows are Fourier coefficients, shaped (windows, coefficients, channels)."""

    def __init__(self, views: Sequence[str], whiteners: Mapping[str, Floats], recipe: Recipe) -> None:
        self._views, self.whiteners, self._recipe = views, whiteners, recipe
        self._bank, self._broad = whiteners["bank"], whiteners["broad"]
        self._upper = np.triu_indices(self._broad.shape[-1])
        self._lengths = np.where(self._upper[0] == self._upper[1], 1, np.sqrt(2))

    @classmethod
    def fitted(cls, views: Sequence[str], classes: Sequence[Floats], recipe: Recipe) -> Self:
        """Whitens by the mean of the classes' covariances, so that neither class is the more familiar."""
        bands = (_reference(classes, band, _BANK_SHRINKAGE) for band in pairwise(_BANK_EDGES_HZ))
        bank = np.array([scaled @ axes.T for scaled, axes in bands])
        broad = _reference(classes, _BROAD_HZ, _REFERENCE_SHRINKAGE)[0][:, -_MAX_COMPONENTS:]
        return cls(views, {"bank": bank, "broad": np.ascontiguousarray(broad)}, recipe)

    def of(self, windows: Floats) -> list[Floats]:
        """One vector for each view."""
        return self.pooled([self.summary(window) for window in windows])

    def summary(self, window: Floats) -> list[Floats]:
        """What each view needs of a window: worked out once, though it is pooled several times."""
        makers = {"spectra": self._bin_power, "filter-bank": self._bank_power, "riemann": self._covariance}
        return [makers[view](window) for view in self._views]

    def pooled(self, summaries: Sequence[list[Floats]]) -> list[Floats]:
        means = (sum(parts[1:], parts[0]) / len(parts) for parts in zip(*summaries, strict=True))
        return [
            self._tangent(mean) if view == "riemann" else np.log(mean + _FLOOR)
            for view, mean in zip(self._views, means, strict=True)
        ]

    def _bin_power(self, window: Floats) -> Floats:
        parts = window[_LOWEST_HZ * _ROWS_PER_HZ :]
        if self._recipe.common_average:
            parts = parts - parts.mean(axis=1, keepdims=True)
        power = np.square(parts).reshape(-1, BIN_HZ * _ROWS_PER_HZ, parts.shape[1]).sum(axis=1)
        return np.asarray(power.ravel())

    def _bank_power(self, window: Floats) -> Floats:
        """Symmetric whitening takes from each channel what its neighbours share, as a Laplacian does."""
        bands = _in_band(window, (BIN_HZ, MAX_HZ)).reshape(len(self._bank), -1, window.shape[1])
        return np.ravel(np.square(bands @ self._bank).mean(axis=1))

    def _covariance(self, window: Floats) -> Floats:
        white = _in_band(window, _BROAD_HZ) @ self._broad
        return np.asarray(white.T @ white / len(white))

    def _tangent(self, covariance: Floats) -> Floats:
        values, axes = np.linalg.eigh(covariance)
        logarithm = (axes * np.log(np.maximum(values, 0) + _WINDOW_SHRINKAGE)) @ axes.T
        return np.asarray(logarithm[self._upper] * self._lengths)


def _in_band(windows: Floats, band_hz: tuple[int, int]) -> Floats:
    return windows[..., band_hz[0] * _ROWS_PER_HZ : band_hz[1] * _ROWS_PER_HZ, :]


def _reference(
    classes: Sequence[Floats], band_hz: tuple[int, int], shrinkage: float
) -> tuple[Floats, Floats]:
    """The principal axes of a band, weakest first: scaled to whiten it, and of unit length."""
    covariances = []
    for windows in classes:
        rows = _in_band(windows, band_hz)
        power = np.square(rows).mean(axis=(1, 2)) + _FLOOR
        # Every window counts alike, so that one artifact cannot set the reference.
        rows = (rows * np.sqrt(np.median(power) / power)[:, None, None]).reshape(-1, windows.shape[2])
        covariances.append(rows.T @ rows / len(rows))
    values, axes = np.linalg.eigh(np.mean(covariances, axis=0))
    return axes / np.sqrt(values + shrinkage * values.mean() + _FLOOR), axes
