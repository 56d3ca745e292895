"""Publishes one stream: what it is, its samples, its markers and its quality."""

from gaitloop.acquisition.cues import Placer
from gaitloop.acquisition.quality import QualityMonitor
from gaitloop.acquisition.source import Block, Stream
from gaitloop.errors import UserError
from gaitloop.runtime.bus import Bus
from gaitloop_proto import topics
from gaitloop_proto.messages import Marker, SignalChunk, SignalQuality, StreamInfo

MAX_CHANNELS = 512
MAX_VALUES_PER_S = 4_000_000
_MAX_LABEL = 1000


class Outlet:
    def __init__(self, bus: Bus, stream: Stream, stream_id: str, source: str) -> None:
        count = len(stream.channels)
        if count > MAX_CHANNELS or count * stream.rate_hz > MAX_VALUES_PER_S:
            raise UserError(
                f"{count} channels at {stream.rate_hz:g} Hz are too much: a stream holds up to "
                f"{MAX_CHANNELS} channels and {MAX_VALUES_PER_S:,} values a second."
            )
        self._bus = bus
        self._info = StreamInfo(
            stream=stream.name,
            stream_id=stream_id,
            source=source,
            rate_hz=stream.rate_hz,
            channels=list(stream.channels),
        )
        self.quality = QualityMonitor(stream.channels, stream.rate_hz)
        self.prompts = Placer(stream.rate_hz)
        self._next_sample, self._gaps = 0, 0

    def announce(self) -> None:
        self._bus.publish(topics.STREAM, self._info)

    def send(self, block: Block) -> None:
        stream, stream_id = self._info.stream, self._info.stream_id
        self._gaps += block.first_sample != self._next_sample
        self._next_sample = block.first_sample + len(block.samples)
        # Markers go first, so that whoever has a sample knows its markers.
        for event in sorted([*block.events, *self.prompts.place(block)], key=lambda each: each.sample):
            marker = Marker(
                stream=stream,
                stream_id=stream_id,
                label=event.label[:_MAX_LABEL],
                sample=event.sample,
                duration_s=max(event.duration_s, 0.0),
                cause_time_s=block.time_s - (self._next_sample - 1 - event.sample) / self._info.rate_hz,
            )
            self._bus.publish(topics.MARKER, marker)
        chunk = SignalChunk(
            stream=stream,
            stream_id=stream_id,
            first_sample=block.first_sample,
            channel_count=len(self._info.channels),
            samples=block.samples,
            cause_time_s=block.time_s,
        )
        self._bus.publish(topics.SIGNAL, chunk)
        if self.quality.update(block.samples):
            quality = SignalQuality(
                stream=stream,
                stream_id=stream_id,
                gaps=self._gaps,
                flat=self.quality.flat,
                saturated=self.quality.saturated,
                artifact=self.quality.artifact,
                cause_time_s=block.time_s,
            )
            self._bus.publish(topics.QUALITY, quality)
