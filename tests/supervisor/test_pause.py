import pytest

from gaitloop.supervisor.service import SupervisorService
from gaitloop_proto import topics
from gaitloop_proto.messages import ConfigRequest, HoldToRun, OperatorCommand
from support.supervised import Supervised


@pytest.fixture
def rig(simulation):
    return Supervised(simulation)


@pytest.fixture
def held(simulation):
    rig = Supervised(simulation, hold_to_run=True)
    rig.messages[topics.HOLD_TO_RUN] = HoldToRun(held=True)
    rig.wait(0.2)
    return rig.walk()


def verdict(rig):
    return rig.state, rig.states[-1].paused, rig.permits[-1].order


def stand(rig):
    rig.change(topics.EXO_STATE, mode="standing", epoch=None)
    rig.wait(0.3)


def let_go(rig, **fields):
    del rig.messages[topics.HOLD_TO_RUN]
    rig.buses["console"].publish(topics.HOLD_TO_RUN, HoldToRun(held=False, **fields))
    rig.wait(0.02)


PAUSED, FREE = ("armed", True, "stop"), ("armed", False, "move")


def test_a_pause_withdraws_the_permit_whatever_the_fuser_asks_until_the_operator_resumes(rig):
    rig.walk().change(topics.COMMAND, speed_kmh=2)
    epochs = [rig.states[-1].epoch]
    assert rig.request("pause", "any") == ""
    epochs.append(rig.states[-1].epoch)
    assert "still moving" in rig.request("resume")
    stand(rig)
    assert rig.request("arm") == rig.request("reset") == ""
    rig.wait(3)
    assert verdict(rig) == PAUSED and rig.permits[-1].reason == ""
    assert rig.request("resume") == ""
    assert verdict(rig) == FREE and rig.states[-1].epoch not in epochs and len(set(epochs)) == 2


def test_a_pause_voids_an_arm_or_a_resume_that_is_on_its_way(rig):
    seen = rig.states[-1].epoch
    assert rig.request("pause") == ""
    assert "state changed" in rig.request("arm", seen)
    assert verdict(rig) == ("disarmed", False, "stop")
    assert rig.request("arm") == rig.request("pause") == ""
    seen = rig.states[-1].epoch
    assert rig.request("pause") == ""
    assert "state changed" in rig.request("resume", seen)
    assert verdict(rig) == PAUSED


def test_resuming_arms_nothing_and_a_pause_lowers_no_stop(rig):
    assert "not armed" in rig.request("resume")
    rig.request("arm")
    epoch = rig.states[-1].epoch
    assert (rig.request("resume"), rig.states[-1].epoch) == ("", epoch)
    rig.request("estop")
    assert rig.request("pause") == "" and "not armed" in rig.request("resume")
    assert verdict(rig) == ("estop", False, "hold")


def test_letting_go_on_purpose_pauses_and_resuming_needs_the_hold_again(held):
    let_go(held, pause=True)
    held.wait(1)
    stand(held)
    assert verdict(held) == PAUSED and held.states[-1].warnings == []
    assert "not holding" in held.request("resume") and "not holding" in held.states[-1].arm_blockers[0]
    held.messages[topics.HOLD_TO_RUN] = HoldToRun(held=True)
    held.wait(0.2)
    assert held.request("resume") == ""
    del held.messages[topics.HOLD_TO_RUN]
    held.wait(0.8)
    assert held.state == "fault" and "not holding" in held.reasons


def test_a_plain_release_stays_a_fault(held):
    let_go(held)
    assert held.state == "fault" and "not holding" in held.reasons


def test_a_fault_latches_in_a_pause_and_the_hold_is_not_blamed(held):
    let_go(held, pause=True)
    held.change_heartbeat("fuser", problems=["Broken."])
    held.wait(1)
    assert (verdict(held), held.reasons) == (("fault", False, "stop"), "Broken.")


def test_settings_stay_locked_in_a_pause(rig):
    rig.request("arm")
    rig.request("pause")
    request = ConfigRequest(request_id="c", service=SupervisorService.name, patch={"rest_s": 1})
    rig.buses["console"].publish(topics.CONFIG_REQUEST, request)
    rig.wait(0.1)
    assert "while armed" in rig.replies[-1].reasons[0]


def test_a_restart_never_turns_a_pause_into_motion(rig, simulation):
    rig.request("arm")
    rig.request("pause")
    rig.permits.clear()
    rig.restart("exoskeleton-gateway")
    rig.wait(0.3)
    assert rig.state == "fault" and "restarted" in rig.reasons
    simulation.start(SupervisorService)
    rig.wait(0.5)
    assert "not armed" in rig.request("resume")
    assert {permit.order for permit in rig.permits} == {"stop"}


def test_the_return_to_standing_has_an_epoch_of_its_own_and_a_stop_command_pauses_it(rig):
    def command(action):
        message = OperatorCommand(request_id="c", epoch="", action=action)
        rig.buses["console"].publish(topics.OPERATOR_COMMAND, message)
        rig.wait(0.1)

    rig.change(topics.EXO_STATE, mode="held", pose="out-of-stride")
    rig.wait(0.1)
    assert "sitting" in rig.request("arm")
    rig.change(topics.EXO_STATE, pose="in-stride")
    rig.wait(0.1)
    assert rig.request("arm") == ""
    command("walk")
    assert verdict(rig) == FREE and rig.permits[-1].return_only
    command("stop")
    assert verdict(rig) == PAUSED and rig.request("resume") == ""
    returning = rig.permits[-1]
    rig.change(topics.EXO_STATE, mode="standing", pose="standing")
    rig.wait(0.1)
    command("stop")
    assert verdict(rig) == FREE and returning.return_only and not rig.permits[-1].return_only
    assert rig.permits[-1].epoch != returning.epoch
