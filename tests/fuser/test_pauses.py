"""What the fuser does while a decoder does not trust its signal."""

import pytest

from gaitloop_proto import topics
from support.fuser_bench import Bench


@pytest.fixture
def hybrid(simulation):
    bench = Bench(simulation, protocol="continuous", starters=["walk-idle", "eog"])
    bench.load(walk_idle=0.8, eog=0.9)
    return bench


@pytest.fixture
def cued(simulation):
    """In the attempt interval of an activated trial."""
    bench = Bench(simulation, protocol="cued")
    bench.triggers = simulation.record(topics.TRIGGER)
    bench.load(attempt=0.8)
    bench.report("standing")
    bench.conduct("activate")
    bench.wait(8.5)
    return bench


@pytest.mark.parametrize(("decoder", "action"), [("walk-idle", "walk"), ("eog", "none")])
def test_any_untrusted_intent_ends_a_walk_which_then_needs_a_new_decision(hybrid, decoder, action):
    hybrid.intend("walk", 1, 1)
    assert hybrid.speed == 2
    hybrid.intend(action, 1, 1, decoder, trusted=False)
    (evidence,) = hybrid.commands[-1].evidence
    assert (hybrid.speed, evidence.source, evidence.action) == (0, decoder, "untrusted")
    hybrid.intend(action, 1, 1, decoder)
    hybrid.intend("walk", 1, 1)
    assert hybrid.speed == 0
    hybrid.intend("walk", 1, 2)
    assert hybrid.speed == 2


def test_a_decision_that_another_decoder_made_in_the_pause_never_counts(hybrid):
    hybrid.intend("none", 0, 1, "eog", trusted=False)
    hybrid.intend("walk", 1, 2)
    hybrid.intend("none", 0, 1, "eog")
    hybrid.intend("walk", 1, 2)
    assert {command.speed_kmh for command in hybrid.commands} == {0}


def test_a_pause_outlasts_the_decoders_silence_but_not_its_unloading(hybrid):
    hybrid.intend("none", 0, 1, "eog", trusted=False)
    hybrid.wait(2)
    hybrid.intend("walk", 1, 2)
    assert hybrid.speed == 0
    hybrid.load(walk_idle=0.8)
    hybrid.intend("walk", 1, 3)
    assert hybrid.speed == 2


def test_a_pause_closes_a_gate(simulation):
    gates = {"eog": {"decoder": "ssvep", "intent": "21hz"}}
    bench = Bench(simulation, protocol="continuous", gates=gates, mapping={"ssvep": {"21Hz": None}})
    bench.intend("21Hz", 1, 1, "ssvep")
    bench.intend("21Hz", 1, 1, "ssvep", trusted=False)
    bench.intend("rest", 1, 2, "ssvep")
    bench.intend("walk", 1, 3, "eog")
    assert bench.speed == 0
    bench.intend("21Hz", 1, 4, "ssvep")
    bench.intend("walk", 1, 5, "eog")
    assert bench.speed == 2


def test_the_operator_cannot_restart_the_legs_in_a_pause(hybrid):
    hybrid.intend("walk", 1, 1)
    hybrid.intend("idle", 1, 2, trusted=False)
    assert hybrid.operate("accelerate") and hybrid.speed == 0


def test_under_manual_control_trust_does_not_matter(simulation):
    bench = Bench(simulation, protocol="manual")
    bench.operate("walk")
    bench.intend("idle", 1, 1, trusted=False)
    assert bench.speed == 2


def test_a_pause_ends_a_step(cued):
    cued.intend("attempt", 1, 1, "attempt")
    assert cued.commands[-1].step == 1
    cued.intend("none", 0, 2, "attempt", trusted=False)
    assert cued.commands[-1].step == 0


def test_the_operators_trigger_is_recorded_and_refused_in_a_pause(cued):
    cued.intend("none", 0, 1, "attempt", trusted=False)
    assert "the attempt decoder is paused" in cued.conduct("trigger")
    assert {command.step for command in cued.commands} == {0}
    cued.intend("none", 0, 1, "attempt")
    assert cued.conduct("trigger") == ""
    assert [trigger.accepted for trigger in cued.triggers] == [False, True]


def test_a_pause_after_a_step_leaves_the_next_trial_activated(cued):
    cued.intend("attempt", 1, 1, "attempt")
    for mode in ("walking", "standing"):
        cued.report(mode)
        cued.wait(0.2)
    assert cued.conduct("activate", trial=2) == ""
    cued.intend("none", 0, 2, "attempt", trusted=False)
    cued.wait(8.5)
    cued.intend("attempt", 1, 3, "attempt")
    assert cued.commands[-1].step == 2
