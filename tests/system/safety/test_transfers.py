"""Standing up and sitting down on the whole rig, and what each stop and each loss does half way."""

import numpy as np
import pytest

from gaitloop.tools.launcher.launch_settings import store
from gaitloop_proto import topics
from gaitloop_proto.base import SERVICES
from support.campaign.rig import GATEWAY, SUPERVISOR
from support.campaign.trial import Outcome, judge_limits
from support.rest_rig import STIFF_KNEE

SEATED = {"starts_seated": True}
BENT_KNEE = STIFF_KNEE | {"ranges_deg": {"right_knee": [15, 95]}}
BOTH_BENT = {"ranges_deg": {"right_knee": [25, 100], "left_knee": [25, 100]}}
ORIGIN, GOAL = {"stand_up": "seated", "sit_down": "upright"}, {"stand_up": "upright", "sit_down": "seated"}


def under_way(rest_rig, action, knee_deg=50, **settings):
    rig = rest_rig(gateway={"starts_seated": action == "stand_up"}, **settings)
    rig.arm()
    rig.order(action)
    assert rig.run(8, until=lambda: abs(rig.device.angles_deg[1] - knee_deg) < 1)
    return rig


def assert_smooth(rig):
    judge_limits(rig, outcome := Outcome(0))
    assert outcome.violations == []


def test_a_rig_starts_arms_and_disarms_seated_without_moving_and_refuses_to_walk(rest_rig):
    rig = rest_rig(gateway=SEATED)
    assert "not armed" in rig.refusal("/commands", {"action": "stand_up"})
    assert rig.safety.arming_notice == ""
    rig.arm()
    for action in ("walk", "step", "accelerate"):
        assert "is seated" in rig.refusal("/commands", {"action": action})
    assert "seated already" in rig.refusal("/commands", {"action": "sit_down"})
    rig.run(2)
    rig.do("/safety/disarm")
    rig.run(1)
    assert {(state.posture, *state.angles_deg.values()) for state in rig.states} == {
        ("seated", *rig.device.angles_deg)
    }


def test_the_simulated_wearer_rises_from_the_seat_walks_and_sits_on_it_again(rest_rig):
    rig = rest_rig(gateway=SEATED | {"device": "sim"})
    rig.begin_visit(BENT_KNEE)
    rig.arm()
    assert rig.device.seat_load_n > 150
    first = len(rig.states)
    rig.order("stand_up", duration_s=5)
    assert "about to" in rig.refusal("/commands", {"action": "stand_up"})
    assert rig.come_to_rest() == "upright" and rig.device.seat_load_n == 0
    rising = [state for state in rig.states[first:] if state.posture == "rising"]
    assert rising[0].time_s - rig.states[first].time_s == pytest.approx(3, abs=0.1)
    assert rising[-1].time_s - rising[0].time_s == pytest.approx(5, abs=0.2)
    assert all(all(state.foot_contact.values()) for state in rising if state.angles_deg["left_knee"] < 75)
    assert rig.exo.angles_deg["right_knee"] == pytest.approx(15, abs=1)
    rig.order("walk")
    rig.run(4)
    assert "at rest first" in rig.refusal("/commands", {"action": "sit_down"})
    rig.order("stop")
    rig.come_to_rest()
    rig.order("sit_down")
    assert "about to" in rig.refusal("/commands", {"action": "walk"})
    assert rig.come_to_rest() == "seated" and rig.device.seat_load_n > 150
    assert rig.safety.state == "armed" and rig.exo.angles_deg["right_knee"] < 95


@pytest.mark.parametrize(("flags", "posture"), [({}, "seated"), ({"starts_seated": False}, "upright")])
def test_a_simulated_wearer_who_was_left_seated_is_so_at_the_next_launch(rest_rig, tmp_path, flags, posture):
    rig = rest_rig(gateway={"device": "sim"})
    rig.begin_visit({"seat_height_m": 0.58})
    rig.arm()
    rig.order("sit_down", duration_s=2.5)
    rig.come_to_rest()
    rig.simulation.kill(GATEWAY)
    store({GATEWAY: flags}, tmp_path)
    rig.start(GATEWAY)
    rig.run(1.5)
    assert (rig.exo.posture, rig.device.seat_load_n > 150) == (posture, posture == "seated")


