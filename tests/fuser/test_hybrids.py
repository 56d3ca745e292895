import pytest

from gaitloop_proto import topics
from support.fuser_bench import Bench


@pytest.fixture
def fuse(simulation):
    def start(decoders, **settings):
        bench = Bench(simulation, protocol="continuous", intent_expiry_s=5.0, **settings)
        bench.load(**decoders)
        return bench

    return start


def sources(bench):
    return [evidence.source for evidence in bench.commands[-1].evidence]


def test_a_menu_alone_starts_sets_the_speed_and_stops(fuse):
    bench = fuse({"p300": 0.8})
    speeds = []
    for decision, (item, confidence) in enumerate(
        [("Medium", 1), ("none", 1), ("High", 0.75), ("Stop", 0.1)]
    ):
        bench.intend(item, confidence, decision, "p300")
        speeds.append(bench.speed)
    assert speeds == [2, 2, 2.75, 0]


def test_in_parallel_imagery_starts_and_stops_and_the_menu_sets_the_speed(fuse):
    bench = fuse({"walk_idle": 0.8, "p300": 0.9})
    bench.intend("idle", 1, 1)
    bench.intend("Low", 1, 2, "p300")
    assert bench.speed == 0
    bench.intend("walk", 1, 3)
    assert (bench.speed, sources(bench)) == (1, ["walk-idle"])
    bench.intend("High", 1, 4, "p300")
    bench.intend("walk", 1, 3)
    assert (bench.speed, sources(bench)) == (3, ["p300"])
    bench.intend("idle", 1, 5)
    assert bench.speed == 0


def test_in_sequence_one_signal_enables_another_for_a_while(fuse):
    gate = {"decoder": "ssvep", "intent": "21hz", "open_s": 2.0}
    bench = fuse({"ssvep": 0.8, "eog": 0.9}, gates={"eog": gate}, mapping={"ssvep": {"21Hz": None}})
    bench.intend("walk", 1, 1, "eog")
    bench.intend("21Hz", 0.9, 2, "ssvep")
    bench.intend("walk", 1, 1, "eog")
    assert bench.speed == 0
    bench.intend("walk", 1, 3, "eog")
    assert (bench.speed, sources(bench)) == (2, ["eog", "ssvep"])
    bench.wait(2.1)
    bench.intend("accelerate", 1, 4, "eog")
    assert bench.speed == 2
    bench.intend("stop", 1, 5, "eog")
    assert bench.speed == 0


def test_a_class_can_be_given_any_action(fuse):
    bench = fuse({"ssvep": 0.8}, mapping={"ssvep": {"8.5Hz": {"action": "accelerate"}}})
    for decision in (1, 1, 1, 2):
        bench.intend("8.5Hz", 0.75, decision, "ssvep")
    assert bench.speed == 0.75


def test_one_wish_seen_by_two_decoders_counts_once_with_both_as_evidence(fuse):
    bench = fuse({"eog": 0.9, "ssvep": 0.8}, mapping={"ssvep": {"21Hz": {"action": "accelerate"}}})
    bench.intend("accelerate", 1, 1, "eog")
    bench.intend("21Hz", 1, 2, "ssvep")
    assert (bench.speed, sources(bench)) == (0.5, ["eog", "ssvep"])


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize(
    ("settings", "speed"), [({}, 3), ({"weights": {"p300": 0.1}}, 1), ({"conflict": "slower"}, 1)]
)
def test_a_conflict_ends_the_same_whoever_spoke_first(fuse, settings, speed, reverse):
    bench = fuse({"p300": 0.9, "ssvep": 0.5}, **settings)
    for action, decoder in sorted([("High", "p300"), ("17Hz", "ssvep")], reverse=reverse):
        bench.intend(action, 1, 1, decoder)
    assert bench.speed == speed


@pytest.mark.parametrize("by_operator", [False, True])
def test_a_stop_wins_any_conflict(fuse, by_operator):
    bench = fuse({"p300": 1, "ssvep": 0.1})
    bench.operate("stop") if by_operator else bench.intend("13Hz", 0.1, 1, "ssvep")
    bench.intend("High", 1, 2, "p300")
    assert bench.speed == 0
    bench.wait(1)
    bench.intend("High", 1, 3, "p300")
    assert bench.speed == 3


def test_self_paced_attempts_take_one_gait_cycle_each_and_are_never_queued(fuse):
    bench = fuse({"attempt": 0.8})
    for decision, mode in enumerate(["standing", "walking", "standing"]):
        bench.report(mode)
        bench.intend("attempt", 0.9, decision, "attempt")
    assert (bench.commands[-1].step, bench.speed) == (2, 0)


def test_the_menu_flashes_evenly_while_armed(fuse, simulation):
    flashes, bench = simulation.record(topics.STIMULUS), fuse({})
    bench.load(menu=["A", "B", "C"], p300=1)
    bench.wait(6)
    bench.enter("disarmed", "two")
    bench.wait(2)
    labels = [flash.label for flash in flashes][:30]
    assert len(flashes) in (30, 31)
    assert [labels.count(f"flash/{item}") for item in "ABC"] == [10, 10, 10]


def test_a_misspelt_decoder_is_a_warning(fuse, simulation):
    heartbeats = simulation.record(topics.HEARTBEAT)
    fuse({"p300": 1}, starters=["p3000"]).wait(0.3)
    assert "p3000" in heartbeats[-1].warnings[0]
