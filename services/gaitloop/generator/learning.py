"""Fits a profile to mean cycles: a harmonic fit at each speed, then each weight as a polynomial in speed."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval
from pydantic import ValidationError

from gaitloop.errors import UserError
from gaitloop.generator.cycles import Cycle
from gaitloop.generator.profile import (
    HARMONICS,
    MAX_PROFILE_SPEED_KMH,
    SEGMENTS,
    Floats,
    Profile,
    Series,
    Weights,
    default_profile,
)
from gaitloop.runtime.settings import field_errors

_REACH = 1.5
"""The polynomials are trusted this many times beyond the learned speeds."""
_TREND_ENDS_KMH = 2.8
"""The trend of faster walking, carried on below this, loses the foot's clearance."""
_EDGE = 0.92
_LEAST_SPREAD = 1.15
"""Speeds that are closer than this ratio show no trend that could be told from noise."""
_HIGHEST_DEGREE = 3


def learn_profile(cycles: Sequence[Cycle], slow_exponent: float | None = None, credit: str = "") -> Profile:
    speeds = np.array([cycle.speed_kmh for cycle in cycles])
    lengths = np.array([[cycle.speed_kmh / 3.6 * cycle.stride_s] for cycle in cycles])
    shapes = np.array([_harmonics(cycle).ravel() for cycle in cycles]).view(float)
    low = max(speeds.min() / _REACH, min(speeds.min() * _EDGE, _TREND_ENDS_KMH))
    high = min(speeds.max() * _REACH, MAX_PROFILE_SPEED_KMH)
    if speeds.max() / speeds.min() >= _LEAST_SPREAD:
        length, shape = _fit(speeds, lengths), _fit(speeds, shapes)
        if max(len(length), len(shape)) > 2:  # A curve strays sooner than a line.
            low, high = speeds.min() * _EDGE, min(high, speeds.max() / _EDGE**2)
    else:
        usual = default_profile()
        length = _through(speeds, lengths, np.array(usual.stride_length_m[1:2]))
        shape = _through(speeds, shapes, usual.weights()[..., 1].ravel().view(float))
        high = max(high, usual.learned_speeds_kmh[-1])
    weights = np.ascontiguousarray(shape).view(complex).T.reshape(len(SEGMENTS), HARMONICS + 1, -1)
    try:
        return Profile(
            credit=credit,
            learned_speeds_kmh=np.unique(speeds).tolist(),
            speed_range_kmh=(round(low, 3), round(high, 3)),
            slow_exponent=default_profile().slow_exponent if slow_exponent is None else slow_exponent,
            stride_length_m=length[:, 0].round(8).tolist(),
            elevations_deg={name: Series.of(rows) for name, rows in zip(SEGMENTS, weights, strict=True)},
        )
    except ValidationError as error:
        cause = field_errors(error)[0].message
        raise UserError(
            f"These cycles do not make one gait ({cause}). Check speed_kmh and stride_s."
        ) from None


def similarity(a: Floats, b: Floats) -> float:
    """The similarity index of two patterns, centred: 1 for the same shape."""
    a, b = a - a.mean(), b - b.mean()
    scale = math.sqrt((a @ a) * (b @ b))
    return float(a @ b) / scale if scale else 0.0


def _harmonics(cycle: Cycle) -> Weights:
    """The weights on which the adaptive oscillators' learning rule settles, found by least squares."""
    angles = math.tau * np.outer(cycle.phases, np.arange(HARMONICS + 1))
    basis = np.hstack([np.cos(angles), -np.sin(angles)])
    real, imaginary = np.split(np.linalg.lstsq(basis, cycle.elevations_deg.T)[0], 2)
    weights: Weights = (real + 1j * imaginary).T
    return weights


def _fit(speeds: Floats, values: Floats) -> Floats:
    """A line, or a curve when that predicts left-out speeds clearly better."""
    distinct = np.unique(speeds)

    def error(degree: int) -> float:
        misses = [
            polyval(out, polyfit(speeds[speeds != out], values[speeds != out], degree))
            - values[speeds == out]
            for out in distinct
        ]
        return float(np.mean(np.concatenate(misses) ** 2)) * 1.25**degree

    degrees = range(1, min(_HIGHEST_DEGREE, len(distinct) - 3) + 1)
    return np.asarray(polyfit(speeds, values, min(degrees, key=error, default=1)), float)


def _through(speeds: Floats, values: Floats, slopes: Floats) -> Floats:
    return np.array([values.mean(axis=0) - slopes * speeds.mean(), slopes])
