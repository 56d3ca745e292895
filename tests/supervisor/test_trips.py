import pytest

from gaitloop_proto import topics
from gaitloop_proto.messages import HoldToRun
from support.supervised import CHANNELS, ZEROS, Supervised

NEEDED = ["acquisition", "decoder", "fuser", "pcpg-generator", "exoskeleton-gateway", "console"]


@pytest.fixture
def rig(simulation):
    return Supervised(simulation).walk()


def knee(value):
    return ZEROS | {"left_knee": value}


@pytest.mark.parametrize("name", NEEDED)
def test_a_silent_service_is_a_fault_that_latches(rig, name):
    del rig.heartbeats[name]
    rig.wait(0.9)
    rig.heal()
    rig.wait(2)
    assert (rig.state, rig.permits[-1].order) == ("fault", "stop")
    assert rig.reasons == f"The {name} service is not responding."


@pytest.mark.parametrize("name", NEEDED)
def test_even_an_instant_restart_is_a_fault(rig, name):
    rig.restart(name)
    rig.wait(0.2)
    assert rig.state == "fault" and f"{name} service restarted" in rig.reasons


def test_a_restarted_gateway_never_gets_a_permit_to_move(rig):
    rig.restart("exoskeleton-gateway")
    del rig.heartbeats["exoskeleton-gateway"]
    rig.wait(0.2)
    boot_id = rig.buses["exoskeleton-gateway"].boot_id
    assert {permit.order for permit in rig.permits if permit.gateway_boot_id == boot_id} == {"stop"}


def test_a_locked_setting_that_slips_through_is_a_fault(rig):
    rig.change_heartbeat("pcpg-generator", locked_config_id="other")
    rig.wait(0.2)
    assert rig.state == "fault" and "locked setting" in rig.reasons


@pytest.mark.parametrize(
    ("topic", "within_s", "said"),
    [
        (topics.QUALITY, 0.7, "No signal is arriving"),
        (topics.INTENT, 0.9, "giving no decisions"),
        (topics.DECODERS, 1.6, "which models"),
        (topics.TRUST, 1.6, "whether it trusts"),
        (topics.COMMAND, 0.7, "No speed command"),
        (topics.TRAJECTORY, 0.7, "No trajectory"),
        (topics.EXO_STATE, 0.4, "state is not arriving"),
    ],
)
def test_a_lost_input_is_a_fault(rig, topic, within_s, said):
    del rig.messages[topic]
    rig.wait(within_s)
    assert rig.state == "fault" and said in rig.reasons


def test_total_silence_points_to_the_broker(rig, simulation):
    simulation.run(1)
    del rig.heartbeats["fuser"]  # Not all find the broker again at once.
    rig.wait(0.4)
    (reason,) = rig.states[-1].reasons
    assert rig.state == "fault" and "broker" in reason
    assert rig.request("reset") == ""


def test_a_supervisor_that_stalled_blames_nobody_else(rig, simulation):
    simulation.freeze("safety-supervisor")
    rig.wait(1)
    simulation.thaw("safety-supervisor")
    rig.wait(0.4)
    assert (rig.state, rig.reasons) == ("fault", "The safety supervisor stalled for 1.0 s.")


@pytest.mark.parametrize(
    ("quality", "said"),
    [
        ({"flat": ["Cz"]}, "flat on Cz."),
        ({"saturated": CHANNELS}, "saturated on C1, C2, C3, C4 and 2 more"),
        ({"artifact": ["C1", "C2"]}, "artifacts"),
        ({"gaps": 1}, "interrupted"),
        ({"stream_id": "new"}, "interrupted"),
    ],
)
def test_a_bad_signal_is_a_fault(rig, quality, said):
    rig.change(topics.QUALITY, **quality)
    rig.wait(0.8)
    assert rig.state == "fault" and said in rig.reasons


def test_unused_channels_and_brief_artifacts_are_no_fault(rig):
    rig.change(topics.QUALITY, flat=["Oz"], saturated=["Pz"], artifact=CHANNELS)
    rig.wait(0.3)
    rig.change(topics.QUALITY, artifact=["Fz"])
    rig.wait(1)
    assert rig.state == "armed"


def test_signal_problems_only_warn_under_manual_control(rig):
    rig.change(topics.COMMAND, protocol="manual", uses_decoders=False)
    rig.wait(0.2)
    del rig.messages[topics.QUALITY]
    rig.change_heartbeat("acquisition", problems=["It ended."], warnings=["It is faint."])
    rig.wait(1)
    assert (rig.state, rig.states[-1].warnings) == ("armed", ["It ended.", "It is faint."])
    rig.change_heartbeat("pcpg-generator", problems=["It broke."])
    rig.wait(0.2)
    assert (rig.state, rig.reasons) == ("fault", "It broke.")


@pytest.mark.parametrize(
    ("report", "said"),
    [
        ({"angles_deg": knee(106), "targets_deg": knee(100)}, "left knee went beyond its range"),
        ({"angles_deg": knee(-31), "targets_deg": knee(-25)}, "left knee went beyond its range"),
        ({"velocities_deg_s": knee(-700)}, "left knee moved too fast"),
        ({"targets_deg": knee(20)}, "left knee is not following"),
        ({"interaction_torques_nm": knee(-45)}, "spasm"),
        ({"angles_deg": {}}, "left knee is missing"),
    ],
)
def test_a_broken_limit_is_an_emergency(rig, report, said):
    rig.change(topics.EXO_STATE, **report)
    rig.wait(0.2)
    assert (rig.state, rig.permits[-1].order) == ("estop", "hold")
    assert said in rig.reasons


