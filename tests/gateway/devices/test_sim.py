"""The physics simulator, walking the generator's own gait."""

import numpy as np
import pytest

from gaitloop.gateway.devices.sim import SimDevice
from gaitloop.gateway.settings import GatewaySettings, Wearer
from gaitloop.generator.service import GeneratorService
from gaitloop_proto import topics
from gaitloop_proto.messages import Command
from support.gateway_rig import Rig


@pytest.mark.parametrize(("speed_kmh", "steady_after_s", "walk_s"), [(0.3, 3, 6), (6, 12, 2)])
def test_it_starts_walks_and_stops_with_no_trip(simulation, speed_kmh, steady_after_s, walk_s):
    rig, fuser = Rig(simulation, scripted_gait=False, device="sim"), simulation.stand_in("fuser")
    simulation.start(GeneratorService)
    command = Command(epoch="e1", speed_kmh=speed_kmh, protocol="manual", uses_decoders=False)
    rig.repeat(0.1, lambda: fuser.publish(topics.COMMAND, command))
    rig.arm(then_s=steady_after_s)
    steady, events = simulation.record(topics.EXO_STATE), simulation.record(topics.GAIT_EVENT)
    rig.run(walk_s)

    assert steady[-1].speed_kmh > 0.85 * speed_kmh
    assert all(state.foot_contact["right"] for state in steady if 0.1 < state.phase < 0.5)
    assert not any(state.foot_contact["right"] for state in steady if 0.7 < state.phase < 0.88)
    strides = (np.diff([state.phase for state in steady]) % 1).sum()
    assert strides > 0.9 and len(events) == pytest.approx(4 * strides, abs=2)

    rig.order = "stop"
    assert rig.run(6, until=lambda: rig.state.mode == "standing")
    rig.run(0.3)
    assert rig.state.trip is None and rig.state.foot_contact == {"right": True, "left": True}
    assert max(abs(s.angles_deg[j] - s.targets_deg[j]) for s in rig.states for j in s.angles_deg) < 12
    rig.check_writes()


def test_a_spasm_set_while_walking_is_felt_through_the_straps(simulation):
    rig = Rig(simulation, device="sim")
    rig.arm(then_s=1.5)
    assert rig.state.trip is None
    rig.configure(wearer={"spasm_nm": 100, "spasm_joint": "left_knee"})
    assert rig.run(0.4, until=lambda: rig.state.mode == "held")
    assert "left knee resisted" in rig.state.trip.reason and rig.gateway.warnings()
    rig.configure(wearer={"spasm_nm": 0})
    rig.run(0.5)
    rig.reset()
    assert rig.state.trip is None


def test_a_drive_gives_way_at_its_torque_limit(tmp_path):
    device = SimDevice(GatewaySettings(wearer=Wearer(spasm_nm=150, spasm_joint="left_ankle")), tmp_path)
    reading = device.read(0)
    assert reading.motor_torques_nm[5] == -90 and reading.angles_deg[5] > 25


@pytest.mark.parametrize(("mass_kg", "load_n"), [(30, 0.6 * 9.81 * (30 + 14.6)), (130, 500)])
def test_the_feet_bear_what_the_harness_does_not(tmp_path, mass_kg, load_n):
    device = SimDevice(GatewaySettings(wearer=Wearer(mass_kg=mass_kg)), tmp_path)
    assert list(device.foot_loads_n.values()) == pytest.approx([load_n / 2] * 2, rel=0.05)
