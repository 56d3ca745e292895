"""The one reader of delimited text: a header, then rows of numbers."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from gaitloop.errors import UserError
from gaitloop.files.text import decimal_mark, is_missing, is_numeric, number, read_text

_DELIMITERS = "\t;,| "
_SAMPLED_LINES = 200

Row = tuple[int, list[str]]
"""A line's number and its cells."""


@dataclass(frozen=True)
class Table:
    path: Path
    names: list[str]
    values: NDArray[np.float64]
    """By row and column. An empty cell is NaN."""
    lines: list[int]
    """Where each row is in the file."""
    above: list[list[str]]
    """The cells of each line above the numbers, the header included."""
    texts: dict[str, list[str]] = field(default_factory=dict)
    """The columns that hold no numbers."""
    notes: list[str] = field(default_factory=list)
    """What had to be assumed."""


def column_key(name: str) -> str:
    """`Time (s)` and ` TIME_S` both give `time_s`."""
    return re.sub(r"[\W_]+", "_", name.casefold()).strip("_")


def read_table(path: Path, header: Callable[[list[list[str]]], list[str]] | None = None) -> Table:
    """`header` makes the names from the lines above the numbers, for a format whose rows may end early."""
    text, code_page_assumed = read_text(path)
    lines = [(at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip(_DELIMITERS + '"')]
    if not lines:
        raise UserError(f"{path} is empty.")
    sample = lines[:_SAMPLED_LINES] + lines[_SAMPLED_LINES:][-_SAMPLED_LINES:]
    delimiter = max(_DELIMITERS, key=lambda each: _evidence(_split(sample, each, path)))
    rows = _split(lines, delimiter, path)
    first = _first_data_row(rows, path)
    above = [cells for _, cells in rows[:first]]
    body = [row for row in rows[first:] if not _is_comment(row[1])]
    names = header(above) if header else _header(above, body, path)
    if repeated := next((line for line, cells in body if cells == above[-1]), None):
        raise UserError(f"{path}, line {repeated}: the header comes again. Give one table in each file.")
    unfinished = not text.endswith("\n") and body[-1][0] == text.count("\n") + 1
    _even_out(body, len(names), path, may_end_early=header is not None, unfinished=unfinished)

    mark = decimal_mark(((line, cell) for line, cells in body for cell in cells), delimiter, path)
    line_numbers = [line for line, _ in body]
    numbers: dict[str, NDArray[np.float64]] = {}
    texts: dict[str, list[str]] = {}
    notes, seen = [], set()
    for name, cells in zip(names, zip(*(cells for _, cells in body), strict=True), strict=True):
        if not name:  # A row index, or a spreadsheet's margin.
            continue
        if name.casefold() in seen:
            raise UserError(f"{path} has two columns named {name!r}. Rename one.")
        seen.add(name.casefold())
        if any(map(is_numeric, cells)) and not is_label_column(name):
            numbers[name] = _numbers(cells, mark, name, line_numbers, path)
        elif all(map(is_missing, cells)) and not is_label_column(name):
            numbers[name] = np.full(len(cells), np.nan)
        else:
            texts[name] = list(cells)
    if not numbers:
        raise UserError(f"{path} has no named column of numbers.")
    words = [*names, *(cell for cells in texts.values() for cell in cells)]
    if code_page_assumed and (word := next((each for each in words if not each.isascii()), None)):
        notes.append(f"it is not UTF-8, and was read as Windows-1252. If {word!r} is wrong, save it as UTF-8")
    if unfinished and len(body) > 2 and len(body[-1][1][-1]) < min(len(row[-1]) for _, row in body[-9:-1]):
        notes.append(f"line {body[-1][0]} has no line end and a short last value: the file may be truncated")
    return Table(
        path, list(numbers), np.column_stack(list(numbers.values())), line_numbers, above, texts, notes
    )


def is_label_column(name: str) -> bool:
    return column_key(name) in ("event", "events", "label", "marker", "annotation", "trigger")


def _split(lines: list[tuple[int, str]], delimiter: str, path: Path) -> list[Row]:
    rows = []
    for at, line in lines:
        if delimiter == " ":
            cells = line.split()
        elif '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise UserError(f"{path}, line {at} is not a row of a table ({error}).") from None
        else:
            cells = line.split(delimiter)
        rows.append((at, [cell.strip() for cell in cells]))
    return rows


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return len(cells) > 1 and 2 * sum(map(is_numeric, filled)) >= max(len(filled), 1)


def _is_comment(cells: list[str]) -> bool:
    """A row that starts with a spreadsheet's `#REF!` is damaged data, and must not be skipped."""
    return cells[0].startswith("#") and not _is_data(cells)


def _evidence(rows: list[Row]) -> tuple[bool, float]:
    """The right delimiter splits the header too, and leaves numbers between."""
    has_header = any(len(cells) > 1 and not _is_data(cells) for _, cells in rows)
    shares = [
        sum(is_numeric(c) or is_missing(c) for c in cells) / len(cells)
        for _, cells in rows
        if _is_data(cells)
    ]
    return has_header and bool(shares), round(sum(shares) / len(rows), 2)


def _first_data_row(rows: list[Row], path: Path) -> int:
    """A title may hold numbers too, so the data starts below the last line of names near the top."""
    top = [cells for _, cells in rows[:_SAMPLED_LINES]]
    filled = [sum(map(bool, cells)) if _is_data(cells) else 0 for cells in top]
    if not any(filled):
        raise UserError(f"{path} has no rows of numbers in two or more columns.")
    start = next(index for index, count in enumerate(filled) if count > max(filled) / 2)
    while start and filled[start - 1]:
        start -= 1
    if start + 1 < len(top) and not filled[start + 1] and not any(map(is_numeric, top[start + 1])):
        start = next((index for index in range(start + 1, len(top)) if filled[index]), start)
    return start


def _header(above: list[list[str]], body: list[Row], path: Path) -> list[str]:
    width = max(sum(map(bool, cells)) for _, cells in body[:_SAMPLED_LINES])
    wide = [cells for cells in above if sum(map(bool, cells)) >= max(width - 1, 2)] or above[-1:]
    if not wide:
        raise UserError(f"{path} has no header. Name the columns in a line above the numbers.")
    names, units = wide[-1], [""] * len(wide[-1])
    is_unit = re.compile(
        r"[(\[]?(m?s|sec|[uµμm]?v|deg|°|rad|n|[mc]?m|%|km/h|-|)[)\]]?", re.IGNORECASE
    ).fullmatch
    if len(wide) > 1 and len(wide[-2]) == len(names) and all(map(is_unit, names)):
        names, units = wide[-2], names
    units = [unit.strip("()[]-") for unit in units]
    names = [
        f"{name} ({unit})" if unit and not column_key(name).endswith(f"_{column_key(unit)}") else name
        for name, unit in zip(names, units, strict=True)
    ]
    names[0] = names[0].lstrip("#% ")
    while names and not names[-1]:
        names.pop()
    return names


def _even_out(body: list[Row], width: int, path: Path, may_end_early: bool, unfinished: bool) -> None:
    for line, cells in body:
        is_last = line == body[-1][0]
        if len(cells) < width and is_last and (unfinished or not may_end_early):
            raise UserError(
                f"{path} is truncated: its last row, line {line}, has {len(cells)} of {width} cells. "
                "Copy it again, or remove that line."
            )
        if any(cells[width:]) or (len(cells) < width and not may_end_early):
            raise UserError(f"{path}, line {line} has {len(cells)} cells, but the header names {width}.")
        cells[:] = cells[:width] + [""] * (width - len(cells))


def _numbers(
    cells: tuple[str, ...], mark: str, name: str, lines: list[int], path: Path
) -> NDArray[np.float64]:
    if mark == ".":
        try:
            if np.isfinite(values := np.array(cells, float)).all():
                return values
        except ValueError:
            pass
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            values[index] = number(cell, mark)
        except ValueError:
            values[index] = np.inf
        if np.isinf(values[index]):
            hint = f" (the file's decimal mark is {mark!r})" if is_numeric(cell) else ""
            raise UserError(f"{path}, line {lines[index]}: {name} must be a number, not {cell!r:.40}{hint}.")
    return values
