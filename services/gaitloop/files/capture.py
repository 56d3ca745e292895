"""Evenly sampled columns that may have holes: what a text table or a motion capture file holds."""

import logging
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gaitloop.errors import UserError
from gaitloop.files.channels import listed
from gaitloop.files.recording import Annotation, OpenRecording
from gaitloop.files.table import Table, column_key, is_label_column
from gaitloop_proto.messages import Channel
from gaitloop_proto.messages.signals import ChannelKind

_TIME = re.compile(r"(?:time|t|timestamp|seconds)(?:_(s|sec|seconds|ms))?")
_KINDS: tuple[ChannelKind, ...] = ("eeg", "eog", "emg")
_MICROVOLTS = {"uv": 1.0, "μv": 1.0, "mv": 1e3, "v": 1e6}

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Capture:
    path: Path
    rate_hz: float
    start_s: float
    columns: dict[str, NDArray[np.float64]]
    """NaN where a sample is missing. A marker is three columns, ending in `_x`, `_y` and `_z`."""
    units: dict[str, str] = field(default_factory=dict)
    """Where the format declares them."""
    annotations: tuple[Annotation, ...] = ()
    hole: str = ""
    """The first place where a table lacks a value or a row."""
    notes: list[str] = field(default_factory=list)

    @property
    def times_s(self) -> NDArray[np.float64]:
        return self.start_s + np.arange(len(next(iter(self.columns.values())))) / self.rate_hz

    def opened(self) -> OpenRecording:
        """A recording has no holes: a table with one is refused, and a marker with one is left out."""
        if self.hole:
            raise UserError(f"{self.path}, {self.hole}. Fill it in, or cut the file there.")
        whole = {name: values for name, values in self.columns.items() if np.isfinite(values).all()}
        if not whole:
            raise UserError(f"{self.path} has no channel without gaps.")
        gapped = [name for name in self.columns if name not in whole]
        for note in self.notes + [f"left out for their gaps: {listed(gapped)}"] * bool(gapped):
            log.warning("%s: %s.", self.path, note)
        channels, scales = zip(*(_channel(name, self.units.get(name, "")) for name in whole), strict=True)
        scaled = np.column_stack(list(whole.values())) * scales
        if np.abs(scaled).max() > np.finfo(np.float32).max:
            raise UserError(f"{self.path} holds a value too large to be a sample.")
        samples = scaled.astype(np.float32)
        return OpenRecording(
            self.path.name, self.rate_hz, channels, len(samples), self.annotations, lambda a, b: samples[a:b]
        )


def _channel(name: str, unit: str) -> tuple[Channel, float]:
    words = column_key(name).split("_")
    kind = next((kind for kind in _KINDS if words[0].rstrip("0123456789") == kind), None)
    if kind is None:
        return Channel(name=name, kind="other", unit=unit), 1.0
    # A bare `_v` may stand for vertical, so volts need brackets.
    named = words[-1] if words[-1] != "v" or name.endswith((")", "]")) else ""
    return Channel(name=name, kind=kind, unit="uV"), _MICROVOLTS.get(unit.casefold() or named, 1.0)


def capture_of(table: Table) -> Capture:
    """The time column gives the rate. Rows that it skips become NaN."""
    path, lines = table.path, table.lines
    found = [
        (at, match) for at, name in enumerate(table.names) if (match := _TIME.fullmatch(column_key(name)))
    ]
    if not found:
        raise UserError(
            f"{path} has no time column, so its rate is unknown. Add `time_s`, in plain seconds. "
            f"Its columns of numbers are: {listed(table.names)}."
        )
    at, match = found[0]
    times_s = table.values[:, at] / (1000 if match[1] == "ms" else 1)
    if len(times_s) < 2 or len(table.names) < 2:
        raise UserError(f"{path} needs two rows or more, and a column of numbers beside the time.")
    if np.isnan(times_s).any():
        raise UserError(f"{path}, line {lines[np.isnan(times_s).argmax()]}: the time is empty.")
    steps_s = np.diff(times_s)
    if steps_s.min() <= 0:
        raise UserError(
            f"{path}, line {lines[(steps_s <= 0).argmax() + 1]}: the time repeats or runs backwards. "
            "Give each row a later time than the last, with enough decimals."
        )
    # Rounded times make uneven steps, so only a step well beyond the usual one is a gap.
    usual = steps_s < 1.75 * np.median(steps_s)
    counts = np.where(usual, 1, np.rint(steps_s / steps_s[usual].mean()))
    hole = ""
    if not usual.all():
        gap = int(usual.argmin())
        hole = f"line {lines[gap + 1]}: a gap in time, from {times_s[gap]:g} to {times_s[gap + 1]:g} s"
    if counts.sum() > 4 * len(counts):
        raise UserError(f"{path}, {hole}. Most of the recording is missing; cut the file there.")
    rows = np.concatenate(([0], counts.cumsum())).astype(int)
    rate_hz = _rate_hz(times_s - times_s[0], rows, table)
    if not hole and np.isnan(table.values).any():
        row, column = np.argwhere(np.isnan(table.values))[0]
        hole = f"line {lines[row]}: the cell of {table.names[column]} is empty or NaN"
    values = np.full((rows[-1] + 1, len(table.names)), np.nan)
    values[rows] = table.values
    columns = {name: values[:, index] for index, name in enumerate(table.names) if index != at}
    ignored = [name for name in table.texts if not is_label_column(name)]
    notes = table.notes + [f"left out, since they hold no numbers: {listed(ignored)}"] * bool(ignored)
    events = _events(table, rows / rate_hz, 1 / rate_hz)
    return Capture(path, rate_hz, float(times_s[0]), columns, {}, events, hole, notes)


def _rate_hz(times_s: NDArray[np.float64], rows: NDArray[np.int_], table: Table) -> float:
    rate_hz = float(rows[-1] / times_s[-1])
    drift = np.abs(times_s * rate_hz - rows)
    if drift.max() > 2:
        raise UserError(
            f"{table.path}, near line {table.lines[drift.argmax()]}: the rate changes. Resample it."
        )
    if rate_hz < 2:
        raise UserError(
            f"{table.path} would have {rate_hz:.3g} samples a second. "
            "If its time is in milliseconds, name that column `time_ms`."
        )
    is_whole = abs(times_s[-1] * round(rate_hz) - rows[-1]) <= 2 * drift.max() + 1e-6
    return float(round(rate_hz)) if is_whole else rate_hz


def _events(table: Table, times_s: NDArray[np.float64], step_s: float) -> tuple[Annotation, ...]:
    """Each run of one label is an event. A single row has no duration."""
    events = []
    for cells in (np.array(cells) for name, cells in table.texts.items() if is_label_column(name)):
        starts = np.flatnonzero(np.concatenate(([True], cells[1:] != cells[:-1])))
        for start, count in zip(starts, np.diff(starts, append=len(cells)), strict=True):
            if cells[start] not in ("", "0", "0.0"):
                events.append(
                    Annotation(float(times_s[start]), float(count * step_s * (count > 1)), str(cells[start]))
                )
    return tuple(sorted(events, key=lambda event: event.onset_s))
