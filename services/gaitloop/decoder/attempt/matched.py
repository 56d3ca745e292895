"""The default method: a filter matched to this person's slow potential, helped by their ERD."""

import numpy as np

from gaitloop.decoder.attempt.detector import Detector
from gaitloop.decoder.attempt.features import BANDS_HZ, SLOW_POINTS
from gaitloop.decoder.attempt.windows import Mask, Timing, Windows
from gaitloop.decoder.live import Floats

_MAX_BACKGROUND = 1500
_SLOW_SHRINKAGE, _POWER_SHRINKAGE = 0.01, 0.3
_AIM_S = 0.1
_GOOD_ENOUGH = 0.85


def fit_matched(windows: Windows, is_used: Mask, timing: Timing) -> Detector:
    """The score is in standard deviations of the background."""
    rows = np.flatnonzero(is_used & windows.outside(timing.response_s))
    background = windows.features[rows[:: len(rows) // _MAX_BACKGROUND + 1]].astype(np.float64)
    channels = background.shape[1] // (SLOW_POINTS + len(BANDS_HZ))
    split, centre = SLOW_POINTS * channels, np.median(background, axis=0)
    centre[:split] = np.tile(centre[:split].reshape(-1, channels).mean(axis=0), SLOW_POINTS)
    background -= centre
    temporal, spatial = _whiteners(background[:, :split].reshape(-1, SLOW_POINTS, channels))
    powers = np.linalg.inv(np.linalg.cholesky(_shrunk(np.cov(background[:, split:].T), _POWER_SHRINKAGE)))

    candidates = []
    for delay_s in timing.delays_s:
        chosen = is_used & windows.within((delay_s - _AIM_S, delay_s + _AIM_S))
        if not chosen.any():
            continue
        attempts, trials = windows.features[chosen] - centre, len(np.unique(windows.trial[chosen]))
        white = temporal @ attempts[:, :split].reshape(-1, SLOW_POINTS, channels) @ spatial
        mean = np.average(white, axis=0, weights=1 / np.maximum((white**2).mean(axis=(1, 2)), 1))
        # One source with one time course: the rest of the average is mostly noise.
        course, sizes, source = np.linalg.svd(mean, full_matrices=False)
        slow = np.outer(temporal.T @ course[:, 0], spatial @ source[0]).ravel()
        rhythm = powers.T @ powers @ attempts[:, split:].mean(axis=0)
        slow, slow_gain = _weighed(
            slow, background[:, :split], attempts[:, :split], sizes[1:2].sum() ** 2 / (sizes[0] ** 2 + 1e-30)
        )
        change = powers @ attempts[:, split:].mean(axis=0)
        rhythm, rhythm_gain = _weighed(
            rhythm,
            background[:, split:],
            attempts[:, split:],
            len(change) / trials / (change @ change + 1e-30),
        )
        candidates.append((np.hypot(slow_gain, rhythm_gain), np.concatenate([slow, rhythm])))
    best = max(gain for gain, _ in candidates)
    weights = next(weights for gain, weights in candidates if gain >= _GOOD_ENOUGH * best)
    return Detector(centre, weights / ((background @ weights).std() + 1e-30), temporal, spatial)


def _weighed(weights: Floats, background: Floats, attempts: Floats, luck: float) -> tuple[Floats, float]:
    """Scales a filter by the separation that it should give on new trials, which is also returned.

    `luck` is the share of the separation on these trials that noise alone would have given.
    """
    weights = weights / ((background @ weights).std() + 1e-30)
    gain = abs(float((attempts @ weights).mean())) * max(1 - luck, 0.05)
    return weights * gain, gain


def _whiteners(background: Floats) -> tuple[Floats, Floats]:
    """Takes the noise's covariance as one in time times one in space, with artefacts weighed down."""
    count, points, channels = background.shape
    temporal, weights = np.eye(points), np.ones(count)
    for _ in range(3):
        weighed = background * np.sqrt(weights)[:, None, None]
        rows = (temporal @ weighed).reshape(-1, channels)
        spatial = np.linalg.inv(np.linalg.cholesky(_shrunk(rows.T @ rows / len(rows), _SLOW_SHRINKAGE))).T
        rows = (weighed @ spatial).swapaxes(1, 2).reshape(-1, points)
        temporal = np.linalg.inv(np.linalg.cholesky(_shrunk(rows.T @ rows / len(rows), _SLOW_SHRINKAGE)))
        powers = ((temporal @ background @ spatial) ** 2).mean(axis=(1, 2)) + 1e-30
        weights = np.minimum(1, np.median(powers) / powers)
    return temporal, spatial / np.sqrt(np.median(powers))


def _shrunk(covariance: Floats, share: float) -> Floats:
    level = np.trace(covariance) / len(covariance) + 1e-30
    return np.asarray((1 - share) * covariance + share * level * np.eye(len(covariance)), np.float64)
