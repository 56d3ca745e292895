"""Who may start a transfer, and what its permit says."""

import pytest

from gaitloop_proto import topics
from gaitloop_proto.messages import (
    Fitting,
    HoldToRun,
    OperatorCommand,
    TransferRequest,
    TransferWish,
    VisitState,
)
from support.supervised import ZEROS, Supervised


@pytest.fixture
def rig(simulation):
    rig = Supervised(simulation)
    assert rig.request("arm") == ""
    return rig


def order(rig, action="sit_down", epoch=None, **fields):
    request = TransferRequest(request_id="t", action=action, epoch=epoch or rig.states[-1].epoch, **fields)
    rig.buses["console"].publish(topics.TRANSFER_REQUEST, request)
    rig.wait(0.02)
    return " ".join(rig.replies[-1].reasons)


def wish(rig, goes_ahead=True, epoch=None):
    message = TransferWish(
        epoch=epoch or rig.states[-1].epoch, goes_ahead=goes_ahead, source="eog", confidence=1
    )
    rig.buses["fuser"].publish(topics.TRANSFER_WISH, message)
    rig.wait(0.02)


def stage(rig):
    return (transfer := rig.states[-1].transfer) and transfer.stage


def permitted(rig):
    return {permit.transfer for permit in rig.permits if permit.order == "move"} - {None}


def test_the_permit_comes_after_the_count_down_and_ends_on_arrival(rig):
    assert order(rig, duration_s=6) == ""
    epochs = {rig.states[-1].epoch}
    rig.wait(2.9)
    assert stage(rig) == "counting" and not permitted(rig)
    rig.wait(0.2)
    assert (rig.permits[-1].order, rig.permits[-1].transfer, rig.permits[-1].transfer_s) == (
        "move",
        "sit_down",
        6,
    )
    rig.change(topics.EXO_STATE, mode="stopping", posture="lowering", pose="half-way")
    rig.wait(2)
    epochs.add(rig.states[-1].epoch)
    assert stage(rig) == "moving"
    rig.change(topics.EXO_STATE, mode="held", posture="seated", pose="seated")
    rig.wait(0.1)
    assert (rig.state, stage(rig), rig.permits[-1].transfer) == ("armed", None, None)
    assert len(epochs | {rig.states[-1].epoch}) == 3


def test_no_decision_starts_one_that_the_operator_has_not_allowed_just_now(rig):
    wish(rig)
    before = rig.states[-1].epoch
    assert order(rig, by_wearer=True) == ""
    wish(rig, epoch=before)
    rig.wait(29)
    assert stage(rig) == "allowed"
    rig.wait(1.2)
    wish(rig)
    rig.wait(4)
    assert stage(rig) is None and not permitted(rig)


def test_an_allowed_one_starts_on_the_wearers_decision_and_ends_on_their_stop(rig):
    order(rig, by_wearer=True)
    wish(rig)
    assert stage(rig) == "counting"
    wish(rig, goes_ahead=False, epoch="any")
    rig.wait(4)
    assert (rig.state, stage(rig), permitted(rig)) == ("armed", None, set())


def test_a_stop_command_ends_it_with_no_pause(rig):
    order(rig)
    rig.buses["console"].publish(
        topics.OPERATOR_COMMAND, OperatorCommand(request_id="s", action="stop", epoch="")
    )
    rig.wait(4)
    assert not (stage(rig) or permitted(rig) or rig.states[-1].paused)


def test_legs_that_still_move_at_the_end_of_the_count_down_are_not_sat_down(rig):
    order(rig)
    rig.change(topics.EXO_STATE, mode="stopping")
    rig.wait(4)
    assert not (stage(rig) or permitted(rig))


def test_refusals(rig):
    assert "state changed" in order(rig, epoch="old")
    assert "standing already" in order(rig, "stand_up")
    rig.change(topics.EXO_INFO, transfer_refusals={"sit_down": "Too weak."})
    rig.change(topics.COMMAND, uses_decoders=False)
    rig.wait(0.2)
    assert order(rig) == "Too weak." and "decoder is in control" in order(rig, by_wearer=True)
    rig.change(topics.EXO_STATE, mode="walking")
    rig.wait(0.04)
    assert "at rest first" in order(rig)
    rig.request("pause")
    assert "resume it first" in order(rig)
    rig.request("disarm")
    assert "not armed" in order(rig)


def test_a_disturbed_signal_stops_nothing_until_the_arrival(rig):
    order(rig)
    rig.change(topics.TRUST, state="lost")
    rig.wait(3.2)
    assert permitted(rig) == {"sit_down"} and rig.state == "armed"
    rig.wait(1)
    assert "does not match" in rig.reasons


def test_armed_for_transfers_it_needs_no_signal_but_still_needs_the_operator(simulation):
    rig = Supervised(simulation, hold_to_run=True)
    del rig.heartbeats["decoder"], rig.messages[topics.INTENT]
    rig.wait(1)
    assert "hold-to-run" in rig.request("arm_for_transfers")
    rig.messages[topics.HOLD_TO_RUN] = HoldToRun(held=True)
    rig.wait(0.2)
    assert "decoder" in rig.request("arm") and rig.request("arm_for_transfers") == ""
    assert rig.states[-1].paused and "decoder" in rig.request("resume")
    hold = rig.messages.pop(topics.HOLD_TO_RUN)
    rig.wait(1)
    assert rig.state == "armed" and "hold-to-run" in order(rig)
    rig.messages[topics.HOLD_TO_RUN] = hold
    rig.wait(0.2)
    assert order(rig) == ""
    del rig.messages[topics.HOLD_TO_RUN]
    rig.wait(1)
    assert rig.reasons == "The operator is not holding the hold-to-run control."
    assert "move" not in {permit.order for permit in rig.permits}


def test_a_fitting_must_be_everybodys_and_shortens_the_walk(simulation):
    rig = Supervised(simulation)
    rig.change_heartbeat("console", fitting_id="v-1")
    rig.wait(0.2)
    assert rig.request("arm").count("has not taken up") == 4
    rig.messages[topics.VISIT] = VisitState(visit="v", fitting=Fitting(max_walking_s=10), fitting_id="v-1")
    for name in ("fuser", "pcpg-generator", "exoskeleton-gateway"):
        rig.change_heartbeat(name, fitting_id="v-1")
    rig.wait(0.3)
    rig.walk().wait(10)
    assert "used up" in rig.reasons


@pytest.mark.parametrize(("mode", "state"), [("stopping", "armed"), ("walking", "estop")])
def test_legs_may_be_outside_a_new_fitting_but_never_walk_there(rig, mode, state):
    wide = rig.messages[topics.EXO_INFO].limits
    narrow = {"left_knee": wide["left_knee"].model_copy(update={"min_deg": 15})}
    rig.change(topics.EXO_STATE, is_outside_ranges=True, mode=mode, angles_deg=ZEROS)
    rig.change(topics.EXO_INFO, limits=narrow, rig_limits=wide)
    rig.wait(0.4)
    assert rig.state == state
