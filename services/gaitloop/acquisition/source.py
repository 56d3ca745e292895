"""What the service needs from anything that gives samples."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gaitloop_proto.messages import Channel


@dataclass(frozen=True)
class Stream:
    name: str
    rate_hz: float
    channels: tuple[Channel, ...]


@dataclass(frozen=True)
class Event:
    sample: int
    label: str
    duration_s: float = 0.0


@dataclass(frozen=True)
class Prompt:
    """A cue or a stimulus that the person was shown."""

    time_s: float
    """On the service's clock."""
    label: str
    duration_s: float
    is_stimulus: bool = False


@dataclass(frozen=True)
class Block:
    """Consecutive samples of one stream. A jump in `first_sample` is a gap."""

    stream: str
    first_sample: int
    samples: NDArray[np.float32]
    time_s: float
    """When the last sample was taken, on the service's clock."""
    events: Sequence[Event] = ()


class Source(ABC):
    """Opening one may take a while and raise `UserError`. After that nothing may block."""

    streams: tuple[Stream, ...] = ()

    @abstractmethod
    def poll(self, now: float) -> Iterator[Block]:
        """What has arrived since the last call."""

    def on_prompt(self, prompt: Prompt) -> None:
        """Only a simulated person needs to be told."""
        return

    def problems(self) -> list[str]:
        return []

    def close(self) -> None:
        return


class NoSource(Source):
    def poll(self, now: float) -> Iterator[Block]:
        return iter(())
