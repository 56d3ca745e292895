"""The gateway's stops, seen from the bus and from the device."""

import math
from itertools import groupby

import numpy as np
import pytest

from gaitloop.gateway.devices.ideal import IdealDevice
from gaitloop_proto import topics
from gaitloop_proto.messages import Permit
from support.gateway_rig import GATEWAY, STRIDE_S, Rig, assert_within_limits, gait, standing


@pytest.fixture
def rig(simulation):
    return Rig(simulation)


@pytest.fixture
def walking(rig):
    rig.arm(then_s=2.5)
    assert (rig.state.mode, rig.state.epoch, rig.state.trip) == ("walking", "e1", None)
    return rig


def pose(rig):
    return list(rig.state.angles_deg.values())


def send_permit(rig, **fields):
    echo = {"gateway_boot_id": rig.state.boot_id, "gateway_time_s": rig.state.time_s}
    rig.supervisor.publish(topics.PERMIT, Permit(**fields, **echo))


def assert_stays_put(rig, mode):
    before = pose(rig)
    rig.run(1)
    assert (rig.state.mode, rig.state.epoch, pose(rig)) == (mode, None, before)


def assert_controlled_stop(rig, within_s, reason):
    assert rig.run(within_s, until=lambda: rig.state.mode == "stopping")
    assert rig.state.epoch is None
    assert rig.run(STRIDE_S, until=lambda: rig.state.mode == "standing")
    rig.run(0.3)
    assert pose(rig) == pytest.approx([0] * 6, abs=0.02)
    if reason:
        assert rig.state.trip.stop == "controlled" and reason in rig.state.trip.reason
    else:
        assert rig.state.trip is None
    assert_stays_put(rig, "standing")
    rig.check_writes()


def assert_emergency_stop(rig, within_s, reason):
    assert rig.run(within_s, until=lambda: rig.state.mode == "held")
    assert rig.state.trip.stop == "emergency" and reason in rig.state.trip.reason
    assert rig.device.held_at_s is not None
    rig.run(0.1)
    assert_stays_put(rig, "held")


def test_it_follows_the_plan_and_passes_on_its_cause(rig):
    plans, events = rig.simulation.record(topics.TRAJECTORY), rig.simulation.record(topics.GAIT_EVENT)
    rig.plan = lambda walked_s, epoch: gait(walked_s, epoch, cause_time_s=12.5)
    rig.arm(then_s=5)
    for state in rig.states[-100:]:
        assert state.angles_deg["right_hip"] == pytest.approx(20 * math.cos(math.tau * state.phase), abs=0.1)
    assert (rig.state.speed_kmh, rig.state.cause_time_s) == (2, 12.5) and len(plans) > 90
    strikes = [e.cause_time_s for e in events if (e.side, e.kind) == ("right", "heel_strike")]
    assert np.diff(strikes) == pytest.approx([STRIDE_S] * 2, abs=0.02)
    assert len(rig.states) == pytest.approx(5.1 * 62.5, abs=2)
    rig.check_writes()


def test_the_mode_is_told_at_each_change_and_otherwise_seldom(rig, simulation):
    def changes(messages):
        return [next(run).time_s for _, run in groupby(messages, lambda each: (each.mode, each.epoch))][1:]

    modes, states = simulation.record(topics.EXO_MODE), simulation.record(topics.EXO_STATE)
    rig.run(0.5)
    rig.arm(then_s=2.5)
    assert changes(modes) == changes(states) != []
    assert 14 <= len(modes) <= 18


def test_plans_without_a_permit_move_nothing(rig):
    rig.generator.publish(topics.TRAJECTORY, gait(0, "e0"))
    assert_stays_put(rig, "standing")


def test_disarming_finishes_the_step_and_the_epoch_is_over(walking):
    walking.order = "stop"
    walking.run(0.045)
    walking.order = "move"
    assert_controlled_stop(walking, 0.03, None)


def test_arming_during_a_stop_waits_for_it_to_end(walking):
    walking.arm("e2", then_s=0.5)
    assert (walking.state.mode, walking.state.epoch) == ("stopping", None)
    walking.run(3)
    assert (walking.state.mode, walking.state.epoch, walking.state.trip) == ("walking", "e2", None)
    walking.check_writes()


def test_losing_the_supervisor(walking):
    walking.order = None
    assert_controlled_stop(walking, 0.27, "safety supervisor")


def test_losing_the_generator(walking):
    walking.plan = None
    assert_controlled_stop(walking, 0.27, "walking pattern")


