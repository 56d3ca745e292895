"""From blocks of samples to the network's inputs, one step a block. Training runs this too.

Each input comes from a lane: a mix of channels, a filter, a rectifier or none, and a smoother. A recursive
filter acts on a whole block as one matrix, so a step costs the same few calls whatever the lanes are.
"""

from typing import NamedTuple

import numpy as np

from gaitloop.decoder.live import Floats, Samples

FLOOR, CEILING = 0.003, 6.0
"""Of a lane, in units of its high level in training."""


class Lanes(NamedTuple):
    """Each array is by lane first."""

    mixing: Floats
    filters: Floats
    """From a block and then the state, to the filtered block and the next state."""
    is_high_passed: Floats
    is_rectified: Floats
    smoothers: Floats
    """From a block and then the state, to one value and the next state."""
    is_magnitude: Floats
    """Otherwise it is a signed wave."""
    is_muscle: Floats
    tops: Floats
    """The high level in training."""

    @property
    def block(self) -> int:
        return int(self.smoothers.shape[2] - self.smoothers.shape[1] + 1)

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return np.where(self.is_magnitude, FLOOR, -CEILING), np.full(len(self.tops), CEILING)

    @property
    def powers(self) -> Floats:
        """A root evens out strong and weak bursts."""
        return np.where(self.is_magnitude, 0.4, 1.0)

    def features(self, levels: Floats) -> Floats:
        return np.asarray(np.clip(levels, *self.bounds) ** self.powers)


class FrontEnd:
    def __init__(self, lanes: Lanes, first: Samples) -> None:
        """`first` is the first sample. Taking it off spares the high-pass filters an electrode's offset."""
        self._lanes, block = lanes, lanes.block
        self._mixing = lanes.mixing / lanes.tops[:, None]
        self._offsets = (self._mixing @ first * lanes.is_high_passed)[:, None].repeat(block, axis=1)
        self._signs = np.where(lanes.is_rectified, -1.0, 1.0)[:, None].repeat(block, axis=1)
        self._buffers = [
            np.zeros((len(lanes.tops), size, 1))
            for size in (*lanes.filters.shape[1:], lanes.smoothers.shape[2], lanes.smoothers.shape[1])
        ]
        mixed, filtered, rectified, smoothed = (buffer[..., 0] for buffer in self._buffers)
        self._blocks = mixed[:, :block], filtered[:, :block], rectified[:, :block]
        self._states = (mixed[:, block:], filtered[:, block:]), (rectified[:, block:], smoothed[:, 1:])
        self._levels: Floats = smoothed[:, 0]

    def step(self, block: Samples) -> Floats:
        """Each lane's level at the end of the block. The next step overwrites it."""
        (mixed, filtered, rectified), buffers = self._blocks, self._buffers
        np.subtract(self._mixing.dot(block.T), self._offsets, out=mixed)
        np.matmul(self._lanes.filters, buffers[0], out=buffers[1])
        np.maximum(filtered, filtered * self._signs, out=rectified)
        np.matmul(self._lanes.smoothers, buffers[2], out=buffers[3])
        for state, following in self._states:
            state[...] = following
        return self._levels


def levels_of(lanes: Lanes, samples: Samples) -> Floats:
    """By step and lane, for one unbroken stretch."""
    front, size = FrontEnd(lanes, samples[0]), lanes.block
    return np.array(
        [front.step(samples[at : at + size]).copy() for at in range(0, len(samples) - size + 1, size)]
    )
