"""Three views of the last 2 s: spectra, a whitened filter bank, and a Riemannian tangent vector."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from gaitloop.decoder.live import Floats
from gaitloop.decoder.walk_idle.spectra import BIN_HZ

VIEWS = {
    "auto": ("spectra", "filter-bank", "riemann"),
    "riemann": ("riemann",),
    "filter-bank": ("filter-bank",),
}
"""What each method looks at."""

POOLED_WINDOWS = 6
POINTS_PER_BIN = 2

_ROWS_PER_HZ = 2 * POINTS_PER_BIN // BIN_HZ  # A cosine and a sine for each point.
_LOWEST_HZ = 4  # Eye movements fill what is below.
_BANK_HZ = ((_LOWEST_HZ, 8), (8, 13), (13, 20), (20, 30), (30, 40))
_RIEMANN_HZ = (8, 30)
# Bounds the eigendecomposition, which is most of a live step.
_MAX_COMPONENTS = 64
_REFERENCE_SHRINKAGE = 1e-3
# Two seconds hold too few samples to measure the smallest eigenvalues, whose logarithms would dominate.
_WINDOW_SHRINKAGE = 0.1
_FLOOR = 1e-30


class Features:
    """Windows are Fourier coefficients, shaped (windows, coefficients, channels)."""

    def __init__(self, views: Sequence[str], whiteners: Mapping[str, Floats], common_average: bool) -> None:
        self._views, self.whiteners, self._common_average = views, whiteners, common_average
        self._bank, self._broad = whiteners["bank"], whiteners["broad"]
        self._upper = np.triu_indices(self._broad.shape[-1])
        self._lengths = np.where(self._upper[0] == self._upper[1], 1, np.sqrt(2))

    @classmethod
    def fitted(cls, views: Sequence[str], classes: Sequence[Floats], common_average: bool) -> Self:
        """Whitens by the mean of the classes' covariances, so that neither class is the more familiar."""
        bank = [scaled @ axes.T for scaled, axes in (_reference(classes, band) for band in _BANK_HZ)]
        broad = _reference(classes, _RIEMANN_HZ)[0][:, -_MAX_COMPONENTS:]
        return cls(views, {"bank": np.array(bank), "broad": np.ascontiguousarray(broad)}, common_average)

    def of(self, windows: Floats) -> list[Floats]:
        """One vector for each view."""
        makers = {"spectra": self._spectra, "filter-bank": self._filter_bank, "riemann": self._tangent}
        windows = np.asarray(windows, np.float64)
        return [makers[view](windows) for view in self._views]

    def _spectra(self, windows: Floats) -> Floats:
        parts = windows[:, _LOWEST_HZ * _ROWS_PER_HZ :]
        if self._common_average:
            parts = parts - parts.mean(axis=2, keepdims=True)
        power = np.square(parts).mean(axis=0).reshape(-1, BIN_HZ * _ROWS_PER_HZ, parts.shape[2]).sum(axis=1)
        return np.asarray(np.log(power + _FLOOR).ravel())

    def _filter_bank(self, windows: Floats) -> Floats:
        """Symmetric whitening takes from each channel what its neighbours share, as a Laplacian does."""
        power = [
            np.square(_in_band(windows, band) @ whitener).mean(axis=0)
            for band, whitener in zip(_BANK_HZ, self._bank, strict=True)
        ]
        return np.asarray(np.log(np.concatenate(power) + _FLOOR))

    def _tangent(self, windows: Floats) -> Floats:
        white = _in_band(windows, _RIEMANN_HZ) @ self._broad
        values, axes = np.linalg.eigh(white.T @ white / len(white))
        logarithm = (axes * np.log(np.maximum(values, 0) + _WINDOW_SHRINKAGE)) @ axes.T
        return np.asarray(logarithm[self._upper] * self._lengths)


def _in_band(windows: Floats, band_hz: tuple[int, int]) -> Floats:
    return windows[:, band_hz[0] * _ROWS_PER_HZ : band_hz[1] * _ROWS_PER_HZ].reshape(-1, windows.shape[2])


def _reference(classes: Sequence[Floats], band_hz: tuple[int, int]) -> tuple[Floats, Floats]:
    """The principal axes of a band, weakest first: scaled to whiten it, and of unit length."""
    covariances = []
    for windows in classes:
        rows = _in_band(windows, band_hz).astype(np.float64).reshape(len(windows), -1, windows.shape[2])
        power = np.square(rows).mean(axis=(1, 2)) + _FLOOR
        # Every window counts alike, so that one artifact cannot set the reference.
        rows = (rows * np.sqrt(np.median(power) / power)[:, None, None]).reshape(-1, windows.shape[2])
        covariances.append(rows.T @ rows / len(rows))
    values, axes = np.linalg.eigh(np.mean(covariances, axis=0))
    return axes / np.sqrt(values + _REFERENCE_SHRINKAGE * values.mean() + _FLOOR), axes
