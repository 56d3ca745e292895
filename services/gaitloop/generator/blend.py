"""The passage from one gait into another, over one stride."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gaitloop.common.arrays import Floats
from gaitloop.generator.pattern import Pattern


@dataclass(frozen=True)
class Blend:
    """Every angle lies between those of the two gaits, so it keeps to any range that both keep to."""

    old: Pattern
    duration_s: float
    top_kmh: float
    """The fastest walk that leaves room for it."""
    elapsed_s: float = 0.0

    def after(self, time_s: float) -> "Blend | None":
        """None once it is over."""
        elapsed_s = self.elapsed_s + time_s
        return replace(self, elapsed_s=elapsed_s) if elapsed_s < self.duration_s else None

    def mixed(self, old: Floats, new: Floats, times_s: Floats) -> Floats:
        share = np.sin(np.minimum((self.elapsed_s + times_s) / self.duration_s, 1) * (math.pi / 2)) ** 2
        between: Floats = old + share * (new - old)
        return between

    def frequencies_hz(self, new_hz: Floats, levels: Floats, times_s: Floats) -> Floats:
        """The strides' times are mixed as their lengths are, which keeps the speed true."""
        return 1 / self.mixed(1 / self.old.pace.frequency_hz(levels), 1 / new_hz, times_s)
