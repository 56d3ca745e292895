import pytest

from gaitloop_proto import topics
from gaitloop_proto.messages import SafetyState, Transfer
from support.fuser_bench import Bench


def in_stage(simulation, stage, protocol="continuous", **decoders):
    bench = Bench(simulation, protocol=protocol)
    bench.load(**decoders or {"walk_idle": 1})
    bench.wishes, bench.follows = simulation.record(topics.TRANSFER_WISH), False
    transfer = stage and Transfer(action="sit_down", stage=stage, remaining_s=3)
    bench.intend("walk", 1, 1)
    bench.safety = SafetyState(state="armed", epoch="two", transfer=transfer)
    bench.wait(0.2)
    return bench


@pytest.mark.parametrize("protocol", ["continuous", "cued"])
def test_only_a_new_sure_and_trusted_decision_starts_what_is_allowed_and_it_starts_no_walk(
    simulation, protocol
):
    bench = in_stage(simulation, "allowed", protocol)
    bench.intend("walk", 1, 1)
    bench.intend("idle", 1, 2)
    bench.intend("walk", 0.2, 3)
    bench.intend("walk", 1, 4, trusted=False)
    assert bench.wishes == []
    bench.intend("walk", 1, 5)
    assert [(wish.goes_ahead, wish.epoch) for wish in bench.wishes] == [(True, "two")]
    assert (bench.speed, bench.commands[-1].step) == (0, 0)


@pytest.mark.parametrize("stage", [None, "counting", "moving"])
def test_at_no_other_time_does_a_decision_ask_for_one(simulation, stage):
    bench = in_stage(simulation, stage)
    bench.intend("walk", 1, 2)
    bench.intend("idle", 1, 3)
    assert bench.wishes == []


def test_a_deliberate_stop_ends_one(simulation):
    bench = in_stage(simulation, "moving", p300=1)
    bench.intend("Stop", 1, 2, "p300")
    assert [wish.is_stop for wish in bench.wishes] == [True]


def test_no_trial_is_activated_meanwhile(simulation):
    assert "about to" in in_stage(simulation, "counting", "cued").conduct("activate")
