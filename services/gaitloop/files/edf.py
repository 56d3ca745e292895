"""EDF and BDF. MNE reads the samples, but it accepts a truncated file and takes unknown units for volts."""

import re
from dataclasses import dataclass
from pathlib import Path

from gaitloop.errors import UserError
from gaitloop.files.recording import OpenRecording
from gaitloop.files.through_mne import from_raw, quiet_mne
from gaitloop_proto.messages import Channel

_HEADER_BYTES = 256
# BioSemi keeps the amplifier's status in the bits above these.
_TRIGGER_BITS = 0xFFFF
_MICRO = ("uV", "\xb5V", "\x83\xcaV")
_MNE_SCALES = dict.fromkeys(_MICRO, 1e-6) | {"mV": 1e-3}
_MICROVOLTS = {unit.lower(): 1.0 for unit in (*_MICRO, "\xc2\xb5V", "\xce\xbcV", "microV", "")}
_MICROVOLTS |= {"nv": 1e-3, "mv": 1e3, "v": 1e6}
_NOT_EEG = re.compile(
    r"E[CK]G|^(POL|ERG|GSR|RESP|PLET|TEMP|S[AP]O2|ACC|GYR|AUX|MISC|EVENT|MARK|LIGHT|SOUND|DC\d)", re.I
)


@dataclass(frozen=True)
class _Signal:
    unit: str
    samples_per_record: int


def open_edf(path: Path) -> OpenRecording:
    return _open(path, "EDF", b"0", sample_bytes=2)


def open_bdf(path: Path) -> OpenRecording:
    return _open(path, "BDF", b"\xffBIOSEMI", sample_bytes=3)


def _open(path: Path, kind: str, magic: bytes, sample_bytes: int) -> OpenRecording:
    signals = _checked_signals(path, kind, magic, sample_bytes)
    # Slower channels are resampled, which is right only when done in one piece.
    preload = len({signal.samples_per_record for signal in signals}) > 1
    with quiet_mne(path) as mne:
        read_raw = getattr(mne.io, f"read_raw_{kind.lower()}")
        try:
            raw = read_raw(path, preload=preload)
        except Exception:  # Annotations should be UTF-8, but older recorders write Latin-1.
            raw = read_raw(path, preload=preload, encoding="latin1")
        described = [
            _describe(name, signal.unit, mne_type)
            for name, signal, mne_type in zip(raw.ch_names, signals, raw.get_channel_types(), strict=True)
        ]
        channels, scales = zip(*described, strict=True)
        return from_raw(path, raw, channels, scales, _TRIGGER_BITS)


def _describe(name: str, unit: str, mne_type: str) -> tuple[Channel, float]:
    """These formats have no channel kinds, so the name and the unit must tell."""
    if mne_type == "stim":
        return Channel(name=name, kind="trigger", unit=""), 1.0
    as_stored = 1 / _MNE_SCALES.get(unit, 1.0)
    microvolts = _MICROVOLTS.get(unit.lower())
    if microvolts is not None:
        if "EOG" in name.upper():
            return Channel(name=name, kind="eog", unit="uV"), as_stored * microvolts
        if "EMG" in name.upper():
            return Channel(name=name, kind="emg", unit="uV"), as_stored * microvolts
        if not _NOT_EEG.search(name):
            return Channel(name=name, kind="eeg", unit="uV"), as_stored * microvolts
    return Channel(name=name, kind="other", unit="uV" if unit in _MICRO else unit), as_stored


def _checked_signals(path: Path, kind: str, magic: bytes, sample_bytes: int) -> list[_Signal]:
    """The signals that hold samples, once the file is known to be as long as its header says."""
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header[:8].strip(b" \0") != magic:
            raise UserError(f"{path} is not in the {kind} format, despite its name.")
        try:
            count = int(_text(header[252:256])) if size >= _HEADER_BYTES else 0
            data_bytes = size - _HEADER_BYTES * (count + 1)
            if data_bytes < 0:
                raise UserError(f"{path} is truncated: it ends inside its header. Copy it again.")
            table = file.read(_HEADER_BYTES * count)

            def column(offset: int, width: int) -> list[str]:
                return [_text(table[offset * count + row * width :][:width]) for row in range(count)]

            records, lengths = int(_text(header[236:244])), [int(text) for text in column(216, 8)]
            present = data_bytes // (sum(lengths) * sample_bytes)
        except (ValueError, ZeroDivisionError):
            raise UserError(f"{path} is damaged: its {kind} header cannot be read.") from None
    if present < records:  # A recorder that was not stopped leaves -1, and what it wrote is good.
        raise UserError(f"{path} is truncated: it holds {present} of its {records} records. Copy it again.")
    signals = [
        _Signal(unit, length)
        for label, unit, length in zip(column(0, 16), column(96, 8), lengths, strict=True)
        if label not in ("EDF Annotations", "BDF Annotations")
    ]
    if not (present and signals):
        raise UserError(f"{path} holds no samples.")
    return signals


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].strip().decode("latin1")
