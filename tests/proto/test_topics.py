import json
from pathlib import Path

import jsonschema
import pytest

from gaitloop_proto import codec, documents, topics
from gaitloop_proto.base import SERVICES
from gaitloop_proto.messages import Command

SCHEMAS = Path(__file__).parents[2] / "proto" / "schemas"


def test_every_path_finds_its_topic():
    for topic in topics.TOPICS:
        assert topics.find(topic.filter("lab-2", "name")) is topic


@pytest.mark.parametrize(
    "path", ["", "gaitloop/v2/r/command", "gaitloop/v1/r/command/x", "gaitloop/v1/r/exo"]
)
def test_a_foreign_path_has_no_topic(path):
    assert topics.find(path) is None


def test_only_the_supervisor_may_write_a_permit():
    writers = [name for name in SERVICES if topics.PERMIT.filter("r") in topics.writable("r", name)]
    assert writers == ["safety-supervisor"]


def test_what_causes_motion_expires_and_is_not_retained():
    for topic in (
        topics.INTENT,
        topics.COMMAND,
        topics.TRAJECTORY,
        topics.PERMIT,
        topics.OPERATOR_COMMAND,
        topics.SAFETY_REQUEST,
        topics.HOLD_TO_RUN,
    ):
        assert not topic.retained and topic.max_age_s <= 0.5


def test_the_published_documents_are_current():
    stored = {path.name: path.read_text() for path in SCHEMAS.iterdir()}
    assert stored == documents.documents(), "run: python -m gaitloop_proto.documents proto/schemas"


def test_a_payload_meets_its_published_schema():
    command = Command(boot_id="b", seq=1, epoch="e", speed_kmh=1, protocol="manual", uses_decoders=False)
    payload = json.loads(codec.encode(topics.COMMAND, command))
    schema = json.loads((SCHEMAS / "Command.json").read_text())
    jsonschema.validate(payload, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(payload | {"speed_kmh": 60}, schema)
