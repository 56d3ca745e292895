"""Choosing a device: what is refused, what is waited for, and drivers from other packages."""

import sys
from dataclasses import replace

import pytest

from gaitloop.gateway import devices
from gaitloop_proto import topics
from gaitloop_proto.messages import HoldToRun
from support.campaign import rig as campaign
from support.emulators.benches import emulated
from support.gateway_rig import GATEWAY, Rig

PLUG_IN = """
from gaitloop.gateway.devices import Driver, Reading
from gaitloop_proto.messages import JointLimits

class Knee(Driver):
    servo_rate_hz = 100
    limits = {"left_knee": JointLimits(min_deg=0, max_deg=80, velocity_deg_s=300, acceleration_deg_s2=5000,
                                       tracking_error_deg=10, interaction_torque_nm=20)}

    def __init__(self, settings, data_dir):
        self.reading = Reading([settings.device_options["start_deg"]], [0.0])

    def write(self, setpoint, now):
        self.reading = Reading(setpoint.angles_deg, setpoint.velocities_deg_s)

    def read(self, now):
        return self.reading

    hold = close = lambda *_: None
"""


class WholeStack(campaign.Rig):
    def _probe(self):
        """Only the ideal device can be probed."""


@pytest.fixture
def h3(simulation):
    with emulated(simulation, "exo-h3") as bench:
        yield bench


@pytest.mark.parametrize("allowed", [None, "fourier-x2"])
def test_an_untried_driver_is_not_opened_unless_it_is_named_twice(simulation, h3, allowed):
    rig = Rig(simulation)
    (error,) = rig.configure(**h3[1] | {"allow_untried_driver": allowed}).errors
    assert error.field == "allow_untried_driver" and '"exo-h3"' in error.message
    assert h3[0].heard == [] and rig.device.simulated
    assert rig.configure(**h3[1]).outcome == "done" and "not been tried" in rig.gateway.warnings()[0]


@pytest.mark.parametrize(
    ("device", "mode", "words"),
    [
        (
            "ideal",
            "assist-as-needed",
            "needs adjustable stiffness. Choose position.",
        ),
        ("exo-h3", "foot-lifter", "needs torque control, no joints but ankles, a servo rate of 500 Hz"),
        ("on-off", "position", "needs joints that follow targets. Choose on-off."),
        ("sim", "on-off", "needs a gait of its own"),
    ],
)
def test_an_unsuitable_control_mode_is_refused_by_name(simulation, h3, device, mode, words):
    links = {"can": h3[0].settings, "orthosis": {"port": str(simulation.data_dir / "none")}}
    (error,) = (
        Rig(simulation)
        .configure(device=device, allow_untried_driver=device, control_mode=mode, **links)
        .errors
    )
    assert error.field == "control_mode"
    assert f"mode {mode} does not suit the device {device}" in error.message and words in error.message


def test_the_control_mode_changes_only_while_disarmed(simulation):
    rig = Rig(simulation, device="sim")
    assert rig.configure(control_mode="assist-as-needed", assist={"most": 0.4}).outcome == "done"
    rig.arm(then_s=0.35)
    assert max(rig.state.assistance.values()) <= 0.4
    assert rig.configure(control_mode="position").outcome == "refused"


def test_a_missing_library_names_its_extra(simulation, monkeypatch):
    monkeypatch.delitem(sys.modules, "gaitloop.gateway.devices.on_off", raising=False)
    monkeypatch.setitem(sys.modules, "serial", None)
    monkeypatch.setattr(devices.DEVICES, "_loaded", {})
    assert 'pip install "gaitloop[serial]"' in Rig(simulation).configure(device="on-off").errors[0].message


def test_an_unknown_adapter_says_which_settings_to_correct(simulation, h3):
    rig = Rig(simulation, **h3[1] | {"can": {"interface": "nonesuch", "channel": "x"}})
    assert "correct can.interface and can.channel" in rig.gateway.problems()[0]
    rig.configure(can=h3[0].settings)
    rig.run(0.05)
    assert rig.gateway.problems() == [] and rig.state.mode == "standing"


