"""What a network learns from, and the windows that are cut from it."""

from dataclasses import dataclass, replace

import numpy as np

from gaitloop.decoder.drnn.network import Array, Batch

Span = tuple[int, int]


@dataclass(frozen=True)
class Examples:
    """Arrays are by step and column. Targets have about zero mean and unit variance."""

    inputs: Array
    targets: Array
    weights: Array
    spans: tuple[Span, ...]
    """The unbroken stretches to learn from. No window leaves its stretch."""

    @property
    def longest(self) -> int:
        return max(stop - start for start, stop in self.spans)

    def split(self, share: float) -> tuple["Examples", "Examples"]:
        """That first share of each stretch, and the rest."""
        cuts = [(start, start + max(round(share * (stop - start)), 1), stop) for start, stop in self.spans]
        return (
            replace(self, spans=tuple((start, cut) for start, cut, _ in cuts)),
            replace(self, spans=tuple((min(cut, stop - 1), stop) for _, cut, stop in cuts)),
        )

    def random_windows(self, length: int, washout: int, speeds: Array, random: np.random.Generator) -> Batch:
        """One for each speed, played at that speed as far as its stretch allows."""
        starts, stops = np.array([span for span in self.spans if span[1] - span[0] >= length]).T
        rooms = stops - starts - 1
        chosen = np.cumsum(rooms).searchsorted(random.random(len(speeds)) * rooms.sum())
        speeds = np.minimum(speeds, rooms[chosen] / max(length - 1, 1))
        firsts = starts[chosen] + random.random(len(speeds)) * (rooms[chosen] - speeds * (length - 1))
        places = np.where(speeds == 1, np.round(firsts), firsts) + np.arange(length)[:, None] * speeds
        before = places.astype(int)
        after, shares = np.minimum(before + 1, stops[chosen] - 1), (places - before)[..., None]

        def between(values: Array) -> Array:
            earlier = values.take(before, axis=0)
            mixed: Array = earlier + shares.astype(values.dtype) * (values.take(after, axis=0) - earlier)
            return mixed

        weights = np.minimum(self.weights.take(before, axis=0), self.weights.take(after, axis=0))
        weights[:washout] = 0
        return Batch(between(self.inputs), between(self.targets), weights)

    def all_windows(self, length: int, washout: int) -> Batch:
        """Windows that overlap by the washout, the first steps in which the state settles."""
        firsts = [
            min(first, stop - length)
            for start, stop in self.spans
            if stop - start >= length
            for first in range(start, stop - washout, length - washout)
        ]
        steps = np.arange(length)[:, None] + firsts
        weights = self.weights[steps]
        weights[:washout] = 0
        return Batch(self.inputs[steps], self.targets[steps], weights)
