"""C3D: markers, analog channels and events, through ezc3d."""

import struct
from pathlib import Path
from typing import Any

import numpy as np

from gaitloop.errors import UserError
from gaitloop.files.capture import Capture
from gaitloop.files.recording import Annotation

_BLOCK = 512
_KEY, _INTEL = 0x50, 84
_HEADER = struct.Struct("<BBHHHHHfH")


def read_c3d(path: Path) -> Capture:
    """Markers are interpolated to the rate of the analog channels, if there are any."""
    try:
        import ezc3d
    except ImportError:
        raise UserError(f"Reading {path} needs ezc3d. Install it: pip install 'gaitloop[c3d]'") from None
    _check_whole(path)
    try:
        return _capture(path, ezc3d.c3d(str(path)))
    except (OSError, RuntimeError, ValueError, LookupError, ZeroDivisionError) as error:
        raise UserError(f"{path} is damaged ({str(error).partition(chr(10))[0][:200]}).") from None


def _check_whole(path: Path) -> None:
    """ezc3d would read a truncated file as a shorter trial."""
    with path.open("rb") as file:
        head = file.read(_BLOCK)
        if len(head) < _BLOCK or head[1] != _KEY or not head[0]:
            raise UserError(f"{path} is not in the C3D format, despite its name.")
        file.seek((head[0] - 1) * _BLOCK + 3)
        processor = file.read(1)
    if processor and processor[0] != _INTEL:
        return
    _, _, points, analogs, first, last, _, scale, start = _HEADER.unpack_from(head)
    frame_bytes = (4 * points + analogs) * (4 if scale < 0 else 2)
    if path.stat().st_size < (start - 1) * _BLOCK + (last - first + 1) * frame_bytes:
        raise UserError(f"{path} is truncated: it ends before its data does. Copy it again.")


def _capture(path: Path, c3d: Any) -> Capture:
    def parameter(group: str, name: str) -> Any:
        return c3d["parameters"].get(group, {}).get(name, {}).get("value", [])

    points, analogs = c3d["data"]["points"][:3], c3d["data"]["analogs"][0]
    frames, frame_hz = points.shape[2], float(c3d["header"]["points"]["frame_rate"])
    rate_hz = float(c3d["header"]["analogs"]["frame_rate"]) if analogs.size else frame_hz
    if not (points.size or analogs.size) or not min(rate_hz, frame_hz) > 0:
        raise UserError(f"{path} holds no samples.")
    start_s = c3d["header"]["points"]["first_frame"] / frame_hz
    at_frames = np.arange(analogs.shape[1] if analogs.size else frames) * frame_hz / rate_hz
    columns, units = {}, {}
    for index, label in enumerate(parameter("POINT", "LABELS")[: points.shape[1]]):
        for axis, values in zip("xyz", points[:, index], strict=True):
            columns[f"{label}_{axis}"] = np.interp(at_frames, np.arange(frames), values)
            units[f"{label}_{axis}"] = next(iter(parameter("POINT", "UNITS")), "mm")
    analog_units = dict(enumerate(parameter("ANALOG", "UNITS")))
    for index, (label, values) in enumerate(zip(parameter("ANALOG", "LABELS"), analogs, strict=False)):
        name = f"{label} {index + 1}" if label in columns else label
        columns[name], units[name] = values, analog_units.get(index, "")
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
    return Capture(path, rate_hz, start_s, columns, units, tuple(sorted(events, key=lambda e: e.onset_s)))
