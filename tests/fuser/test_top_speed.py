"""The top speed bounds everything, and no setting quickens armed legs."""

import pytest

from gaitloop_proto import topics
from gaitloop_proto.messages import Fitting, VisitState
from support.fuser_bench import Bench

OWN = {"ssvep": {f"{hz}Hz": {"action": "set_speed", "speed_kmh": hz - 7} for hz in (8, 9, 12)}}


@pytest.mark.parametrize(
    ("decoder", "settings", "speeds"),
    [
        ("p300", {"max_speed_kmh": 1.5}, {"Low": 0.5, "Medium": 1, "High": 1.5}),
        ("p300", {"max_speed_kmh": 0.5}, {"Low": 0.2, "Medium": 0.35, "High": 0.5}),
        ("p300", {"max_speed_kmh": 0.6, "min_speed_kmh": 1}, {"Low": 0.2, "Medium": 0.4, "High": 0.6}),
        ("ssvep", {"max_speed_kmh": 0.5}, {"17Hz": 0.25, "21Hz": 0.5}),
        ("ssvep", {"max_speed_kmh": 2.5}, {"17Hz": 1, "21Hz": 2}),
        ("ssvep", {"max_speed_kmh": 2.5, "mapping": OWN}, {"8Hz": 0.5, "9Hz": 1, "12Hz": 2.5}),
    ],
)
def test_a_menus_choices_stay_distinct_under_the_top_speed(simulation, decoder, settings, speeds):
    bench, chosen = Bench(simulation, protocol="continuous", **settings), {}
    for decision, item in enumerate(speeds):
        bench.intend(item, 1, decision, decoder)
        chosen[item] = bench.speed
    assert chosen == pytest.approx(speeds)


def test_a_fittings_top_speed_bounds_a_menu(simulation):
    bench = Bench(simulation, protocol="continuous")
    bench.enter("disarmed", "two")
    bench.send(
        bench.console,
        topics.VISIT,
        VisitState(visit="v", fitting=Fitting(max_speed_kmh=0.7), fitting_id="v-1"),
    )
    bench.enter("armed", "three")
    bench.intend("High", 1, 1, "p300")
    assert bench.speed == pytest.approx(0.7)


def test_the_minimum_gives_way_to_a_lower_top_speed_but_cannot_be_set_above_it(simulation):
    bench = Bench(simulation, min_speed_kmh=1)
    bench.operate("walk")
    assert (bench.configure(max_speed_kmh=0.5).outcome, bench.speed) == ("done", 0.5)
    bench.enter("disarmed", "two")
    assert bench.configure(min_speed_kmh=2).errors[0].field == "min_speed_kmh"


@pytest.mark.parametrize("paused", [False, True])
@pytest.mark.parametrize(
    "patch",
    [
        {"min_speed_kmh": 4},
        {"min_speed_kmh": 5, "max_speed_kmh": 6},
        {"max_speed_kmh": 5},
        {"min_confidence": 0.2},
        {"intent_expiry_s": 5},
        {"conflict_window_s": 0},
        {"rhythm": {"hz_at_1_kmh": 0.2}},
    ],
)
def test_a_setting_that_could_quicken_the_legs_is_refused_while_armed(simulation, patch, paused):
    bench = Bench(simulation, walk_speed_kmh=0.5)
    bench.enter("armed", "two", paused)
    bench.operate("walk")
    reply = bench.configure(**patch)
    assert (reply.outcome, bench.speed) == ("refused", 0 if paused else 0.5)
    assert all(key in " ".join(reply.reasons) for key in patch)
    bench.enter("disarmed", "three")
    assert bench.configure(**patch).outcome == "done"


def test_a_setting_that_can_only_slow_them_is_taken_while_armed(simulation):
    bench = Bench(simulation)
    bench.operate("walk")
    patch = {"min_speed_kmh": 0.1, "min_confidence": 0.9, "intent_expiry_s": 0.5, "walk_speed_kmh": 3}
    assert (bench.configure(**patch).outcome, bench.speed) == ("done", 2)
