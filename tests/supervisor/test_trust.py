import pytest

from gaitloop_proto import topics
from gaitloop_proto.messages import Repair
from support.supervised import Supervised

PAUSED = "The walk-idle decoder is paused. A tense jaw."


@pytest.fixture
def rig(simulation):
    """Its decoder can repair two electrodes."""
    rig = Supervised(simulation)
    (decoder,) = rig.messages[topics.DECODERS].decoders
    rig.change(topics.DECODERS, decoders=[decoder.model_copy(update={"max_repairs": 2})])
    return rig


def repair(rig, *channels):
    rig.change(topics.TRUST, repaired=[Repair(channel=name, fault="dead") for name in channels])


def test_a_pause_warns_and_latches_nothing(rig):
    epoch = rig.walk().states[-1].epoch
    rig.change(topics.TRUST, state="paused", reason="A tense jaw.")
    rig.wait(3)
    assert (rig.state, rig.reasons, rig.states[-1].warnings) == ("armed", "", [PAUSED])
    rig.change(topics.TRUST, state="trusted", reason="")
    rig.wait(0.4)
    assert (rig.permits[-1].order, rig.states[-1].epoch, rig.states[-1].warnings) == ("move", epoch, [])


@pytest.mark.parametrize("state", ["paused", "lost"])
def test_arming_waits_for_trust_and_needs_no_reset(rig, state):
    rig.change(topics.TRUST, state=state, reason="A tense jaw.")
    rig.wait(0.2)
    assert "A tense jaw." in rig.request("arm") and rig.state == "disarmed"
    rig.heal()
    rig.wait(0.2)
    assert rig.request("arm") == ""


def test_lost_trust_latches_with_its_reason(rig):
    rig.walk().change(topics.TRUST, state="lost", reason="It is half as large.")
    rig.wait(0.2)
    rig.heal()
    rig.wait(2)
    assert (rig.state, rig.permits[-1].order) == ("fault", "stop")
    assert rig.reasons == "The signal does not match the walk-idle model. It is half as large."


def test_the_changing_reason_of_a_pause_stays_out_of_the_latched_reasons(rig):
    rig.walk().change_heartbeat("pcpg-generator", problems=["It broke."])
    for percent in range(15):
        rig.change(topics.TRUST, state="paused", reason=f"It is {percent}% as large.")
        rig.wait(0.1)
    assert (rig.state, rig.reasons) == ("fault", "It broke.")


@pytest.mark.parametrize("motion", [{"speed_kmh": 2}, {"step": 1}])
@pytest.mark.parametrize(("obeyed_s", "state"), [(0.5, "armed"), (1.0, "fault")])
def test_a_fuser_that_ignores_a_pause_is_a_fault(rig, motion, obeyed_s, state):
    rig.walk().change(topics.COMMAND, **motion)
    rig.change(topics.TRUST, state="paused", reason="A tense jaw.")
    rig.wait(obeyed_s)
    rig.change(topics.COMMAND, speed_kmh=0, step=0)
    rig.wait(1)
    assert (rig.state, "did not stop the legs" in rig.reasons) == (state, state == "fault")


def test_trust_does_not_matter_under_manual_control(rig):
    rig.change(topics.COMMAND, protocol="manual", uses_decoders=False, speed_kmh=2)
    rig.change(topics.TRUST, state="lost", reason="It is half as large.")
    rig.wait(0.2)
    rig.walk().wait(1)
    assert rig.state == "armed"


def test_the_emergency_gesture_counts_on_an_untrusted_signal(rig):
    rig.walk().change(topics.TRUST, state="paused", reason="A tense jaw.")
    rig.change(topics.INTENT, action="estop", trusted=False)
    rig.wait(0.2)
    assert (rig.state, rig.permits[-1].order) == ("estop", "hold")


@pytest.mark.parametrize("report", ["flat", "saturated"])
@pytest.mark.parametrize(("repaired", "state"), [(["C1", "Fz"], "armed"), (["C1"], "fault"), ([], "fault")])
def test_a_few_dead_channels_have_a_moment_to_be_repaired(rig, report, repaired, state):
    rig.walk().change(topics.QUALITY, **{report: ["C1", "Fz"]})
    rig.wait(1.3)
    assert rig.state == "armed"
    repair(rig, *repaired)
    rig.wait(0.5)
    assert (rig.state, f"{report} on" in rig.reasons) == (state, state == "fault")


@pytest.mark.parametrize("repaired", [[], ["C1", "C2"]])
def test_more_dead_channels_than_can_be_repaired_are_a_fault_at_once(rig, repaired):
    repair(rig.walk(), *repaired)
    rig.change(topics.QUALITY, flat=["C1", "C2"], saturated=["Fz"])
    rig.wait(0.2)
    assert rig.state == "fault" and "saturated on Fz" in rig.reasons
