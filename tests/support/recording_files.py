"""Writes small recordings with known content."""

import mne
import numpy as np


def write_fif(path, samples_uv, rate_hz, names=None, kinds="eeg", annotations=(), first_samp=0, date=None):
    """`annotations` are (seconds from the first sample, duration, label)."""
    names = names or [f"E{index}" for index in range(samples_uv.shape[1])]
    with mne.use_log_level("error"):
        info = mne.create_info(names, rate_hz, kinds)
        scales = [1 if kind in ("stim", "misc") else 1e-6 for kind in info.get_channel_types()]
        raw = mne.io.RawArray((samples_uv * scales).T, info, first_samp=first_samp)
        raw.set_meas_date(date)
        if annotations:
            raw.set_annotations(mne.Annotations(*zip(*annotations, strict=True)))
        raw.save(path)
    return path


def write_edf(path, signals, seconds, declared_records=None):
    """`signals` are (label, unit, integer values), stored unscaled. A `.bdf` path gives BDF."""
    width, magic = (3, b"\xffBIOSEMI") if path.suffix == ".bdf" else (2, b"0       ")
    labels, units, values = zip(*signals, strict=True)
    count, top = len(signals), 2 ** (8 * width - 1)
    fields = [(80, ["", ""]), (8, ["01.01.20", "00.00.00", 256 * (count + 1)]), (44, [""])]
    fields += [(8, [declared_records or seconds, 1]), (4, [count]), (16, labels), (80, [""] * count)]
    fields += [(8, units), *[(8, [limit] * count) for limit in (-top, top - 1) * 2], (80, [""] * count)]
    fields += [(8, [len(each) // seconds for each in values]), (32, [""] * count)]
    header = "".join(str(text).ljust(size) for size, texts in fields for text in texts)
    records = np.hstack([np.asarray(each).reshape(seconds, -1) for each in values]).astype("<i4")
    path.write_bytes(magic + header.encode("latin1") + records.view("u1").reshape(-1, 4)[:, :width].tobytes())
    return path
