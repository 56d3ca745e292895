"""Mean gait cycles, and the CSV files that hold them."""

import csv
import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gaitloop.errors import UserError
from gaitloop.generator.profile import HARMONICS, MAX_PROFILE_SPEED_KMH, SEGMENTS, STRIDE_RANGE_S, Floats

COLUMNS = ("speed_kmh", "stride_s", "percent", *SEGMENTS)

_BOUNDS = {
    "speed_kmh": (0.2, MAX_PROFILE_SPEED_KMH),
    "stride_s": STRIDE_RANGE_S,
    "percent": (0, 100),
} | dict.fromkeys(SEGMENTS, (-150, 150))
_WIDEST_GAP = 1 / (2 * HARMONICS + 1)
_LEAST_RANGE_DEG = 4.0


@dataclass(frozen=True)
class Cycle:
    speed_kmh: float
    stride_s: float
    phases: Floats
    """From 0 to 1, heel strike to heel strike."""
    elevations_deg: Floats
    """By segment and phase."""

    def to_csv(self) -> bytes:
        rows = [
            f"{self.speed_kmh:g},{self.stride_s:.4f},{100 * phase:g}," + ",".join(f"{a:z.3f}" for a in angles)
            for phase, angles in zip(self.phases, self.elevations_deg.T, strict=True)
        ]
        return "\n".join([",".join(COLUMNS), *rows, ""]).encode()


def read_cycles(path: Path) -> list[Cycle]:
    """One cycle for each speed in the file."""
    by_speed = defaultdict(list)
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.DictReader(file)
            reader.fieldnames = [name.strip().lower() for name in reader.fieldnames or []]
            if missing := [name for name in COLUMNS if name not in reader.fieldnames]:
                raise UserError(
                    f"{path} lacks {', '.join(missing)}. Mean cycles need the columns {','.join(COLUMNS)}."
                )
            for row in reader:
                values = [_number(row[name], name, f"{path}, line {reader.line_num}") for name in COLUMNS]
                by_speed[values[0]].append(values)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from None
    except (UnicodeError, csv.Error):
        raise UserError(f"{path} is not a CSV file of mean cycles ({','.join(COLUMNS)}).") from None
    if not by_speed:
        raise UserError(f"{path} has no rows.")
    return [_checked(np.array(rows), f"{path}, at {speed:g} km/h") for speed, rows in by_speed.items()]


def _number(text: str | None, column: str, place: str) -> float:
    try:
        value = float(text or "")
    except ValueError:
        value = math.nan
    low, high = _BOUNDS[column]
    if not low <= value <= high:
        raise UserError(
            f"{place}: {column} must be a number from {low:g} to {high:g}, not {text or ''!r:.40}."
        )
    return value


def _checked(rows: Floats, place: str) -> Cycle:
    rows = rows[rows[:, 2].argsort()]
    phases, elevations = rows[:, 2] / 100, rows[:, 3:].T
    if np.diff(phases, append=phases[0] + 1).max() > _WIDEST_GAP:
        raise UserError(f"{place}: percent must cover 0 to 100 in steps of {100 * _WIDEST_GAP:.1f} or less.")
    if np.ptp(elevations) < _LEAST_RANGE_DEG:
        raise UserError(f"{place}: the angles hardly change. Give them in degrees, not radians.")
    thigh, shank, _ = elevations
    if (thigh - shank).mean() < 0:
        raise UserError(
            f"{place}: the knee bends backwards. An angle is positive with its lower end forward."
        )
    if not 0.55 <= phases[(thigh - shank).argmax()] <= 0.9:
        raise UserError(f"{place}: the knee must bend most in the swing. Start the cycle at heel strike.")
    return Cycle(float(rows[0, 0]), float(rows[:, 1].mean()), phases, elevations)
