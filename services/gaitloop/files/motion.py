"""Plain tables and the formats of gait laboratories: TRC, OpenSim's .mot and .sto, and C3D."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from gaitloop.errors import UserError
from gaitloop.files.c3d import read_c3d
from gaitloop.files.capture import Capture, capture_of
from gaitloop.files.table import Table, read_table


def read_plain(path: Path) -> Capture:
    return capture_of(read_table(path))


def read_opensim(path: Path) -> Capture:
    table = read_table(path)
    preamble = "\n".join(" ".join(cells) for cells in table.above)
    if declared := re.search(r"^(?:nRows\s*=|datarows)\s*(\d+)", preamble, re.MULTILINE | re.IGNORECASE):
        _check_length(table, int(declared[1]))
    return capture_of(table)


def read_trc(path: Path) -> Capture:
    facts: dict[str, str] = {}

    def header(above: list[list[str]]) -> list[str]:
        rows = {cells[0].casefold(): index for index, cells in enumerate(above[:-1])}
        if not {"datarate", "frame#"} <= rows.keys():
            raise UserError(f"{path} is not in the TRC format: it lacks the DataRate or the Frame# line.")
        facts.update(
            zip(map(str.casefold, above[rows["datarate"]]), above[rows["datarate"] + 1], strict=False)
        )
        return [
            "",
            "time",
            *(f"{name}_{axis}" for name in above[rows["frame#"]][2:] if name for axis in "xyz"),
        ]

    table = read_table(path, header)
    try:
        rate_hz, frames, unit = (
            float(facts["datarate"].replace(",", ".")),
            int(facts["numframes"]),
            facts["units"],
        )
    except (KeyError, ValueError):
        raise UserError(f"{path} is damaged: it must give DataRate, NumFrames and Units.") from None
    _check_length(table, frames)
    capture = capture_of(table)
    if not abs(rate_hz / capture.rate_hz - 1) < 0.02:
        raise UserError(f"{path} declares {rate_hz:g} Hz, but its times give {capture.rate_hz:g} Hz.")
    return replace(capture, rate_hz=rate_hz, units=dict.fromkeys(capture.columns, unit), hole="")


def _check_length(table: Table, declared: int) -> None:
    if len(table.values) < declared:
        raise UserError(
            f"{table.path} is truncated: it declares {declared} rows and holds {len(table.values)}. "
            "Copy it again, or correct its header."
        )


PLAIN_SUFFIXES = (".csv", ".tsv", ".txt")
CAPTURES: dict[str, Callable[[Path], Capture]] = dict.fromkeys(PLAIN_SUFFIXES, read_plain) | {
    ".c3d": read_c3d,
    ".trc": read_trc,
    ".mot": read_opensim,
    ".sto": read_opensim,
}