def test_the_first_plan_may_take_half_a_second(rig):
    rig.plan = None
    rig.arm(then_s=0.49)
    assert (rig.state.epoch, rig.state.trip) == ("e1", None)
    rig.run(0.1)
    assert (rig.state.mode, rig.state.trip.stop) == ("standing", "controlled")


def test_a_plan_beyond_the_limits_leaves_the_last_good_one(walking):
    walking.plan = lambda t, epoch: gait(t, epoch, angles_deg=gait(t).angles_deg | {"left_knee": [-1] * 65})
    assert_controlled_stop(walking, 0.08, "left knee outside its range")


def test_a_plan_that_starts_elsewhere_leaves_the_last_good_one(walking):
    walking.plan = lambda t, epoch: gait(t + 0.5, epoch)
    assert_controlled_stop(walking, 0.08, "where the legs are")


def test_a_small_mismatch_is_blended_away(walking):
    walking.plan = lambda t, epoch: gait(t + 0.02, epoch)
    walking.run(0.6)
    state = walking.state
    assert state.trip is None
    assert state.angles_deg["right_knee"] == pytest.approx(
        30 - 30 * math.sin(math.tau * state.phase), abs=0.1
    )
    assert abs(np.diff([write.angles_deg for write in walking.writes], 2, axis=0)).max() / 0.01**2 < 2000


def test_the_stop_button_does_not_wait_for_a_tick(walking):
    walking.run(0.002)
    walking.request("disarm")
    walking.run(0.001)
    assert walking.state.mode == "walking"
    walking.request("estop")
    assert_emergency_stop(walking, 0.001, "The emergency stop was pressed.")
    walking.check_writes()


def test_a_hold_order_does_not_wait_for_a_tick(walking):
    walking.run(0.002)
    walking.order = "hold"
    walking.permit()
    assert_emergency_stop(walking, 0.001, "supervisor ordered")


@pytest.mark.parametrize(
    ("damage", "within_s", "reason"),
    [
        (lambda device: device.jammed.add("left_knee"), 0.8, "left knee was"),
        (lambda device: device.spasms_nm.update(left_hip=-135), 0.13, "left hip resisted"),
        (lambda device: device.spasms_nm.update(left_hip=math.nan), 0.02, "invalid reading"),
        (lambda device: setattr(device, "fault", "overheated"), 0.02, "overheated"),
        (lambda device: setattr(device, "linked", False), 0.07, "link"),
    ],
)
def test_device_faults_latch_and_return_while_their_cause_lasts(walking, damage, within_s, reason):
    damage(walking.device)
    assert_emergency_stop(walking, within_s, reason)
    first = walking.state.trip
    walking.reset()
    assert walking.state.trip.id != first.id and walking.state.trip.stop == "emergency"
    walking.check_writes()


def test_a_driver_error_is_a_fault_and_the_device_does_not_jump_when_it_passes(walking):
    def broken(setpoint, now):
        raise OSError("the send buffer is full")

    write, walking.device.write = walking.device.write, broken
    walking.run(0.015)
    assert "send buffer" in walking.state.trip.reason and walking.state.mode == "held"
    walking.run(0.2)
    walking.device.write = write
    assert_stays_put(walking, "held")
    assert walking.state.targets_deg == walking.state.angles_deg


def test_a_faulty_device_is_a_problem(rig):
    rig.device.fault = "overheated"
    rig.run(0.05)
    assert "overheated" in rig.gateway.problems()[0]
    rig.device.fault = None
    rig.run(0.05)
    assert rig.gateway.problems() == []


@pytest.fixture
def held(walking):
    walking.request("estop")
    walking.run(0.2)
    walking.reset()
    assert walking.state.trip is None and max(pose(walking)) > 30
    return walking


def test_after_an_emergency_it_returns_slowly_and_only_then_follows(held):
    assert_stays_put(held, "held")
    held.states[:-1] = []
    held.arm("e2")
    assert held.run(8, until=lambda: held.state.epoch == "e2")
    assert [mode for mode, _ in groupby(s.mode for s in held.states)] == ["held", "stopping", "standing"]
    assert max(abs(v) for state in held.states for v in state.velocities_deg_s.values()) < 20.5
    assert pose(held) == pytest.approx([0] * 6, abs=0.02)
    held.run(1)
    assert (held.state.mode, held.state.trip) == ("walking", None)
    held.check_writes()


def test_disarming_during_the_return_holds(held):
    held.arm("e2", then_s=2)
    held.order = "stop"
    held.run(0.1)
    assert_stays_put(held, "held")
    assert max(pose(held)) > 5


def test_the_permit_to_return_starts_no_walk(held):
    held.order = None
    held.repeat(0.04, lambda: send_permit(held, epoch="e2", order="move", return_only=True))
    assert held.run(8, until=lambda: held.state.mode == "standing")
    held.run(0.5)
    held.generator.publish(topics.TRAJECTORY, gait(0, "e2"))
    assert_stays_put(held, "standing")


def test_a_return_that_was_not_announced_is_refused(held):
    held.order, held.epoch = "move", "e2"
    assert_stays_put(held, "held")
    assert "not standing" in held.state.trip.reason


@pytest.mark.parametrize("return_only", [True, False])
def test_no_permit_moves_seated_legs(rig, return_only):
    rig.device.angles_deg[:] = [85, 90, 0] * 2
    rig.device.fault = "switched off"
    rig.run(0.1)
    rig.device.fault = None
    rig.run(0.1)
    rig.reset()
    rig.order, rig.epoch, rig.returning = "move", "e2", return_only
    assert_stays_put(rig, "held")
    assert (rig.state.pose, rig.state.posture, rig.state.trip) == ("seated", "seated", None)


def test_an_emergency_stop_while_standing(rig):
    rig.request("estop")
    assert_emergency_stop(rig, 0.001, "pressed")
    rig.reset()
    assert_stays_put(rig, "standing")


def stall(rig, duration_s):
    rig.simulation.freeze(GATEWAY)
    rig.run(duration_s)
    rig.simulation.thaw(GATEWAY)


@pytest.mark.parametrize("duration_s", [0.12, 2])
def test_after_a_long_stall_it_stays_where_the_device_held(walking, duration_s):
    last = walking.writes[-1].angles_deg
    stall(walking, duration_s)
    assert_emergency_stop(walking, 0.03, "stalled")
    assert walking.device.angles_deg == last


def test_short_stalls_are_made_up_without_a_jump(walking):
    for _ in range(5):
        stall(walking, 0.08)
        walking.run(1.13)
    assert (walking.state.mode, walking.state.trip) == ("walking", None)
    fastest_deg_s = 30 * math.tau / STRIDE_S
    assert abs(np.diff([write.angles_deg for write in walking.writes], axis=0)).max() < 0.025 * fastest_deg_s
    walking.check_writes()


def test_a_machine_that_cannot_keep_up_stops(walking):
    while not walking.state.trip and walking.simulation.now < 1005:
        stall(walking, 0.05)
        walking.run(0.03)
    assert_controlled_stop(walking, 0.02, "too busy")


def test_stalls_and_silence_are_harmless_when_standing(rig):
    rig.plan = lambda _, epoch: standing(epoch)
    rig.arm(then_s=0.5)
    stall(rig, 0.12)
    rig.run(0.5)
    assert (rig.state.mode, rig.state.epoch) == ("standing", "e1")
    rig.order = "stop"
    rig.run(0.1)
    rig.order = None
    stall(rig, 5)
    assert_stays_put(rig, "standing")
    assert {(state.mode, state.trip) for state in rig.states} == {("standing", None)}


def test_a_restarted_gateway_finds_the_device_where_it_held(walking):
    last, walking.order = list(walking.device.angles_deg), "stop"
    walking.start()
    walking.run(0.5)
    assert_stays_put(walking, "held")
    assert walking.device.angles_deg == last and walking.state.trip is None


def test_shutting_down_finishes_the_step(walking):
    limits = walking.device.limits
    walking.simulation.close()
    assert walking.writes[-1].angles_deg == pytest.approx([0] * 6, abs=0.02)
    assert_within_limits(walking.writes, limits)


def test_shutting_down_hardware_keeps_its_pace_and_brakes_if_the_step_is_too_long(walking, monkeypatch):
    def sleep(duration_s):
        walking.simulation.now += duration_s

    monkeypatch.setattr(IdealDevice, "simulated", False)
    monkeypatch.setattr("gaitloop.gateway.servo.time.sleep", sleep)
    monkeypatch.setattr("gaitloop.gateway.servo.SHUTDOWN_S", 0.3)
    started_s = walking.simulation.now
    walking.simulation.close()
    assert 0.3 < walking.simulation.now - started_s < 0.4
    assert not any(walking.writes[-1].velocities_deg_s) and max(walking.writes[-1].angles_deg) > 10


def test_a_supervisors_fault_is_latched_here_too(walking):
    walking.order = None
    send_permit(walking, epoch="e2", order="stop", reason="No signal.")
    assert_controlled_stop(walking, 0.03, "No signal.")


def test_a_supervisor_that_restarts_within_the_lease_is_a_trip(walking):
    walking.supervisor = walking.simulation.stand_in("safety-supervisor")
    walking.order = "stop"
    assert_controlled_stop(walking, 0.07, "restarted")
