import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitloop.fuser.settings import FuserSettings
from gaitloop.fuser.speed import next_speed
from gaitloop_proto import topics
from gaitloop_proto.messages import ExoInfo
from support.fuser_bench import Bench


@pytest.fixture
def manual(simulation):
    return Bench(simulation)


@pytest.fixture
def continuous(simulation):
    return Bench(simulation, protocol="continuous")


@pytest.mark.parametrize(
    ("speed", "action", "confidence", "preset", "expected"),
    [
        (1.0, "accelerate", 0.75, None, 1.375),
        (0.0, "accelerate", 0.75, None, 0.375),
        (1.0, "decelerate", 0.75, None, 0.625),
        (1.0, "set_speed", 0.75, 3.0, 2.5),
        (0.0, "walk", 0.8, None, 1.6),
        (3.9, "accelerate", 1.0, None, 4.0),
        (0.0, "set_speed", 1.0, 6.0, 4.0),
        (0.0, "set_speed", 1.0, 0.05, 0.2),
        (0.6, "decelerate", 1.0, None, 0.0),
        (0.0, "decelerate", 1.0, None, 0.0),
        (3.0, "stop", 0.01, None, 0.0),
        (3.0, "set_speed", 0.5, 0.0, 0.0),
    ],
)
def test_speed_is_scaled_by_confidence(speed, action, confidence, preset, expected):
    assert next_speed(speed, action, confidence, preset, FuserSettings()) == expected


@given(st.lists(st.tuples(st.sampled_from(["walk", "accelerate", "decelerate", "stop"]), st.floats(0, 1))))
def test_the_target_is_zero_or_within_bounds(actions):
    speed = 0.0
    for action, confidence in actions:
        speed = next_speed(speed, action, confidence, None, FuserSettings())
        assert speed == 0 or 0.2 <= speed <= 4


def test_a_command_is_published_at_once_with_its_evidence_and_then_repeated(manual):
    assert manual.operate("accelerate", confidence=0.75) == []
    assert manual.speed == 0.375
    assert manual.commands[-1].evidence[0].source == "operator"
    count = len(manual.commands)
    manual.wait(1)
    assert [command.speed_kmh for command in manual.commands[count:]] == [0.375] * 10


def test_an_unsure_command_is_refused_but_an_unsure_stop_is_not(manual):
    manual.operate("walk")
    assert "below the minimum" in manual.operate("accelerate", confidence=0.2)[0]
    assert manual.speed == 2
    manual.operate("stop", confidence=0, epoch="stale")
    assert manual.speed == 0


def test_no_command_survives_a_change_of_safety_state(manual):
    manual.operate("walk")
    manual.enter("fault", "two")
    assert manual.operate("walk") == ["The exoskeleton is not armed."]
    manual.enter("armed", "three")
    assert "before" in manual.operate("walk", epoch="one")[0]
    assert (manual.speed, manual.commands[-1].epoch) == (0, "three")


def test_a_silent_supervisor_zeroes_the_target(manual, simulation):
    manual.operate("walk")
    simulation.run(1.2)
    assert manual.speed == 0


def test_a_lower_bound_applies_to_the_walk_in_progress(manual):
    manual.operate("walk")
    manual.configure(max_speed_kmh=1)
    assert manual.speed == 1


def test_a_step_needs_standing_and_a_stop_ends_it(manual):
    manual.report("stopping")
    assert "standing" in manual.operate("step")[0]
    manual.report("standing")
    steps = []
    for action in ("step", "stop", "step"):
        manual.operate(action)
        steps.append(manual.commands[-1].step)
    assert steps == [1, 0, 2]


@pytest.mark.parametrize(("abilities", "steps"), [([], 1), (["own_gait"], 0)])
def test_a_device_with_its_own_gait_is_given_no_step(simulation, abilities, steps):
    info = ExoInfo(device="any", simulated=True, servo_rate_hz=100, limits={}, abilities=abilities)
    rig = Bench(simulation, protocol="manual")
    rig.send(rig.gateway, topics.EXO_INFO, info)
    rig.report("standing")
    assert ("no single steps" in "".join(rig.operate("step"))) == (not steps)
    assert rig.commands[-1].step == steps

    rig = Bench(simulation, protocol="continuous")
    rig.send(rig.gateway, topics.EXO_INFO, info)
    rig.report("standing")
    rig.intend("step", 1, 1, decoder="eog")
    assert rig.commands[-1].step == steps


def test_manual_ignores_decoders(manual):
    manual.intend("walk", 1, 1)
    assert manual.speed == 0
    manual.operate("walk")
    manual.intend("idle", 1, 2)
    assert manual.speed == 2


def test_continuous_follows_decisions_and_counts_each_once(continuous):
    continuous.intend("walk", 0.3, 1)
    assert continuous.speed == 0
    for _ in range(3):
        continuous.intend("walk", 0.75, 1)
        assert (continuous.speed, continuous.commands[-1].cause_time_s) == (1.5, 9)
    continuous.intend("idle", 0.1, 2)
    assert continuous.speed == 0


def test_a_decision_made_before_arming_moves_nothing(continuous):
    continuous.enter("disarmed", "two")
    continuous.intend("walk", 1, 1)
    continuous.enter("armed", "three")
    continuous.intend("walk", 1, 1)
    assert continuous.speed == 0
    continuous.intend("walk", 1, 3)
    assert continuous.speed == 2


def test_the_operators_stop_outlasts_the_decision_that_it_overruled(continuous):
    continuous.intend("walk", 1, 1)
    continuous.operate("stop")
    continuous.intend("walk", 1, 1)
    assert "only the decoder" in continuous.operate("walk")[0]
    assert continuous.speed == 0


def test_an_intent_expires(continuous):
    continuous.intend("walk", 1, 1)
    continuous.wait(0.8)
    assert continuous.speed == 2
    continuous.wait(0.4)
    assert (continuous.speed, continuous.commands[-1].evidence[0].action) == (0, "intent_expired")


def test_cues_alternate_only_while_armed(simulation):
    cues = simulation.record(topics.CUE)
    bench = Bench(simulation, cue_period_s=3)
    bench.wait(9)
    assert list(dict.fromkeys((cue.index, cue.label) for cue in cues)) == list(
        enumerate(["idle", "walk"] * 2)
    )
    bench.enter("disarmed", "two")
    count = len(cues)
    bench.wait(2)
    assert len(cues) == count
