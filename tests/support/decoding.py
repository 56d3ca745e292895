"""Small recordings and a model that train in a moment."""

from functools import cache

import numpy as np

from gaitloop.decoder.training import train
from gaitloop.files.recording import Annotation, Recording
from gaitloop_proto.messages import Channel

RATE_HZ = 100.0
BLOCK_S = 5.0


def eeg_channels(*names):
    return tuple(Channel(name=name, kind="eeg", unit="uV") for name in names)


def blocks_recording(seed=0, blocks=10, rhythm_uv=15.0, names=("C3", "Cz", "C4")):
    """Noise, and on Cz a 21 Hz rhythm that is there in `idle` blocks and gone in `walk` blocks."""
    times_s = np.arange(round(blocks * BLOCK_S * RATE_HZ)) / RATE_HZ
    samples = np.random.default_rng(seed).normal(0, 10, (len(times_s), len(names)))
    samples[:, 1] += rhythm_uv * np.sin(2 * np.pi * 21 * times_s) * (times_s // BLOCK_S % 2 == 0)
    notes = tuple(Annotation(i * BLOCK_S, BLOCK_S, ("idle", "walk")[i % 2]) for i in range(blocks))
    return Recording(f"take{seed}", RATE_HZ, eeg_channels(*names), samples.astype(np.float32), notes)


@cache
def small_model():
    return train("walk-idle", [blocks_recording()])
