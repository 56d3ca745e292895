import json
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitloop_proto import codec, topics
from gaitloop_proto.messages import Intent, SignalChunk

STAMP = {"boot_id": "b", "seq": 1, "time_s": 5.0}
INTENT = STAMP | {"decoder": "walk-idle", "action": "walk", "confidence": 0.75, "decision": 1}


def chunk(samples):
    samples = np.asarray(samples, np.float32)
    return SignalChunk(
        **STAMP, stream="eeg", stream_id="s", first_sample=7, channel_count=samples.shape[1], samples=samples
    )


def test_a_message_is_plain_json():
    payload = codec.encode(topics.INTENT, Intent(**INTENT))
    assert json.loads(payload).items() >= INTENT.items()
    assert codec.decode(topics.INTENT, payload) == Intent(**INTENT)


def test_a_chunk_is_a_header_and_little_endian_floats():
    payload = codec.encode(topics.SIGNAL, chunk([[1, 2], [3, 4], [5, 6]]))
    (length,) = struct.unpack_from("<H", payload)
    assert json.loads(payload[2 : 2 + length])["first_sample"] == 7
    assert struct.unpack("<6f", payload[2 + length :]) == (1, 2, 3, 4, 5, 6)
    assert codec.decode(topics.SIGNAL, payload).samples.tolist() == [[1, 2], [3, 4], [5, 6]]


def test_fields_of_a_newer_sender_are_ignored():
    assert codec.decode(topics.INTENT, json.dumps(INTENT | {"new": 1}).encode()) == Intent(**INTENT)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"confidence": float("nan")}, "confidence"),
        ({"time_s": float("inf")}, "time_s"),
        ({"confidence": 1.5}, "confidence"),
        ({"confidence": "0.5"}, "confidence"),
        ({"decoder": "a/#"}, "decoder"),
        ({"boot_id": ""}, "boot_id"),
        ({"action": "x" * 70_000}, "limit"),
    ],
)
def test_a_bad_message_is_refused_by_name(change, named):
    with pytest.raises(codec.BadMessage, match=named):
        codec.decode(topics.INTENT, json.dumps(INTENT | change).encode())


def test_a_chunk_with_nan_or_a_partial_sample_is_refused():
    with pytest.raises(codec.BadMessage, match="NaN"):
        codec.decode(topics.SIGNAL, codec.encode(topics.SIGNAL, chunk([[1, np.nan]])))
    with pytest.raises(codec.BadMessage, match="whole samples"):
        codec.decode(topics.SIGNAL, codec.encode(topics.SIGNAL, chunk([[1, 2]]))[:-4])


@given(st.sampled_from(topics.TOPICS), st.binary())
def test_noise_is_never_a_message(topic, payload):
    with pytest.raises(codec.BadMessage):
        codec.decode(topic, payload)
