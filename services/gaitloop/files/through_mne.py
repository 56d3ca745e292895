"""What the formats that MNE reads have in common."""

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitloop.errors import UserError
from gaitloop.files.recording import Annotation, OpenRecording
from gaitloop_proto.messages import Channel

_TRIGGER_BLOCK = 2**20


@contextmanager
def quiet_mne(path: Path) -> Iterator[Any]:
    """MNE, silenced. Whatever it raises becomes one message about the file."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import mne

        try:
            with mne.use_log_level("critical"):
                yield mne
        except UserError:
            raise
        except Exception as error:  # Its parsers raise all kinds, even bare Exception.
            cause = str(error).partition("\n")[0][:200] or type(error).__name__
            raise UserError(f"{path} is damaged, or is not a continuous recording ({cause}).") from None


def from_raw(
    path: Path, raw: Any, channels: Sequence[Channel], scales: Sequence[float], trigger_mask: int = -1
) -> OpenRecording:
    """Call inside `quiet_mne`. `scales` turn MNE's values into each channel's unit."""
    rate_hz = float(raw.info["sfreq"])
    if not (raw.n_times and channels and 0 < rate_hz < math.inf):
        raise UserError(f"{path} holds no samples.")

    def read(start: int, stop: int) -> NDArray[np.float32]:
        with quiet_mne(path):
            samples = np.ascontiguousarray(raw[:, start:stop][0].T * scales, np.float32)
        if not np.isfinite(samples).all():
            row, column = np.argwhere(~np.isfinite(samples))[0]
            where = f"channel {channels[column].name} at {(start + row) / rate_hz:.2f} s"
            raise UserError(f"{path} has a sample that is NaN or infinite ({where}). Repair or cut it out.")
        return samples

    # MNE counts onsets from the start of the acquisition, which a cropped file does not begin with.
    annotations = [
        Annotation(max(float(each["onset"] - raw.first_time), 0.0), float(each["duration"]), str(label))
        for each, label in zip(raw.annotations, raw.annotations.description, strict=True)
    ]
    events = {
        event
        for index, channel in enumerate(channels)
        if channel.kind == "trigger"
        for event in _trigger_events(raw, index, trigger_mask)
    }
    # A file may hold an event both ways, and it must count once.
    events -= {(round(each.onset_s * rate_hz), each.label) for each in annotations}
    annotations += [Annotation(sample / rate_hz, 0.0, label) for sample, label in sorted(events)]
    annotations.sort(key=lambda each: each.onset_s)
    return OpenRecording(path.name, rate_hz, tuple(channels), int(raw.n_times), tuple(annotations), read)


def _trigger_events(raw: Any, channel: int, mask: int) -> Iterator[tuple[int, str]]:
    """Each change to a code other than zero. The level at the first sample is no change."""
    for start in range(0, raw.n_times, _TRIGGER_BLOCK):
        codes = np.rint(raw[channel, start : start + _TRIGGER_BLOCK + 1][0][0]).astype(np.int64) & mask
        for index in np.flatnonzero((codes[1:] != codes[:-1]) & (codes[1:] != 0)) + 1:
            yield start + int(index), str(codes[index])