def test_repeated_jerks_are_an_emergency(rig):
    for velocity in (300, -300, 300, -300):
        rig.change(topics.EXO_STATE, velocities_deg_s=knee(velocity))
        rig.wait(0.02)
    assert rig.state == "estop" and "jerked" in rig.reasons


def test_one_noisy_reading_is_no_emergency(rig):
    healthy = rig.messages[topics.EXO_STATE]
    rig.change(
        topics.EXO_STATE, angles_deg=knee(150), interaction_torques_nm=knee(99), velocities_deg_s=knee(700)
    )
    rig.wait(0.02)
    rig.messages[topics.EXO_STATE] = healthy
    rig.wait(0.5)
    assert rig.state == "armed"


def test_limits_are_still_watched_while_the_step_is_finished(rig):
    rig.request("disarm")
    rig.change(topics.EXO_STATE, mode="stopping", epoch=None, interaction_torques_nm=knee(45))
    rig.wait(0.2)
    assert rig.state == "estop"


def test_hardware_needs_the_operators_hand(simulation):
    rig = Supervised(simulation)
    rig.change(topics.EXO_INFO, simulated=False)
    rig.wait(0.2)
    assert "hold-to-run" in rig.request("arm")
    rig.messages[topics.HOLD_TO_RUN] = HoldToRun(held=True)
    rig.wait(0.2)
    assert rig.request("arm") == ""
    del rig.messages[topics.HOLD_TO_RUN]
    rig.wait(0.84)
    assert rig.state == "fault" and "hold-to-run" in rig.reasons


def test_letting_go_stops_at_once(simulation):
    rig = Supervised(simulation, hold_to_run=True)
    rig.messages[topics.HOLD_TO_RUN] = HoldToRun(held=True)
    rig.wait(0.2)
    rig.request("arm")
    del rig.messages[topics.HOLD_TO_RUN]
    rig.buses["console"].publish(topics.HOLD_TO_RUN, HoldToRun(held=False))
    simulation.run(0.001)
    assert rig.state == "fault"


def test_a_long_walk_warns_then_stops_until_a_rest(simulation):
    rig = Supervised(simulation, max_walking_s=5, rest_s=2).walk()
    rig.wait(4)
    assert rig.state == "armed" and "rest is due" in rig.states[-1].warnings[0]
    rig.wait(0.4)
    assert rig.state == "fault" and "walking time is used up" in rig.reasons
    rig.heal()
    rig.request("reset")
    assert "Rest for 2 s" in rig.request("arm")
    rig.wait(2)
    assert rig.request("arm") == ""


def test_losing_the_recorder_only_warns(rig):
    del rig.heartbeats["recorder"]
    rig.wait(2)
    assert (rig.state, rig.states[-1].warnings) == ("armed", ["The recorder service is not responding."])


def test_the_wearers_gesture_is_an_emergency_stop_only_when_something_could_move(rig):
    rig.change(topics.INTENT, action="estop")
    rig.wait(0.1)
    assert rig.state == "estop" and "wearer signalled" in rig.reasons
    rig.change(topics.EXO_STATE, mode="held", epoch=None)
    rig.request("reset")
    rig.wait(0.3)
    assert rig.state == "disarmed"


def test_a_model_at_chance_can_arm_the_simulator_but_not_hardware(simulation):
    rig = Supervised(simulation)
    (decoder,) = rig.messages[topics.DECODERS].decoders
    rig.change(topics.DECODERS, decoders=[decoder.model_copy(update={"beats_chance": False})])
    rig.messages[topics.HOLD_TO_RUN] = HoldToRun(held=True)
    rig.wait(0.2)
    assert rig.states[-1].arm_blockers == []
    rig.change(topics.EXO_INFO, simulated=False)
    rig.wait(0.2)
    assert "not beaten chance" in rig.request("arm")


def test_a_machine_with_its_own_gait_refuses_single_steps_by_name(simulation):
    rig = Supervised(simulation)
    rig.change(topics.EXO_INFO, device="on-off", limits={}, abilities=["own_gait"])
    rig.change(topics.COMMAND, protocol="cued")
    rig.wait(0.2)
    assert "cued protocol needs single steps, but the device on-off" in rig.request("arm")
    rig.change(topics.COMMAND, protocol="manual", step=1, epoch="an old one")
    rig.wait(0.2)
    assert rig.request("arm") == ""
    rig.change(topics.COMMAND, epoch=rig.states[-1].epoch)
    rig.wait(0.2)
    assert rig.state == "fault" and "step command" in rig.reasons


def test_the_motors_torque_is_judged_where_no_strap_is_measured(simulation):
    rig = Supervised(simulation)
    rig.request("arm")
    rig.change(topics.EXO_STATE, motor_torques_nm={"left_knee": 41}, interaction_torques_nm={"left_knee": 0})
    rig.wait(0.3)
    assert rig.state == "armed"
    rig.change(topics.EXO_STATE, interaction_torques_nm={})
    rig.wait(0.3)
    assert rig.state == "estop" and "resistance" in rig.reasons
