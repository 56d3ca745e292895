"""What the console makes of a page's repeated stops, with the real services on the simulated clock."""

import pytest

from gaitloop.console.stops import Stop
from gaitloop_proto import topics
from gaitloop_proto.messages import CalibrationPlan, SafetyRequest
from support.scenario_rig import ScenarioRig

ID = "0123456789abcdef"


@pytest.fixture
def rig(tmp_path):
    rig = ScenarioRig(tmp_path, {"acquisition": {"source": "none"}, "recorder": {"enabled": False}})
    rig.run(1.5)
    yield rig
    rig.simulation.close()


def repeat(rig, action, times=1):
    """As a page does. Returns whether the stop is confirmed."""
    stops = rig.service("console").stops
    for _ in range(times):
        stops.carry_out(Stop(action=action, id=ID))
        rig.run(0.2)
    return stops.confirmed() == [ID]


def request(rig, action):
    rig.tell(topics.SAFETY_REQUEST, SafetyRequest(request_id="r", action=action, epoch=rig.safety.epoch))


def may_move(rig):
    return rig.safety.state == "armed" and not rig.safety.paused


@pytest.mark.parametrize("action", ["estop", "pause", "disarm"])
def test_a_late_repeat_of_a_confirmed_stop_does_not_end_the_next_walk(rig, action):
    assert rig.reset_and_arm(patience_s=3)
    assert repeat(rig, action) and not may_move(rig)
    request(rig, "disarm")
    rig.run(0.5)
    assert rig.reset_and_arm(patience_s=3)
    assert repeat(rig, action, times=2) and may_move(rig)


def test_a_stop_is_not_confirmed_by_a_state_that_an_earlier_resume_is_about_to_end(rig):
    assert rig.reset_and_arm(patience_s=3)
    request(rig, "pause")
    rig.run(0.5)
    request(rig, "resume")
    assert not rig.service("console").stops.carry_out(Stop(action="pause", id=ID))
    assert repeat(rig, "pause") and rig.safety.paused


def test_a_stop_is_unconfirmed_for_as_long_as_it_does_not_reach_the_rig(rig):
    rig.simulation.disconnect("console")
    assert not repeat(rig, "estop", times=8)
    rig.simulation.connect("console")
    assert repeat(rig, "estop", times=3) and rig.safety.state == "estop"


def test_the_gateway_confirms_an_emergency_stop_without_the_supervisor(rig):
    rig.simulation.kill("safety-supervisor")
    assert repeat(rig, "estop", times=8)
    assert rig.exo.trip.stop == "emergency"


@pytest.mark.parametrize("action", ["estop", "cancel"])
def test_a_stop_ends_a_calibration_that_is_only_just_beginning(rig, action):
    rig.conduct("calibrate", plan=CalibrationPlan(decoder="p300"))
    assert repeat(rig, action, times=2)
    assert rig.protocol.calibration.state == "cancelled"


def test_a_start_is_refused_after_anybodys_stop_and_when_it_comes_late(rig):
    console = rig.service("console")
    seen_s = console.now()
    rig.run(0.5)
    assert console.stops.why_outdated(seen_s) is None
    console.tell(topics.SAFETY_REQUEST, SafetyRequest(request_id="r", action="pause", epoch=""))
    assert "A stop came after" in console.stops.why_outdated(seen_s)
    rig.run(0.1)
    seen_s = console.now()
    rig.run(3)
    assert "too long" in console.stops.why_outdated(seen_s)
    assert console.stops.why_outdated(float("nan"))


def test_a_walk_that_was_pressed_during_the_return_is_refused_when_it_arrives_after_it(rig):
    assert rig.reset_and_arm(patience_s=3)
    rig.command("walk")
    rig.run(1)
    rig.request("estop")
    rig.run(0.5)
    assert rig.reset_and_arm(patience_s=3)
    console = rig.service("console")
    while rig.safety.returning:
        seen_s = console.now()
        rig.run(0.1)
    rig.run(0.1)
    assert "The safety state changed" in console.stops.why_outdated(seen_s)
    assert console.stops.why_outdated(console.now()) is None