def test_an_absent_device_is_waited_for_and_found_again_after_a_power_cut(simulation, h3):
    beats, infos = simulation.record(topics.HEARTBEAT), simulation.record(topics.EXO_INFO)
    device, settings = h3
    device.cut()
    rig = Rig(simulation, **settings)
    rig.run(0.3)
    assert beats[-1].problems[0].startswith("Waiting for the device exo-h3: nothing answers on emulated")
    assert not rig.states and not infos[-1].simulated
    device.mend()
    rig.run(1)
    assert (beats[-1].problems, rig.state.trip) == ([], None)
    device.switch_on()
    rig.run(2)
    assert (
        beats[-1].problems == [] and "link" in rig.state.trip.reason and device.orders[71] == bytes([1] * 6)
    )


def test_a_slow_opening_holds_up_nothing_and_is_undone_if_it_is_no_longer_wanted(simulation, h3):
    rig, beats, waiting = Rig(simulation), simulation.record(topics.HEARTBEAT), []
    rig.gateway._connector._context = replace(rig.gateway.context, run_in_thread=waiting.append)
    assert rig.configure(**h3[1]).outcome == "done"
    rig.run(2.1)
    assert len(beats) > 10 and beats[-1].problems == ["Waiting for the device exo-h3 to answer."]
    assert len(waiting) == 1
    rig.configure(device="ideal")
    while waiting:
        waiting.pop()()
        rig.run(0.02)
    assert rig.device.simulated and len(h3[0]._bus.channel) == 1


def test_a_driver_from_another_package(simulation, tmp_path, monkeypatch):
    (tmp_path / "acme_knee.py").write_text(PLUG_IN)
    (tmp_path / "acme-1.dist-info").mkdir()
    (tmp_path / "acme-1.dist-info/METADATA").write_text("Name: acme\nVersion: 1\n")
    (tmp_path / "acme-1.dist-info/entry_points.txt").write_text(
        "[gaitloop.devices]\nacme = acme_knee:Knee\nhalf = acme_knee:Driver\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(devices.DEVICES, "targets", dict(devices.DEVICES.targets))
    rig = Rig(simulation)
    assert "acme, half" in rig.configure(device="h9").errors[0].message
    assert "not a whole Driver" in rig.configure(device="half").errors[0].message
    assert rig.configure(device="acme").errors[0].field == "allow_untried_driver"
    rig.configure(device="acme", allow_untried_driver="acme", device_options={"start_deg": 1.0})
    rig.run(0.05)
    assert rig.state.angles_deg == {"left_knee": 1}
    rig.arm(then_s=1)
    assert rig.state.angles_deg["left_knee"] > 5 and rig.state.trip is None
    rig.request("estop")
    rig.run(0.1)
    assert rig.state.mode == "held"


@pytest.mark.parametrize("device", ["exo-h3", "fourier-x2", "on-off"])
def test_the_whole_stack_walks_hardware_only_while_the_operator_holds_on(tmp_path, device):
    stack = WholeStack(tmp_path, {GATEWAY: {"device": "ideal"}, "acquisition": {"source": "none"}})
    simulation, states = stack.simulation, stack.simulation.record(topics.EXO_STATE)
    stack.holding = False
    stack.tell(topics.HOLD_TO_RUN, HoldToRun(held=False))
    with emulated(simulation, device) as (far_end, settings):
        simulation.start(type(stack.service(GATEWAY)), settings)
        stack.run(0.4)
        assert stack.safety.arm_blockers == ["The operator is not holding the hold-to-run control."]
        stack.holding = True
        assert stack.reset_and_arm(1)
        stack.command("walk")
        stack.run(0.8)
        assert (states[-1].mode, stack.safety.state) == ("walking", "armed") and max(far_end.pose_deg) > 10
        stack.holding = False
        assert stack.run(0.8, until=lambda: states[-1].mode == "stopping")
        assert "hold-to-run" in stack.safety.reasons[0]
