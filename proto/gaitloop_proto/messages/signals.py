"""From the person to a decision: samples, their quality, markers and intents."""

from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, Field, SkipValidation
from pydantic.json_schema import SkipJsonSchema

from gaitloop_proto.base import Fraction, Message, Name, Part

ChannelKind = Literal["eeg", "eog", "emg", "trigger", "other"]


class Channel(Part):
    name: str
    kind: ChannelKind
    unit: str
    """`uV` for EEG, EOG and EMG."""


class StreamInfo(Message):
    """What the samples of a stream mean."""

    stream: Name
    stream_id: str
    """New each time the source is opened; sample counts start again with it."""
    source: str
    rate_hz: float = Field(gt=0)
    channels: list[Channel] = Field(min_length=1)


class SignalChunk(Message):
    """Consecutive samples of one stream. `cause_time_s` is the time of the last one."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    stream: Name
    stream_id: str
    first_sample: int = Field(ge=0)
    """Index of the first sample since the source was opened. A jump is a gap."""
    channel_count: int = Field(ge=1)
    samples: Annotated[SkipJsonSchema[NDArray[np.float32]], SkipValidation] = Field(
        default_factory=lambda: np.empty((0, 0), np.float32), exclude=True, repr=False
    )
    """Shape (samples, channels). Travels after the header, not inside it."""


class SignalQuality(Message):
    """The recent state of a stream. It is sent only while samples arrive."""

    stream: Name
    stream_id: str
    gaps: int = Field(default=0, ge=0)
    """Breaks in the samples since the source was opened."""
    flat: list[str] = []
    saturated: list[str] = []
    artifact: list[str] = []
    """Channels whose amplitude is far beyond that of the body's own signal."""


class Marker(Message):
    """An annotation of the signal, placed on one of its samples."""

    stream: Name
    stream_id: str
    label: str
    sample: int = Field(ge=0)
    duration_s: float = Field(default=0.0, ge=0)


class Intent(Message):
    """What one decoder believes that the person wants."""

    decoder: Name
    action: str
    """The decoded class, such as `walk` or `idle`; `none` between events; `estop` for an emergency stop."""
    confidence: Fraction
    decision: int = Field(ge=0)
    """Rises with each new decision. Windows that repeat a decision repeat its number."""
    probabilities: dict[str, Fraction] = {}

    @property
    def is_stop(self) -> bool:
        return self.action == "estop"


class GaitPhase(Message):
    """Where one decoder believes the person to be in their gait cycle, at `time_s`."""

    decoder: Name
    phase: Fraction
    """Share of the cycle since the right heel strike. The decoder makes up for its own delay."""
    frequency_hz: float = Field(ge=0, le=10)
    """Strides a second."""
    confidence: Fraction


class DecoderInfo(Part):
    name: Name
    kind: str
    stream: Name | None
    """The stream that it decodes; null while none suits it."""
    channels: list[str]
    """The channels that it relies on, as the stream names them."""
    thresholds: dict[str, float] = {}
    classes: list[str] = []
    menu: list[str] = []
    """The items that must be flashed for it to decide."""
    reliability: Fraction = 0.0
    """Its cross-validated performance, from 0 at chance to 1."""
    beats_chance: bool = False


class DecoderState(Message):
    """The decoders that are loaded."""

    decoders: list[DecoderInfo]