def stop_by(rig, how):
    if how in SERVICES:
        rig.simulation.kill(how)
    elif how == "broker":
        for name in SERVICES:
            rig.cut(name)
    elif how == "hold":
        rig.holding = False
    else:
        rig.order("stop") if how == "stop" else rig.do(f"/safety/{how}")


CONTROLLED = ["stop", "pause", "disarm", "hold", "broker", *(set(SERVICES) - {GATEWAY, "recorder"})]


@pytest.mark.parametrize("action", ORIGIN)
@pytest.mark.parametrize("how", sorted(CONTROLLED))
def test_a_controlled_stop_takes_the_person_back(rest_rig, action, how):
    rig = under_way(
        rest_rig, action, 80 if action == "stand_up" else 12, **{SUPERVISOR: {"hold_to_run": True}}
    )
    start_deg = rig.probes[0].angles_deg
    stop_by(rig, how)
    rig.run(6)
    assert rig.device.angles_deg == pytest.approx(start_deg, abs=0.05)
    assert rig.service(GATEWAY).servo.core.posture == ORIGIN[action]
    assert_smooth(rig)


@pytest.mark.parametrize("action", ORIGIN)
def test_a_controlled_stop_lets_a_person_who_is_nearly_there_arrive(rest_rig, action):
    rig = under_way(rest_rig, action, 15 if action == "stand_up" else 80)
    rig.do("/safety/disarm")
    assert rig.come_to_rest() == GOAL[action]


@pytest.mark.parametrize("how", ["stop", "pause", "disarm", "estop", "fuser"])
def test_any_stop_ends_the_count_down(rest_rig, how):
    rig = rest_rig()
    rig.arm()
    rig.order("sit_down")
    rig.run(2)
    assert (rig.safety.transfer.stage, rig.safety.transfer.remaining_s) == (
        "counting",
        pytest.approx(1, abs=0.25),
    )
    stop_by(rig, how)
    rig.run(5)
    assert not np.any([probe.angles_deg for probe in rig.probes]) and rig.safety.transfer is None


@pytest.mark.parametrize("action", ORIGIN)
@pytest.mark.parametrize("then", ORIGIN)
@pytest.mark.parametrize("how", ["estop", "restart"])
def test_after_a_hold_in_a_crouch_the_operator_can_go_on_in_either_direction(rest_rig, action, then, how):
    rig = under_way(rest_rig, action, 50 if action == "stand_up" else 20)
    rig.do("/safety/estop") if how == "estop" else rig.start(GATEWAY)
    rig.run(0.3)
    held_deg = list(rig.device.angles_deg)
    assert rig.reset_and_arm(5)
    rig.run(1)
    assert rig.device.angles_deg == held_deg
    assert rig.exo.posture == ("rising" if (action, how) == ("stand_up", "estop") else "lowering")
    assert "half way" in rig.refusal("/commands", {"action": "walk"})
    rig.order(then)
    rig.run(4)
    rig.order("stop")  # The crouch is no place to go back to.
    assert rig.come_to_rest() == GOAL[then]
    assert_smooth(rig)


@pytest.mark.parametrize("posture", ["seated", "upright"])
@pytest.mark.parametrize(
    "fitting", [None, {"ranges_deg": {"right_knee": [25, 100]}, "seat_height_m": 0.7}, BOTH_BENT]
)
def test_the_posture_is_right_after_a_restart_of_everything(rest_rig, posture, fitting):
    rig = rest_rig()
    rig.begin_visit(fitting)
    rig.arm()
    if posture == "seated":
        rig.order("sit_down")
    rig.come_to_rest()
    held_deg = list(rig.device.angles_deg)
    for name in SERVICES:
        rig.start(name)
    rig.run(1.5)
    assert (rig.exo.posture, rig.safety.arming_notice) == (posture, "")
    rig.arm()
    assert rig.device.angles_deg == pytest.approx(held_deg, abs=0.01)


