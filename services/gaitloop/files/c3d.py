"""C3D: markers, analog channels and events, through ezc3d."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop.errors import UserError
from gaitloop.files.capture import Capture
from gaitloop.files.checks import cause_of, check_size, extra, not_format, truncated
from gaitloop.files.recording import Annotation, in_order

MAX_BYTES = 200 * 10**6
"""Lower than for other formats, since ezc3d makes an object of every value."""
_BLOCK = 512
_KEY, _DEC, _MIPS = 0x50, 85, 86
_HEADER = "BBHHHHHIH"
_MODELLED = {"ANGLE": "deg", "FORCE": "N", "MOMENT": "Nmm", "POWER": "W"}


def read_c3d(path: Path) -> Capture:
    """Markers are interpolated to the rate of the analog channels, if there are any."""
    ezc3d = extra("ezc3d", "c3d", path)
    check_size(path, MAX_BYTES)
    _check_whole(path)
    try:
        return _capture(path, ezc3d.c3d(str(path)))
    except (OSError, RuntimeError, ValueError, LookupError, ZeroDivisionError) as error:
        raise UserError(f"{path} is damaged ({cause_of(error)}).") from None


def _check_whole(path: Path) -> None:
    """ezc3d would read a truncated file as a shorter trial."""
    with path.open("rb") as file:
        head = file.read(_BLOCK)
        if head[1:2] != bytes([_KEY]) or not head[0]:
            raise not_format(path, "C3D")
        file.seek((head[0] - 1) * _BLOCK + 3)
        processor = file.read(1)
    if len(head) < _BLOCK or not processor:
        raise truncated(path, "it ends inside its header")
    order = ">" if processor[0] == _MIPS else "<"
    _, _, points, analogs, first, last, _, scale, start = struct.unpack_from(order + _HEADER, head)
    # A negative scale means floats. DEC keeps a float's sign in its first word, and the others at the top.
    is_float = scale & (0x8000 if processor[0] == _DEC else 0x80000000)
    frame_bytes = (4 * points + analogs) * (4 if is_float else 2)
    if path.stat().st_size < (start - 1) * _BLOCK + (last - first + 1) * frame_bytes:
        raise truncated(path)


def _capture(path: Path, c3d: Any) -> Capture:
    def parameter(group: str, name: str) -> Any:
        return c3d["parameters"].get(group, {}).get(name, {}).get("value", [])

    points, analogs = c3d["data"]["points"][:3], c3d["data"]["analogs"][0]
    frame_hz = float(c3d["header"]["points"]["frame_rate"])
    rate_hz = float(c3d["header"]["analogs"]["frame_rate"]) if analogs.size else frame_hz
    if not (points.size or analogs.size) or not min(rate_hz, frame_hz) > 0:
        raise UserError(f"{path} holds no samples.")
    start_s = c3d["header"]["points"]["first_frame"] / frame_hz
    # A model's outputs are stored as if they were markers.
    modelled = {
        label: next(iter(parameter("POINT", f"{kind}_UNITS")), unit)
        for kind, unit in _MODELLED.items()
        for label in parameter("POINT", f"{kind}S")
    }
    columns, units = {}, {}
    labels = [*parameter("POINT", "LABELS"), *parameter("POINT", "LABELS2")]
    for index, label in enumerate(labels[: points.shape[1]]):
        for axis, values in zip("xyz", points[:, index], strict=True):
            columns[f"{label}_{axis}"] = values.astype(np.float32)
            units[f"{label}_{axis}"] = modelled.get(label) or next(iter(parameter("POINT", "UNITS")), "mm")
    clocks = dict.fromkeys(columns if analogs.size else (), lambda samples: samples * frame_hz / rate_hz)
    analog_units = dict(enumerate(parameter("ANALOG", "UNITS")))
    for index, (label, values) in enumerate(zip(parameter("ANALOG", "LABELS"), analogs, strict=False)):
        name = f"{label} {index + 1}" if label in columns else label
        columns[name], units[name] = values.astype(np.float32), analog_units.get(index, "")
    contexts = dict(enumerate(parameter("EVENT", "CONTEXTS")))
    times = np.reshape(parameter("EVENT", "TIMES"), (2, -1)).T
    events = [
        Annotation(
            max(float(60 * minutes + seconds - start_s), 0), 0, f"{contexts.get(at, '')} {label}".strip()
        )
        for at, (label, (minutes, seconds)) in enumerate(
            zip(parameter("EVENT", "LABELS"), times, strict=False)
        )
    ]
    return Capture(path, rate_hz, start_s, columns, units, in_order(events), clocks=clocks)
