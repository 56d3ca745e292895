"""Recordings with known answers for the analyses."""

import numpy as np
from scipy.signal import butter, sosfilt

from gaitloop.files.recording import Annotation, Recording
from gaitloop_proto.messages import Channel

RATE_HZ = 128.0
GRID = ("FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4")
AT_CZ = np.array([0.1, 0.5, 0.1, 0.2, 1, 0.2, 0.1, 0.5, 0.1])
AT_C3 = np.array([0.5, 0.1, 0, 1, 0.2, 0, 0.5, 0.1, 0])
GAIT_LABELS = ("RHS", "Left Foot Off", "heel_strike/left", "right_toe_off")


def recording(samples, names, notes=(), kind="eeg", rate_hz=RATE_HZ):
    channels = tuple(Channel(name=name, kind=kind, unit="uV") for name in names)
    notes = tuple(Annotation(float(onset_s), 0.0, label) for onset_s, label in sorted(notes))
    return Recording("planted", rate_hz, channels, samples.astype(np.float32), notes)


def bump(times, at, width):
    return np.exp(-0.5 * ((times - at) / width) ** 2)


def walking(seed=0, burst_uv=12.0, artifact_uv=0.0):
    """A 20 Hz burst on C3 at each right toe off, which wanders between 50 and 74% of strides that vary."""
    random = np.random.default_rng(seed)
    lengths_s = random.uniform(1.3, 1.7, 40)
    starts_s = 2 + np.cumsum(lengths_s) - lengths_s
    shares = np.column_stack(
        [np.tile([0, 0.12, 0.45], (40, 1)), random.permutation(np.linspace(0.5, 0.74, 40))]
    )
    events_s = starts_s[:, None] + shares * lengths_s[:, None]
    times_s = np.arange(0, starts_s[-1] + 3, 1 / RATE_HZ)
    samples = random.normal(0, 5, (len(times_s), 2))
    samples[:, 0] += (
        burst_uv * bump(times_s[:, None], events_s[:, 3], 0.05).sum(1) * np.sin(40 * np.pi * times_s)
    )
    samples[:, 1] += random.normal(0, artifact_uv, len(times_s)) * bump(times_s[:, None], starts_s, 0.06).sum(
        1
    )
    notes = [note for stride in events_s for note in zip(stride, GAIT_LABELS, strict=True)]
    return recording(samples, ("C3", "C4"), notes)


def attempting(seed=0, strength=1.0):
    """A 10 Hz rhythm at C3 that halves in amplitude, and -10 µV at Cz, under noise common to all channels."""
    random = np.random.default_rng(seed)
    onsets_s = 6 + 8.0 * np.arange(30)
    times_s = np.arange(0, onsets_s[-1] + 6, 1 / RATE_HZ)
    since_s = (times_s - 2) % 8 - 4
    rhythm = 10 * np.sin(2 * np.pi * 10.3 * times_s) * (1 - 0.5 * strength * (abs(since_s - 1) < 1.4))
    common = sosfilt(butter(1, 8, fs=RATE_HZ, output="sos"), random.normal(0, 60, len(times_s)))
    samples = random.normal(0, 2, (len(times_s), len(GRID))) + common[:, None] + 5000
    samples += np.outer(rhythm, AT_C3) + np.outer(-10 * strength * bump(since_s, 0.5, 0.3), AT_CZ)
    return recording(samples, GRID, [(onset_s, "attempt") for onset_s in onsets_s])


def vibrated(seed=0, n100_uv=-5.0, p200_uv=4.0, p300_uv=6.0):
    random = np.random.default_rng(seed)
    times_s = np.arange(0, 152, 1 / RATE_HZ)
    since_s = times_s % 1
    samples = random.normal(0, 6, (len(times_s), len(GRID)))
    samples += np.outer(n100_uv * bump(since_s, 0.11, 0.018) + p200_uv * bump(since_s, 0.2, 0.02), AT_CZ)
    samples += np.outer(p300_uv * bump(since_s, 0.34, 0.03), [0.5, 1.5, 0.5, 0.3, 1, 0.3, 0, 0.3, 0])
    notes = [
        (onset_s + late_s, f"vibration/{part}")
        for onset_s in range(1, 151)
        for late_s, part in ((0, "heel"), (0.45, "forefoot"))
    ]
    return recording(samples, GRID, notes)


def legs(seed=0, gain=1.0, early_s=None):
    """Two decisions. The legs move from 0.8 s after each, and one muscle may fire before the second."""
    random, rate_hz = np.random.default_rng(seed), 1000.0
    times_s = np.arange(0, 50, 1 / rate_hz)
    strikes_s = np.concatenate([start_s + 0.8 + 1.5 * np.arange(9) for start_s in (5, 30)])
    bursts = np.repeat(10 * gain * (abs(times_s[:, None] - strikes_s - 0.2) < 0.2).sum(1)[:, None], 2, axis=1)
    if early_s:
        bursts[abs(times_s - (30 - early_s + 0.15)) < 0.15, 1] = 10
    samples = random.normal(0, 1, bursts.shape) * (1 + bursts) + 50 * np.sin(2 * np.pi * times_s)[:, None]
    notes = [(5, "command/walk"), (30, "command/walk"), *((at_s, "RHS") for at_s in strikes_s)]
    return recording(samples, ("quadriceps", r"tibialis $\a$"), notes, "emg", rate_hz)
