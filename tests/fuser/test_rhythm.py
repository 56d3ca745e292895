import pytest

from gaitloop_proto import topics
from gaitloop_proto.messages import Intent
from support.fuser_bench import Bench


def swing(bench, frequency_hz, decision=1, confidence=1.0):
    intent = Intent(
        decoder="drnn", action="walk", confidence=confidence, decision=decision, frequency_hz=frequency_hz
    )
    bench.send(bench.decoder, topics.INTENT, intent)
    return bench.speed


@pytest.fixture
def bench(simulation):
    return Bench(simulation, protocol="continuous", max_speed_kmh=4.5)


def test_the_speed_follows_the_rhythm_within_its_bounds(bench):
    assert [swing(bench, hz) for hz in (0.48, 0.49, 0.86, 2, 0.2)] == pytest.approx([1, 1, 4, 4.5, 0.2])
    assert swing(bench, 0.86, confidence=0.4) == 0.2
    assert swing(bench, 0.86, confidence=0.5) == pytest.approx(2.1)
    bench.intend("idle", 0.7, 2, decoder="drnn")
    assert bench.speed == 0


def test_the_operators_speed_or_stop_holds_until_the_next_walk(bench):
    swing(bench, 0.86)
    bench.operate("set_speed", speed_kmh=1.5)
    assert swing(bench, 0.86) == 1.5
    bench.operate("stop")
    bench.wait(1)
    assert swing(bench, 0.86) == 0
    assert [swing(bench, hz, decision=3) for hz in (0.86, 0.48)] == [4, 1]


def test_a_rhythm_from_before_arming_starts_nothing(bench):
    swing(bench, 0.86)
    bench.enter("armed", "two")
    assert swing(bench, 0.6) == 0


def test_a_mapping_can_fix_the_speed(simulation):
    bench = Bench(
        simulation, protocol="continuous", mapping={"drnn": {"walk": {"action": "walk", "speed_kmh": 1.2}}}
    )
    assert [swing(bench, hz) for hz in (0.86, 0.6)] == [1.2, 1.2]
