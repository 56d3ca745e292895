"""The top speed bounds whole steps too, and no setting quickens armed legs."""

import pytest

from gaitloop_proto import topics
from gaitloop_proto.messages import ConfigRequest, SafetyState
from support.gait import GeneratorBench


def started(simulation, **settings):
    bench = GeneratorBench(simulation, settings=settings)
    bench.announce("a")
    return bench


def test_whole_steps_keep_under_the_top_speed(simulation):
    plans = started(simulation, step_duration_s=2.5).command(0, 3, step=1, max_speed_kmh=0.2)
    assert 0.1 < max(plan.speeds_kmh[0] for plan in plans) <= 0.2


def test_a_lowered_top_speed_does_not_wait_for_a_gentle_acceleration(simulation):
    bench = started(simulation, acceleration_kmh_s=0.1)
    assert bench.command(2, 10)[-1].speeds_kmh[0] > 1.6
    assert bench.command(1, 3, max_speed_kmh=1)[-1].speeds_kmh[0] < 1.02


@pytest.mark.parametrize(
    ("patch", "outcome"),
    [
        ({"acceleration_kmh_s": 2}, "refused"),
        ({"step_duration_s": 3}, "refused"),
        ({"acceleration_kmh_s": 0.5, "step_duration_s": 9}, "done"),
    ],
)
def test_while_armed_a_setting_can_only_slow_the_legs(simulation, patch, outcome):
    replies = simulation.record(topics.REPLY)
    started(simulation)
    simulation.stand_in("safety-supervisor").publish(
        topics.SAFETY_STATE, SafetyState(state="armed", epoch="a")
    )
    request = ConfigRequest(request_id="1", service="pcpg-generator", patch=patch)
    simulation.stand_in("console").publish(topics.CONFIG_REQUEST, request)
    simulation.run(0.01)
    assert replies[-1].outcome == outcome
