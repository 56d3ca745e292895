"""Opens a recording of any known format."""

from collections.abc import Callable
from pathlib import Path

from gaitloop.errors import UserError
from gaitloop.files.edf import open_bdf, open_edf
from gaitloop.files.fif import open_fif
from gaitloop.files.motion import CAPTURES
from gaitloop.files.recording import OpenRecording, Recording
from gaitloop.files.tape import open_tape


def _open_capture(path: Path) -> OpenRecording:
    return CAPTURES[path.suffix.lower()](path).opened()


FORMATS: dict[str, Callable[[Path], OpenRecording]] = {".edf": open_edf, ".bdf": open_bdf, ".fif": open_fif}
FORMATS |= {".mcap": open_tape} | dict.fromkeys(CAPTURES, _open_capture)


def read_recording(path: Path) -> Recording:
    """The whole recording, with EEG, EOG and EMG in microvolts. A bad file is a `UserError`."""
    return open_recording(path).load()


def open_recording(path: Path) -> OpenRecording:
    try:
        if not path.exists():
            raise UserError(f"{path} does not exist.")
        if not path.is_file():
            raise UserError(f"{path} is not a file; give a recording ({', '.join(FORMATS)}).")
        if path.suffix.lower() not in FORMATS:
            raise UserError(f"{path} is not a type of recording that gaitloop reads ({', '.join(FORMATS)}).")
        if path.stat().st_size == 0:
            raise UserError(f"{path} is empty.")
        return FORMATS[path.suffix.lower()](path)
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from None
