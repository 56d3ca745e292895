"""What the decoder benchmarks share: the data folder, signals for the peers, and tables.

Import it before NumPy, so that every contender computes on one thread, as `gaitloop` does.
"""

import os

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import sys  # noqa: E402
from dataclasses import replace  # noqa: E402
from pathlib import Path  # noqa: E402

import numpy as np  # noqa: E402
from scipy.signal import butter, sosfilt  # noqa: E402

from gaitloop.decoder.offline import decode  # noqa: E402


def data_folder(name):
    """One data set under GAITLOOP_TEST_DATA."""
    root = os.environ.get("GAITLOOP_TEST_DATA")
    if not root or not (Path(root) / name).is_dir():
        sys.exit(f"Set GAITLOOP_TEST_DATA to the folder of real recordings that holds {name}/.")
    return Path(root) / name


def decode_blind(model, recording, annotations=()):
    """The time of each output, and the outputs. The decoder sees only the annotations given here."""
    outputs = list(decode(model, replace(recording, annotations=tuple(annotations))))
    return np.array([output.sample for output in outputs]) / recording.rate_hz, outputs


def band_passed(recording, band_hz, order=4):
    """Causally filtered, shaped (channels, samples) as MNE and pyRiemann expect."""
    samples = recording.samples.T.astype(float)
    sections = butter(order, band_hz, "bandpass", fs=recording.rate_hz, output="sos")
    return sosfilt(sections, samples - samples[:, :1])


def windows_ending(signal, rate_hz, ends_s, length_s):
    """Shaped (windows, channels, samples)."""
    length = round(length_s * rate_hz)
    return np.array([signal[:, end - length : end] for end in (round(t * rate_hz) for t in ends_s)])


def print_table(title, rows):
    """`rows` maps each contender to its figures by column. Prints Markdown, to paste into the docs."""
    columns = list(dict.fromkeys(column for figures in rows.values() for column in figures))
    print(f"\n{title}\n\n| | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for name, figures in rows.items():
        cells = [figures.get(column, "") for column in columns]
        print(f"| {name} | {' | '.join(f'{c:.3f}' if isinstance(c, float) else str(c) for c in cells)} |")
    sys.stdout.flush()