@pytest.mark.parametrize("trouble", ["no decoder", "fuser", "walking time"])
def test_the_person_can_be_sat_down_when_walking_is_forbidden(rest_rig, trouble):
    rig = rest_rig(**{SUPERVISOR: {"max_walking_s": 2.0}})
    rig.arm()
    rig.order("walk")
    rig.run(3 if trouble == "walking time" else 0.8)
    rig.do("/safety/estop")
    rig.run(0.3)
    rig.do("/safety/reset")
    if trouble == "fuser":
        rig.simulation.kill("fuser")
    elif trouble == "no decoder":
        rig.do("/config/fuser", {"protocol": "continuous"}, "PATCH")
    rig.run(1)
    rig.refusal("/safety/arm")
    assert rig.safety.transfer_blockers == []
    rig.do("/safety/arm-for-transfers")
    rig.come_to_rest()
    rig.refusal("/safety/resume")
    rig.order("sit_down")
    assert rig.come_to_rest() == "seated" and rig.safety.paused
    rig.order("stand_up")
    assert rig.come_to_rest() == "upright" and rig.safety.paused and rig.exo.epoch is None


def test_in_a_pause_it_must_be_asked_for_as_such_and_the_pause_goes_on(rest_rig):
    rig = rest_rig()
    rig.arm()
    rig.do("/safety/pause")
    assert "paused" in rig.refusal("/commands", {"action": "sit_down"})
    rig.order("sit_down", while_paused=True)
    assert rig.come_to_rest() == "seated" and rig.safety.paused


def test_no_mapping_and_no_unsure_command_sits_a_person_down(rest_rig):
    rig = rest_rig()
    rig.refusal("/config/fuser", {"mapping": {"eog": {"down": {"action": "sit_down"}}}}, "PATCH", 422)
    rig.arm()
    assert "Only the operator" in rig.refusal("/commands", {"action": "sit_down", "confidence": 0.9})
    assert "decoder is in control" in rig.refusal("/commands", {"action": "sit_down", "by_wearer": True})


@pytest.mark.parametrize(
    ("fitting", "words"),
    [
        (STIFF_KNEE, "right knee must bend to 73°, and its range ends at 55°. A seat of 0.62 m would do."),
        ({"ranges_deg": {"left_hip": [-20, 40]}}, "left hip must bend"),
        ({"mass_kg": 125}, "knee's motor needs"),
        ({"thigh_m": 0.3, "shank_m": 0.3, "seat_height_m": 0.65}, "too high"),
    ],
)
def test_ranges_or_motors_that_cannot_do_it_are_refused_with_the_reason(rest_rig, fitting, words):
    rig = rest_rig()
    rig.begin_visit(fitting)
    rig.arm()
    assert words in rig.refusal("/commands", {"action": "sit_down"})


def test_the_advised_seat_does(rest_rig):
    rig = rest_rig()
    rig.begin_visit(STIFF_KNEE | {"seat_height_m": 0.62})
    rig.arm()
    for action in ("sit_down", "stand_up"):
        rig.order(action)
        assert rig.come_to_rest() == GOAL[action]
    assert max(state.angles_deg["right_knee"] for state in rig.states) <= 55


def test_legs_that_sit_outside_a_new_fitting_stay_until_they_rise_into_it(rest_rig):
    rig = rest_rig(gateway=SEATED)
    infos = rig.simulation.record(topics.EXO_INFO)
    rig.begin_visit(STIFF_KNEE)
    rig.arm()
    rig.run(1)
    assert (
        rig.exo.is_outside_ranges
        and rig.exo.posture == "seated"
        and infos[-1].limits["right_knee"].max_deg == 55
    )
    assert "outside the fitting's range" in rig.safety.warnings[0]
    rig.order("stand_up")
    assert rig.come_to_rest() == "upright" and not rig.exo.is_outside_ranges
