"""A stop or a pause stays, and nothing that was asked for meanwhile is kept."""

import pytest

from gaitloop_proto import topics
from support.fuser_bench import Bench


@pytest.fixture
def menu(simulation):
    """Walking on a choice from a menu."""
    bench = Bench(simulation, protocol="continuous", intent_expiry_s=5.0)
    bench.intend("17Hz", 1, 1, "ssvep")
    bench.report("walking")
    return bench


@pytest.mark.parametrize(("action", "times"), [("stop", 1), ("decelerate", 2)])
def test_no_decoder_undoes_the_operators_stop_before_the_legs_have_stood(menu, action, times):
    for _ in range(times):
        menu.operate(action)
    menu.report("stopping")
    menu.wait(1.1)
    menu.intend("21Hz", 1, 2, "ssvep")
    assert menu.speed == 0
    menu.report("standing")
    menu.intend("21Hz", 1, 2, "ssvep")
    assert menu.speed == 0
    menu.intend("21Hz", 1, 3, "ssvep")
    assert menu.speed == 2


def test_an_unsure_decision_from_before_a_stop_never_counts(menu):
    menu.intend("21Hz", 0.3, 2, "ssvep")
    menu.operate("stop")
    menu.report("standing")
    menu.wait(1)
    menu.intend("21Hz", 1, 2, "ssvep")
    assert menu.speed == 0


def test_the_operator_may_lift_their_own_stop(simulation):
    bench = Bench(simulation)
    bench.operate("walk")
    bench.report("walking")
    bench.operate("stop")
    assert (bench.operate("walk"), bench.speed) == ([], 2)


def test_a_pause_refuses_commands_and_only_a_decision_after_it_counts(menu):
    menu.enter("armed", "two", paused=True)
    assert (menu.speed, menu.commands[-1].epoch) == (0, "")
    assert "paused" in menu.operate("accelerate")[0]
    assert menu.operate("stop") == []
    menu.report("standing")
    menu.intend("21Hz", 1, 2, "ssvep")
    menu.enter("armed", "three")
    menu.intend("21Hz", 1, 2, "ssvep")
    assert menu.speed == 0
    menu.intend("21Hz", 1, 3, "ssvep")
    assert menu.speed == 2


def test_cues_and_trials_wait_in_a_pause_and_no_activation_outlives_it(simulation):
    cues, states = simulation.record(topics.CUE), simulation.record(topics.PROTOCOL)
    bench = Bench(simulation, protocol="cued")
    bench.conduct("activate")
    bench.enter("armed", "two", paused=True)
    count = len(cues)
    bench.wait(9)
    assert "paused" in bench.conduct("trigger") and len(cues) == count
    bench.enter("armed", "three")
    assert (states[-1].trial.number, states[-1].trial.phase, states[-1].trial.activated) == (2, "rest", False)


@pytest.mark.parametrize("protocol", ["manual", "continuous", "cued"])
def test_nothing_asked_for_during_the_return_to_standing_is_kept(simulation, protocol):
    bench = Bench(simulation, protocol=protocol)
    bench.report("stopping", follows=False)
    bench.enter("armed", "two")
    refusal = bench.conduct("activate") if protocol == "cued" else "".join(bench.operate("walk"))
    bench.intend("walk", 1, 1)
    bench.report("standing")
    bench.intend("walk", 1, 1)
    assert "not following" in refusal
    assert {(command.speed_kmh, command.step) for command in bench.commands} == {(0, 0)}


def test_a_walk_may_come_just_ahead_of_the_gateway_but_does_not_wait_for_it(simulation):
    bench = Bench(simulation)
    bench.report("standing", follows=False)
    assert (bench.operate("walk"), bench.speed) == ([], 2)
    bench.wait(0.6)
    assert (bench.speed, bench.commands[-1].evidence[0].action) == (0, "not_following")


@pytest.mark.parametrize("action", ["accelerate", "walk", "step"])
def test_a_command_for_a_walk_in_progress_starts_none(simulation, action):
    bench = Bench(simulation)
    refusals = bench.operate(action, only_while_walking=True)
    assert (bench.speed, bench.commands[-1].step) == (0, 0) and "not walking" in refusals[0]
    bench.operate("walk")
    assert (bench.operate("accelerate", only_while_walking=True), bench.speed) == ([], 2.5)
