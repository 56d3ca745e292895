"""The stored gait profile: the oscillators' weights and the stride length, as polynomials in speed."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Literal, Self, get_args

import numpy as np
from numpy.polynomial.polynomial import polyval
from pydantic import Field, ValidationError, model_validator

from gaitloop.common.arrays import Complexes
from gaitloop.common.documents import read_document
from gaitloop.common.errors import UserError
from gaitloop.common.runtime.settings import Section, field_errors

FORMAT = "gaitloop-gait-profile"
FORMAT_VERSION = 1
HARMONICS = 7
MAX_DEGREE = 8
MAX_PROFILE_SPEED_KMH = 10.0
STRIDE_RANGE_S = (0.4, 12.0)
LEFT_LAG_RANGE = (0.47, 0.53)
"""Starts and stops count on legs that alternate, so a stronger limp is not reproduced."""
DEFAULT_PATH = Path(__file__).with_name("default_profile.json")

Segment = Literal["thigh", "shank", "foot"]
SEGMENTS: tuple[Segment, ...] = get_args(Segment)

Polynomial = Annotated[
    list[Annotated[float, Field(ge=-1e6, le=1e6)]], Field(min_length=1, max_length=MAX_DEGREE + 1)
]
"""Coefficients of 1, speed, speed², ..., with the speed in km/h."""


class Series(Section):
    """An elevation angle in degrees, as a Fourier series that starts at that leg's heel strike."""

    mean: Polynomial
    cos: list[Polynomial] = Field(min_length=HARMONICS, max_length=HARMONICS)
    sin: list[Polynomial] = Field(min_length=HARMONICS, max_length=HARMONICS)

    @classmethod
    def of(cls, weights: Complexes) -> Self:
        """From complex weights by harmonic (0 is the mean) and power of speed."""
        cos, sin = weights.real.tolist(), (-weights.imag).tolist()
        return cls(mean=cos[0], cos=cos[1:], sin=sin[1:])


class Profile(Section):
    """One gait at every speed."""

    format: str = FORMAT
    version: int = FORMAT_VERSION
    credit: str = ""
    learned_speeds_kmh: list[float]
    speed_range_kmh: tuple[float, float]
    """Where the polynomials hold. Slower, the steps shrink; faster, only the cadence rises."""
    slow_exponent: float = Field(ge=0, lt=1)
    """Below that range, stride time goes as speed to minus this power."""
    left_lag: float = Field(default=0.5, ge=LEFT_LAG_RANGE[0], le=LEFT_LAG_RANGE[1])
    """The share of a cycle by which the left leg follows the right."""
    stride_length_m: Polynomial
    elevations_deg: dict[Segment, Series] = Field(min_length=len(SEGMENTS))

    @model_validator(mode="after")
    def _is_a_walk(self) -> Self:
        low, high = self.speed_range_kmh
        if not 0.1 <= low <= high <= MAX_PROFILE_SPEED_KMH:
            raise ValueError(f"speed_range_kmh must rise, from 0.1 to {MAX_PROFILE_SPEED_KMH:g} at most")
        speeds = np.linspace(low, high, 50)
        strides_s = 3.6 * polyval(speeds, self.stride_length_m) / speeds
        shortest_s, longest_s = STRIDE_RANGE_S
        if strides_s.min() < shortest_s or strides_s.max() > longest_s:
            raise ValueError(f"a stride must take {shortest_s:g} to {longest_s:g} s")
        return self

    def weights(self) -> Complexes:
        """By segment, harmonic and power of speed. An angle is the real part of Σ weight × oscillator."""
        weights = np.zeros((len(SEGMENTS), HARMONICS + 1, MAX_DEGREE + 1), complex)
        for rows, segment in zip(weights, SEGMENTS, strict=True):
            series = self.elevations_deg[segment]
            for row, cos, sin in zip(rows, [series.mean, *series.cos], [[], *series.sin], strict=True):
                row[: len(cos)] += cos
                row[: len(sin)] -= 1j * np.array(sin)
        return weights[..., : 1 + np.flatnonzero(weights.any(axis=(0, 1))).max(initial=0)]

    def leg_weights(self) -> Complexes:
        """By power of speed, leg, segment and harmonic, for oscillators that run half a cycle apart."""
        delays = np.array([0, self.left_lag - 0.5])[:, None, None] * np.arange(HARMONICS + 1)
        weights: Complexes = self.weights().transpose(2, 0, 1)[:, None] * np.exp(-2j * np.pi * delays)
        return weights

    def to_bytes(self) -> bytes:
        return self.model_dump_json(indent=1).encode() + b"\n"


def load_profile(path: Path) -> Profile:
    """The profile in a file, or a `UserError` that names the file."""
    return checked_profile(read_document(path, "gait profile"), path)


def checked_profile(stored: Mapping[str, object], path: object) -> Profile:
    """The profile that a document holds, or a `UserError` that calls the document `path`."""
    if stored.get("format") != FORMAT:
        raise UserError(f"{path} is not a gait profile; make one with `gaitloop gait learn`.")
    if stored.get("version") != FORMAT_VERSION:
        raise UserError(
            f"{path} is a gait profile of version {stored.get('version')!r}; this gaitloop reads "
            f"version {FORMAT_VERSION}. Upgrade gaitloop, or learn the profile again."
        )
    try:
        return Profile.model_validate(stored)
    except ValidationError as error:
        first = field_errors(error)[0]
        raise UserError(f"{path} is a damaged gait profile: {first.field} {first.message}.") from None


@cache
def default_profile() -> Profile:
    """The built-in gait."""
    return load_profile(DEFAULT_PATH)
