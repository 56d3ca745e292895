"""Reads the signal and its markers back from the recorder's MCAP."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gaitloop.errors import UserError
from gaitloop.files.recording import Annotation, OpenRecording
from gaitloop_proto import codec, topics
from gaitloop_proto.messages import Channel, Marker, SignalChunk, StreamInfo
from gaitloop_proto.topics import Topic

FORMAT_VERSION = 1
GAP_LABEL = "gap"


@dataclass
class _Run:
    """Samples with no break between them."""

    source: tuple[str, str]
    first_sample: int
    chunks: list[NDArray[np.float32]] = field(default_factory=list)
    count: int = 0


def read_messages(path: Path, wanted: tuple[Topic[Any], ...]) -> Iterator[tuple[float, Any]]:
    """The valid messages of those topics, each after the time at which it was recorded."""
    from mcap.records import Channel as McapChannel
    from mcap.records import Message, Metadata
    from mcap.stream_reader import StreamReader

    channels: dict[int, Topic[Any] | None] = {}
    is_ours = False
    with path.open("rb") as file:
        for record in _records(StreamReader(file, validate_crcs=True), path):
            if isinstance(record, Metadata) and record.name == "gaitloop":
                is_ours = True
                if record.metadata.get("version") != str(FORMAT_VERSION):
                    raise UserError(
                        f"{path} is from a newer gaitloop (version {record.metadata.get('version')})."
                    )
            elif isinstance(record, McapChannel):
                channels[record.id] = topics.find(record.topic)
            elif (
                isinstance(record, Message) and (topic := channels.get(record.channel_id)) and topic in wanted
            ):
                try:
                    yield record.log_time / 1e9, codec.decode(topic, record.data)
                except codec.BadMessage:
                    continue  # The services dropped it too.
    if not is_ours:
        raise UserError(f"{path} is an MCAP file, but not one that gaitloop recorded.")


def _records(reader: Any, path: Path) -> Iterator[Any]:
    try:
        yield from reader.records
    except Exception as error:  # The library and its decompressors share no base class.
        raise UserError(f"{path} is truncated or damaged ({type(error).__name__}).") from None


def open_tape(path: Path) -> OpenRecording:
    """The signal with the most markers. Its runs are joined, and each join is annotated `gap`."""
    streams: dict[tuple[str, str], StreamInfo] = {}
    latest: dict[str, _Run] = {}
    runs: list[_Run] = []
    markers: dict[tuple[str, int], Marker] = {}
    for _, message in read_messages(path, (topics.STREAM, topics.SIGNAL, topics.MARKER)):
        source = (message.stream, message.stream_id)
        if isinstance(message, StreamInfo):
            streams[source] = message
        elif isinstance(message, SignalChunk):
            run = latest.get(message.stream)
            end = run.first_sample + run.count if run and run.source == source else -1
            if message.first_sample < end:
                continue
            if run is None or message.first_sample != end:
                run = latest[message.stream] = _Run(source, message.first_sample)
                runs.append(run)
            run.chunks.append(message.samples)
            run.count += len(message.samples)
        else:
            markers[message.boot_id + message.stream, message.seq] = message
    layouts: dict[tuple[str, float, tuple[Channel, ...]], list[_Run]] = {}
    for run in runs:
        if info := streams.get(run.source):
            layouts.setdefault((info.stream, info.rate_hz, tuple(info.channels)), []).append(run)
    if not layouts:
        raise UserError(f"{path} holds no signal.")
    found = [
        _joined(path, rate, channels, own, list(markers.values()))
        for (_, rate, channels), own in layouts.items()
    ]
    return max(
        found, key=lambda each: (sum(a.label != GAP_LABEL for a in each.annotations), each.sample_count)
    )


def _joined(
    path: Path, rate_hz: float, channels: tuple[Channel, ...], runs: list[_Run], markers: list[Marker]
) -> OpenRecording:
    annotations, offset = [], 0
    for run in runs:
        if offset:
            annotations.append(Annotation(offset / rate_hz, 0.0, GAP_LABEL))
        for marker in markers:
            into = marker.sample - run.first_sample
            if (marker.stream, marker.stream_id) == run.source and 0 <= into < run.count:
                duration_s = min(marker.duration_s, (run.count - into) / rate_hz)
                annotations.append(Annotation((offset + into) / rate_hz, duration_s, marker.label))
        offset += run.count
    chunks = [chunk for run in runs for chunk in run.chunks]
    starts = np.cumsum([0, *map(len, chunks)]).tolist()

    def read(start: int, stop: int) -> NDArray[np.float32]:
        first, last = bisect_right(starts, start) - 1, bisect_right(starts, max(stop - 1, start))
        return np.concatenate(chunks[first:last])[start - starts[first] : stop - starts[first]]

    annotations.sort(key=lambda annotation: annotation.onset_s)
    return OpenRecording(path.name, rate_hz, channels, offset, tuple(annotations), read)
