import pytest

from gaitloop.supervisor.service import SupervisorService
from gaitloop_proto import topics
from gaitloop_proto.messages import Trip
from gaitloop_proto.messages.safety import OpenStop
from support.supervised import Supervised


@pytest.fixture
def rig(simulation):
    return Supervised(simulation)


def test_it_starts_disarmed_and_permits_motion_only_when_armed(rig):
    assert (rig.state, rig.states[-1].arm_blockers) == ("disarmed", [])
    assert {permit.order for permit in rig.permits} == {"stop"}
    assert rig.request("arm") == ""
    assert (rig.state, rig.permits[-1].order, rig.permits[-1].epoch) == (
        "armed",
        "move",
        rig.states[-1].epoch,
    )
    rig.request("disarm")
    assert (rig.state, rig.permits[-1].order) == ("disarmed", "stop")


def test_a_permit_echoes_the_gateways_clock(rig, simulation):
    reports = simulation.record(topics.EXO_STATE)
    rig.request("arm")
    rig.wait(0.2)
    echo = (rig.permits[-1].gateway_boot_id, rig.permits[-1].gateway_time_s)
    assert echo in [(exo.boot_id, exo.time_s) for exo in reports[-2:]]


def test_arming_twice_or_resetting_while_armed_changes_nothing(rig):
    rig.request("arm")
    epoch = rig.states[-1].epoch
    assert rig.request("arm") == rig.request("reset") == ""
    assert (rig.state, rig.states[-1].epoch) == ("armed", epoch)


def test_arming_lists_every_failed_precondition(rig):
    del rig.heartbeats["fuser"]
    rig.change(topics.DECODERS, decoders=[])
    rig.change(topics.EXO_STATE, mode="stopping")
    rig.wait(1)
    refusal = rig.request("arm")
    assert all(part in refusal for part in ("fuser service is not responding", "no model", "still moving"))
    assert rig.state == "disarmed"


def test_an_emergency_stop_yields_only_to_reset_then_arm(rig):
    rig.request("arm")
    rig.request("estop")
    assert "reset it first" in rig.request("arm")
    rig.request("disarm")
    assert (rig.state, rig.permits[-1].order, rig.reasons) == (
        "estop",
        "hold",
        "The emergency stop was pressed.",
    )
    rig.request("reset")
    assert (rig.state, rig.reasons) == ("disarmed", "")
    assert rig.request("arm") == ""


def test_a_request_made_before_the_latest_stop_is_void(rig):
    seen = rig.states[-1].epoch
    rig.request("disarm")
    assert "state changed" in rig.request("arm", seen)
    rig.request("estop")
    seen = rig.states[-1].epoch
    rig.request("estop", "any")
    assert "state changed" in rig.request("reset", seen)
    assert rig.state == "estop"


def test_the_gateways_trip_is_adopted_and_cleared_by_name(rig):
    rig.change(topics.EXO_STATE, trip=Trip(id="t1", stop="controlled", reason="The permit ran out."))
    rig.wait(0.1)
    assert (rig.state, rig.reasons, rig.permits[-1].cleared_trip) == ("fault", "The permit ran out.", None)
    rig.request("reset")
    rig.wait(0.2)
    assert (rig.state, rig.permits[-1].cleared_trip) == ("disarmed", "t1")
    rig.change(topics.EXO_STATE, trip=Trip(id="t2", stop="emergency", reason="A drive failed."))
    rig.wait(0.1)
    assert rig.state == "estop"


def test_a_stop_that_an_earlier_supervisor_left_is_latched_once(rig):
    rig.change_heartbeat("recorder", open_stop=OpenStop(stop="emergency", reason="A spasm."))
    rig.wait(0.2)
    assert (rig.state, rig.reasons) == ("estop", "A spasm.")
    assert rig.request("reset") == rig.request("arm") == ""
    rig.wait(0.4)
    assert rig.state == "armed"


def test_a_new_supervisor_does_not_blame_the_services_that_it_has_yet_to_hear(rig, simulation):
    rig.change(topics.EXO_STATE, trip=Trip(id="t", stop="controlled", reason="No permit."))
    del rig.heartbeats["fuser"]
    simulation.start(SupervisorService)
    rig.wait(0.5)
    assert (rig.state, rig.reasons) == ("fault", "No permit.")
    assert "fuser service is not responding" in " ".join(rig.states[-1].arm_blockers)


def test_a_quick_reset_clears_the_trip_that_the_stop_caused(rig, simulation):
    rig.request("estop")
    trip = Trip(id="t", stop="emergency", reason="Pressed.")
    simulation.at(simulation.now + 0.01, lambda: rig.change(topics.EXO_STATE, trip=trip))
    rig.request("reset")
    rig.wait(0.2)
    assert (rig.state, rig.permits[-1].cleared_trip) == ("disarmed", "t")


def test_a_fault_never_lowers_an_emergency_stop(rig):
    rig.request("arm")
    rig.request("estop")
    rig.change_heartbeat("fuser", problems=[f"Problem {number}." for number in range(30)])
    rig.wait(0.3)
    assert (rig.state, len(rig.states[-1].reasons)) == ("estop", 12)


def test_no_permit_is_renewed_while_the_checks_do_not_run(rig):
    rig.request("arm")
    for timer in rig.service.timers:
        timer.action = lambda: None
    rig.wait(0.25)
    count = len(rig.permits)
    rig.wait(0.5)
    assert len(rig.permits) == count
