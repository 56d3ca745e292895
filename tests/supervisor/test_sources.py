import pytest

from gaitloop_proto import topics
from gaitloop_proto.messages import HoldToRun
from support.supervised import Supervised

NOT_THE_WEARERS = {
    "replay:S001R13.edf": "a file",
    "brainflow:PLAYBACK_FILE_BOARD,file=a.csv,master_board=cyton": "a file",
    "brainflow:-3,file=a.csv,master_board=0": "a file",
    "sim": "a simulation",
    "brainflow: Synthetic": "a simulation",
    "brainflow:-1": "a simulation",
}


@pytest.fixture
def rig(simulation):
    rig = Supervised(simulation)
    rig.messages[topics.HOLD_TO_RUN] = HoldToRun(held=True)
    rig.change(topics.EXO_INFO, simulated=False)
    return rig


def choose(rig, source, visit):
    rig.change(topics.STREAM, source=source)
    rig.change(topics.VISIT, visit=visit)
    rig.wait(0.2)


@pytest.mark.parametrize(("source", "origin"), NOT_THE_WEARERS.items())
def test_in_a_visit_only_an_amplifier_drives_hardware(rig, source, origin):
    choose(rig, source, "v1")
    assert f"comes from {origin}" in rig.request("arm")
    choose(rig, "lsl:sim", "v1")
    assert rig.request("arm") == "" and rig.states[-1].warnings == []


def test_on_the_bench_it_warns_until_a_visit_begins(rig):
    choose(rig, "sim", None)
    assert "Nobody may wear" in rig.walk().states[-1].warnings[0]
    choose(rig, "sim", "v1")
    assert rig.state == "fault" and "in a visit" in rig.reasons


def test_a_signal_whose_source_is_not_known_yet_does_not_count_as_the_last_one(rig):
    choose(rig, "lsl:cap", "v1")
    rig.change(topics.QUALITY, stream_id="next")
    rig.wait(1.5)
    assert "unknown source" in rig.request("arm")


def test_a_file_may_drive_the_simulator_in_a_visit(rig):
    rig.change(topics.EXO_INFO, simulated=True)
    choose(rig, "replay:a.edf", "v1")
    assert rig.request("arm") == "" and rig.states[-1].warnings == []


@pytest.mark.parametrize(
    ("fields", "is_refused"),
    [({}, False), ({"gives_phase": True}, True), ({"gives_phase": True, "stream": None}, False)],
)
def test_under_manual_control_only_a_decoder_that_can_steer_the_gait_counts(rig, fields, is_refused):
    rig.change(topics.COMMAND, protocol="manual", uses_decoders=False)
    rig.change(
        topics.DECODERS, decoders=[rig.messages[topics.DECODERS].decoders[0].model_copy(update=fields)]
    )
    choose(rig, "sim", "v1")
    assert bool(rig.request("arm")) == is_refused
