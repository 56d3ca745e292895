"""FIF, the format of MNE itself."""

import struct
from pathlib import Path

from gaitloop.errors import UserError
from gaitloop.files.recording import OpenRecording
from gaitloop.files.through_mne import from_raw, quiet_mne
from gaitloop_proto.messages import Channel

_TAG = struct.Struct(">iiIi")
_FILE_ID, _BLOCK_START, _BLOCK_END = 100, 104, 105
_UNITS = {107: "V", 112: "T", 201: "T/m"}


def open_fif(path: Path) -> OpenRecording:
    _check_whole(path)
    with quiet_mne(path) as mne:
        raw = mne.io.read_raw_fif(path)
        channels, scales = [], []
        for name, kind, details in zip(raw.ch_names, raw.get_channel_types(), raw.info["chs"], strict=True):
            if kind in ("eeg", "eog", "emg"):
                channels.append(Channel(name=name, kind=kind, unit="uV"))
            elif kind == "stim":
                channels.append(Channel(name=name, kind="trigger", unit=""))
            else:
                channels.append(Channel(name=name, kind="other", unit=_UNITS.get(details["unit"], "")))
            scales.append(1e6 if channels[-1].unit == "uV" else 1.0)
        return from_raw(path, raw, channels, scales)


def _check_whole(path: Path) -> None:
    """Every block that opens must close: MNE would read a truncated file as a shorter recording."""
    size, position, depth, closed = path.stat().st_size, 0, 0, False
    with path.open("rb") as file:
        if int.from_bytes(file.read(4), "big") != _FILE_ID:
            raise UserError(f"{path} is not in the FIF format, despite its name.")
        while position + _TAG.size <= size:
            file.seek(position)
            kind, _, length, following = _TAG.unpack(file.read(_TAG.size))
            depth += (kind == _BLOCK_START) - (kind == _BLOCK_END)
            closed = closed or kind == _BLOCK_END
            if following < 0:
                break
            position = max(following, position + _TAG.size + length)
    if depth or not closed:
        raise UserError(f"{path} is truncated: it ends before its data does. Copy it again.")
