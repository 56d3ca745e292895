import hashlib
import subprocess
import sys

import numpy as np
import pytest

from gaitloop.decoder.model import save_model
from gaitloop.decoder.offline import decode
from gaitloop.decoder.service import DecoderService
from gaitloop_proto import topics
from gaitloop_proto.messages import ConfigRequest, SafetyState, SignalChunk, StreamInfo
from support.decoding import RATE_HZ, blocks_recording, eeg_channels, small_model

RECORDING = blocks_recording(seed=1, blocks=4)
CHUNK = 10


class Rig:
    """The amplifier gives the model's channels in another order and spelling, and one more."""

    def __init__(self, simulation):
        self.simulation = simulation
        save_model(small_model(), simulation.data_dir / "a.model")
        self.intents, self.states = simulation.record(topics.INTENT), simulation.record(topics.DECODERS)
        self.beats, self.replies = simulation.record(topics.HEARTBEAT), simulation.record(topics.REPLY)
        self.source, self.console = simulation.stand_in("acquisition"), simulation.stand_in("console")
        simulation.start(DecoderService, {"models": ["a.model"]})
        simulation.run(0.01)

    @property
    def problems(self):
        return " ".join(self.beats[-1].problems)

    def announce(self, names=("Fz", "C4", "CZ", "C3."), **changes):
        fields = {"stream": "eeg", "stream_id": "one", "source": "test", "rate_hz": RATE_HZ} | changes
        self.source.publish(topics.STREAM, StreamInfo(channels=list(eeg_channels(*names)), **fields))
        self.simulation.run(0.002)

    def play(self, start, end, stream_id="one", samples=RECORDING.samples):
        for first in range(start, end, CHUNK):
            self.simulation.run(CHUNK / RATE_HZ)
            chunk = SignalChunk(
                stream="eeg",
                stream_id=stream_id,
                first_sample=first,
                channel_count=4,
                samples=samples[first : first + CHUNK, [0, 2, 1, 0]],
                cause_time_s=50 + (first + CHUNK - 1) / RATE_HZ,
            )
            self.source.publish(topics.SIGNAL, chunk)
            self.simulation.run(0.001)

    def configure(self, models):
        request = ConfigRequest(request_id="r", service="decoder", patch={"models": models})
        self.console.publish(topics.CONFIG_REQUEST, request)
        self.simulation.run(0.002)
        return self.replies[-1]


@pytest.fixture
def rig(simulation):
    return Rig(simulation)


def test_live_intents_are_the_offline_rows(rig):
    assert rig.problems.startswith("Waiting for a signal") and rig.states[-1].decoders[0].stream is None
    rig.announce()
    (info,) = rig.states[-1].decoders
    assert (info.name, info.stream, info.channels) == ("walk-idle", "eeg", ["C3.", "CZ", "C4"])
    assert not rig.problems
    rig.play(0, 2000)
    rows = list(decode(small_model(), RECORDING))
    assert [(i.action, i.confidence, i.probabilities) for i in rig.intents] == [
        (row.action, row.confidence, row.probabilities) for row in rows
    ]
    assert [i.cause_time_s for i in rig.intents] == pytest.approx([50 + r.sample / RATE_HZ for r in rows])
    assert [i.decision for i in rig.intents] == list(1 + np.cumsum([bool(row.event) for row in rows]))
    assert 40 <= len(rig.states) <= 45


def test_an_unsuitable_stream_is_explained_at_once_and_a_suitable_one_is_chosen(rig):
    rig.announce(names=("C3", "Pz"), stream="other", rate_hz=250)
    assert "250 Hz, not 100 Hz" in rig.problems and "Missing channels: Cz, C4" in rig.problems
    rig.announce()
    assert not rig.problems and rig.states[-1].decoders[0].stream == "eeg"
    rig.simulation.run(4)
    assert rig.problems.startswith("Waiting for a signal")


@pytest.mark.parametrize(("resume", "stream_id"), [(810, "one"), (700, "one"), (800, "two")])
def test_it_never_decodes_across_a_gap(rig, resume, stream_id):
    rig.announce()
    rig.play(0, 800)
    walking = rig.intents[-1]
    assert walking.action == "walk"
    rig.intents.clear()
    rig.announce(stream_id=stream_id)
    rig.play(resume, resume + 10, stream_id)
    assert "gap" in rig.problems
    rig.play(resume + 10, resume + 70, stream_id)
    assert not rig.intents and "gap" in rig.problems
    rig.play(resume + 70, resume + 140, stream_id)
    assert {(i.action, i.decision) for i in rig.intents} == {("idle", walking.decision + 1)}
    assert not rig.problems


def test_chunks_of_an_unannounced_stream_are_not_decoded(rig):
    rig.announce()
    rig.play(0, 200, stream_id="two")
    assert not rig.intents


def test_a_dead_channel_pauses_at_once_and_loses_the_trust_if_it_lasts(rig):
    trust, samples = rig.simulation.record(topics.TRUST), RECORDING.samples.copy()
    samples[800:, 1] = 0
    rig.announce()
    rig.play(0, 800, samples=samples)
    assert (trust[-1].state, rig.intents[-1].action, rig.intents[-1].trusted) == ("trusted", "walk", True)
    rig.play(800, 830, samples=samples)
    assert (trust[-1].state, rig.intents[-1].action, rig.intents[-1].trusted) == ("paused", "idle", False)
    assert "No signal on Cz" in trust[-1].reason and not rig.problems
    rig.play(830, 1900, samples=samples)
    assert trust[-1].state == "lost"


def test_decisions_never_repeat_across_reloads_and_further_models_are_numbered(rig):
    rig.announce()
    rig.play(0, 800)
    last = rig.intents[-1].decision
    rig.intents.clear()
    assert rig.configure(["a.model", str(rig.simulation.data_dir / "a.model")]).outcome == "done"
    rig.play(800, 880)
    assert [intent.decoder for intent in rig.intents] == ["walk-idle", "walk-idle-2"]
    assert all(intent.decision > last for intent in rig.intents)
    rig.configure([])
    rig.play(880, 1000)
    assert len(rig.intents) == 2 and not rig.problems and not rig.states[-1].decoders


def test_the_digest_is_of_the_file_as_it_was_loaded(rig):
    path = rig.simulation.data_dir / "a.model"
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    path.write_text("replaced")
    rig.simulation.run(1)
    assert rig.states[-1].decoders[0].model_sha256 == digest


def test_a_bad_model_changes_nothing(rig):
    (error,) = rig.configure(["a.model", "gone.model"]).errors
    assert error.field == "models" and "gone.model" in error.message
    rig.announce()
    rig.play(0, 80)
    assert [intent.decoder for intent in rig.intents] == ["walk-idle"]


def test_models_are_locked_while_armed(rig):
    armed = SafetyState(state="armed", epoch="e", reasons=[])
    rig.simulation.stand_in("safety-supervisor").publish(topics.SAFETY_STATE, armed)
    assert rig.configure([]).outcome == "refused"


def test_the_live_path_loads_no_heavy_library(rig):
    script = (
        "import sys, pathlib, gaitloop.decoder.service as service;"
        "service.load_model(pathlib.Path(sys.argv[1]));"
        "print({'sklearn', 'mne', 'scipy', 'tqdm'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, rig.simulation.data_dir / "a.model"]
    assert subprocess.check_output(command, text=True).strip() == "set()"
