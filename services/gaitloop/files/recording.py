"""A recording in memory, whatever file it came from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitloop_proto.messages import Channel


@dataclass(frozen=True)
class Annotation:
    onset_s: float
    """Seconds from the first sample."""
    duration_s: float
    label: str


@dataclass(frozen=True)
class Recording:
    name: str
    """What to call it in a message."""
    rate_hz: float
    channels: tuple[Channel, ...]
    samples: NDArray[np.float32]
    """Shape (samples, channels), in each channel's unit."""
    annotations: tuple[Annotation, ...] = ()

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz
