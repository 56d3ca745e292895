"""The gateway's own part in a transfer, under a scripted supervisor."""

import pytest

from gaitloop_proto import topics
from gaitloop_proto.messages import Fitting, Permit, VisitState
from support.gateway_rig import Rig, gait


class Ordered(Rig):
    transfer, duration_s = None, 3.0

    def permit(self):
        if self.order != "move" or not self.transfer:
            return super().permit()
        echo = {"gateway_boot_id": self.state.boot_id, "gateway_time_s": self.state.time_s}
        permit = Permit(
            epoch=self.epoch, order="move", transfer=self.transfer, transfer_s=self.duration_s, **echo
        )
        return self.supervisor.publish(topics.PERMIT, permit)

    def begin(self, action, epoch="t1", until_knee_deg=None):
        self.order, self.epoch, self.transfer = "move", epoch, action
        if until_knee_deg is not None:
            assert self.run(9, until=lambda: abs(self.state.angles_deg["right_knee"] - until_knee_deg) < 1)

    def fit(self, **fields):
        self.console.publish(topics.VISIT, VisitState(visit="v", fitting=Fitting(**fields), fitting_id="v-1"))
        self.run(0.1)


def test_a_permit_gives_one_transfer_and_no_walk(simulation):
    rig = Ordered(simulation, starts_seated=True)
    rig.begin("stand_up")
    rig.run(4)
    rig.generator.publish(topics.TRAJECTORY, gait(0, "t1"))
    rig.run(1)
    assert [state.posture for state in (rig.states[0], rig.states[100], rig.state)] == [
        "seated",
        "rising",
        "upright",
    ]
    assert (rig.state.mode, rig.state.epoch, rig.state.trip) == ("standing", None, None)
    rig.check_writes()


@pytest.mark.parametrize(("knee_deg", "posture"), [(30, "upright"), (68, "upright"), (74, "seated")])
def test_without_its_permit_it_goes_back_unless_it_is_nearly_there(simulation, knee_deg, posture):
    rig = Ordered(simulation)
    rig.begin("sit_down", until_knee_deg=knee_deg)
    rig.order = "stop"
    rig.permit()
    rig.run(4)
    assert rig.state.posture == posture and rig.state.mode != "stopping"
    rig.check_writes()


@pytest.mark.parametrize("knee_deg", [20, 33, 47, 61, 90])
def test_a_transfer_that_arrives_is_at_no_moment_reported_as_held_half_way(simulation, knee_deg):
    rig = Ordered(simulation)
    rig.begin("sit_down", until_knee_deg=knee_deg)
    rig.order, core = "stop", rig.gateway.servo.core
    assert not rig.run(4, until=lambda: (core.mode, core.pose) == ("held", "half-way"))
    assert core.activity == "holding"


def test_a_slow_device_takes_longer_and_can_still_turn_round(simulation):
    slow = {"knee": {"velocity_deg_s": 25, "acceleration_deg_s2": 100}}
    rig = Ordered(simulation, limits=slow)
    rig.begin("sit_down", until_knee_deg=50)
    assert len(rig.states) > 3 * 62.5
    rig.order = "stop"
    assert rig.run(9, until=lambda: rig.state.mode == "standing")
    rig.check_writes()


@pytest.mark.parametrize(("knee_deg", "pose"), [(0, "standing"), (40, "half-way"), (93, "seated")])
def test_an_emergency_stop_holds_and_only_a_crouch_is_called_one(simulation, knee_deg, pose):
    rig = Ordered(simulation)
    rig.begin("sit_down")
    assert rig.run(
        4, until=lambda: rig.state.posture == "lowering" and rig.state.angles_deg["right_knee"] >= knee_deg
    )
    rig.request("estop")
    rig.run(0.5)
    assert rig.state.pose == pose
    if pose == "half-way":
        rig.fit(mass_kg=60)
        rig.reset()
        rig.begin("stand_up", "t2", until_knee_deg=0)
    rig.check_writes()


def test_it_refuses_by_itself_what_the_ranges_forbid(simulation):
    rig = Ordered(simulation)
    rig.fit(ranges_deg={"left_knee": [0, 60]})
    rig.begin("sit_down")
    rig.run(1)
    assert "left knee must bend" in rig.state.trip.reason and not any(rig.state.angles_deg.values())


def test_a_heavier_simulated_wearer_changes_no_limit_while_the_legs_move(simulation):
    rig = Ordered(simulation)
    rig.begin("sit_down", until_knee_deg=30)
    assert rig.configure(wearer={"mass_kg": 130}).outcome == "done"
    rig.run(4)
    rig.begin("stand_up", "t2")
    rig.run(1)
    assert rig.state.posture == "seated" and "130 kg" in rig.state.trip.reason
    rig.check_writes()


def test_legs_outside_a_new_fitting_return_slowly_and_are_then_kept_inside(simulation):
    rig = Ordered(simulation, scripted_gait=False)
    rig.fit(ranges_deg={"right_knee": [15, 55]})
    assert (rig.state.pose, rig.state.is_outside_ranges, rig.state.trip) == ("in-stride", True, None)
    rig.arm()
    assert rig.run(3, until=lambda: rig.state.mode == "standing")
    assert rig.state.angles_deg["right_knee"] == 15 and not rig.state.is_outside_ranges
    rig.order, rig.device.jammed, rig.device.angles_deg[1] = "stop", {"right_knee"}, 8
    rig.run(0.2)
    assert "outside its range of 15° to 55°" in rig.state.trip.reason


def test_no_fitting_moves_a_joint_by_itself_however_little_it_is_outside(simulation):
    rig = Ordered(simulation, scripted_gait=False)
    rig.fit(ranges_deg={"right_knee": [0.3, 55]})
    rig.run(0.5)
    assert rig.state.pose == "in-stride" and not any(rig.device.angles_deg)


def test_a_pose_that_no_motion_leads_to_is_not_left(simulation):
    rig = Ordered(simulation)
    rig.device.angles_deg[:], rig.device.fault = [85, 10, 0] * 2, "switched off"
    rig.run(0.1)
    rig.device.fault = None
    rig.run(0.1)
    rig.reset()
    rig.begin("stand_up")
    rig.run(1)
    assert (rig.state.pose, rig.state.posture) == ("out-of-stride", "seated")
    assert "feet under the knees" in rig.state.trip.reason and rig.state.angles_deg["right_hip"] == 85
