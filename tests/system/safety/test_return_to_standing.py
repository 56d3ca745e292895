"""The one motion that arming causes, on the whole rig."""

import pytest

from gaitloop.gateway.devices.simulated import PoseMemory
from gaitloop_proto import topics
from gaitloop_proto.messages import Command
from support.campaign.rig import GATEWAY, Rig

MID_STRIDE, SEATED = [20, 30, 0, -10, 5, 5], [85, 90, 0] * 2


@pytest.fixture
def found_at(tmp_path):
    rigs = []

    def start(pose_deg):
        memory = PoseMemory(tmp_path, "ideal")
        memory.store(pose_deg)
        memory.close()
        settings = {"acquisition": {"source": "none"}, "recorder": {"enabled": False}}
        rigs.append(rig := Rig(tmp_path, settings | {GATEWAY: {"device": "ideal"}}))
        rig.run(0.6)
        return rig

    yield start
    rigs[0].simulation.close()


def ask(rig, action, then_s):
    rig.request(action)
    rig.run(then_s)


def test_from_sitting_arming_moves_nothing(found_at):
    rig = found_at(SEATED)
    ask(rig, "arm", 1)
    assert rig.device.angles_deg == SEATED
    assert rig.safety.state == "armed"


def test_from_a_pose_that_no_motion_leads_to_arming_is_refused_and_says_why(found_at):
    rig = found_at([85, 10, 0] * 2)
    ask(rig, "arm", 1)
    assert rig.safety.state == "disarmed" and "feet under the knees" in rig.safety.arm_blockers[0]


def test_the_return_is_announced_before_arming_and_while_it_lasts(found_at):
    rig = found_at(MID_STRIDE)
    assert "back to standing" in rig.safety.arming_notice
    ask(rig, "arm", 0.5)
    assert rig.safety.returning and "returning" in rig.safety.warnings[0]
    rig.run(3)
    assert (rig.safety.returning, rig.safety.arming_notice, rig.safety.warnings) == (False, "", [])


@pytest.mark.parametrize("stop", ["stop", "pause", "disarm", "estop"])
def test_every_stop_ends_the_return(found_at, stop):
    rig = found_at(MID_STRIDE)
    ask(rig, "arm", 1)
    rig.command(stop) if stop == "stop" else rig.request(stop)
    rig.run(0.1)
    held_deg = list(rig.device.angles_deg)
    rig.run(1)
    assert rig.device.angles_deg == held_deg and 15 < held_deg[1] < 28
    if stop in ("stop", "pause"):
        assert rig.safety.paused and rig.safety.arming_notice.startswith("Resuming will move")
        ask(rig, "resume", 3)
        assert max(map(abs, rig.device.angles_deg)) < 0.1


@pytest.mark.parametrize("fuser_obeys", [True, False])
def test_a_walk_sent_during_the_return_never_starts_the_legs(found_at, fuser_obeys):
    rig = found_at(MID_STRIDE)
    ask(rig, "arm", 0.5)
    if fuser_obeys:
        rig.command("walk")
    else:
        walk = Command(epoch=rig.safety.epoch, speed_kmh=1, protocol="manual", uses_decoders=False)
        bus = rig.service("fuser").bus
        publish = bus.publish
        bus.publish = lambda topic, message: publish(topic, walk if topic is topics.COMMAND else message)
    rig.run(4)
    assert rig.safety.state == "armed" and max(map(abs, rig.device.angles_deg)) < 0.1
    if fuser_obeys:
        rig.command("walk")
        assert rig.run(2, until=lambda: max(rig.device.angles_deg) > 10)
