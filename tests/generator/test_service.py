import subprocess
import sys

import numpy as np
import pytest

from gaitloop.generator.profile import default_profile
from support.gait import GeneratorBench, angles_of, joint_limits


@pytest.fixture
def bench(simulation):
    bench = GeneratorBench(simulation)
    bench.announce("a")
    return bench


def knees(plans):
    return np.array([angles_of(plan)[[1, 4], 0] for plan in plans]).T


def swings(knee):
    return np.flatnonzero(np.diff((knee > 30).astype(int)) == 1)


def modes(plans):
    return [plan.mode for i, plan in enumerate(plans) if i == 0 or plan.mode != plans[i - 1].mode]


def test_it_is_silent_without_an_epoch_and_stands_with_one(simulation):
    bench = GeneratorBench(simulation)
    assert bench.command(2, 0.51, epoch="old") == []
    bench.announce("a")
    assert len(bench.plans) == 1
    simulation.run(1)
    assert len(bench.plans) == 21
    assert all(plan.mode == "standing" and angles_of(plan).tolist() == [[0, 0]] * 6 for plan in bench.plans)


def test_a_new_target_is_answered_at_once_with_its_cause(bench):
    (plan,) = bench.command(1, cause_time_s=12.5)
    assert (plan.mode, plan.epoch, plan.cause_time_s, plan.follow_s) == ("walking", "a", 12.5, 0.15)
    assert bench.command(1) == []


def test_it_swings_within_a_second_and_stops(bench):
    assert knees(bench.command(0.3, 1)).max() > 30
    assert modes(bench.command(0, 2.5)) == ["stopping", "standing"]


def test_it_restarts_during_a_stop(bench):
    bench.command(2, 3)
    bench.command(0, 0.4)
    assert bench.command(2, 5)[-1].speeds_kmh[0] == pytest.approx(2, abs=0.01)


def test_silence_stops_it(bench, simulation):
    bench.command(1, 2)
    bench.command(1)
    simulation.run(0.55)
    assert bench.plans[-1].mode == "walking"
    simulation.run(0.11)
    assert bench.plans[-1].mode == "stopping"


def test_a_command_may_come_just_before_its_epoch(bench):
    assert modes(bench.command(1, 0.1, epoch="b")) == ["standing"]
    bench.announce("b")
    assert (bench.plans[-1].epoch, bench.plans[-1].mode) == ("b", "walking")


@pytest.mark.parametrize("epochs", [["b"], [None, "a"]])
def test_a_change_of_epoch_forgets_the_walk(bench, simulation, epochs):
    bench.command(2, 2)
    first = len(bench.plans)
    for epoch in epochs:
        bench.announce(epoch)
    simulation.run(0.3)
    plans = [plan for plan in bench.plans[first:] if plan.epoch == epochs[-1]][-6:]
    assert modes(plans) == ["standing"] and not knees(plans).any()


def test_whole_steps_are_right_then_left_in_the_set_time(bench):
    plans = bench.command(0, 8, step=1)
    (right,), (left,) = map(swings, knees(plans))
    assert right < left and modes(plans) == ["walking", "standing"]
    stood = next(plan for plan in plans if plan.mode == "standing")
    assert stood.time_s - plans[0].time_s == pytest.approx(6, abs=0.06)


def test_a_rise_while_moving_is_not_queued(bench):
    bench.command(0, 1, step=1)
    plans = bench.command(0, 7, step=2)
    assert modes(plans) == ["walking", "standing"]
    assert modes(bench.command(0, 0.2, step=3)) == ["walking"]


def test_steps_are_not_repeated_after_a_pause_in_the_epoch(bench):
    bench.command(0, 1, step=1)
    bench.announce(None)
    bench.command(0, 0.5, step=2)
    bench.announce("a")
    assert modes(bench.command(0, 0.5, step=2)) == ["standing"]


def test_step_zero_ends_the_steps_early(bench):
    bench.command(0, 0.5, step=1)
    plans = bench.command(0, 2.5)
    assert modes(plans) == ["stopping", "standing"] and len(swings(knees(plans)[1])) == 0


def test_after_a_stall_it_rejoins_the_plan_that_the_gateway_is_playing(bench, simulation):
    bench.command(1, 3.01)
    last = bench.plans[-1]
    simulation.freeze("pcpg-generator")
    simulation.run(0.45)
    simulation.thaw("pcpg-generator")
    plan = bench.command(1, 0.05)[0]
    times = last.time_s + last.interval_s * np.arange(len(last.phases))
    expected = [np.interp(plan.time_s, times, series) for series in angles_of(last)]
    np.testing.assert_allclose(angles_of(plan)[:, 0], expected, atol=0.2)


def test_tight_limits_slow_it_down_and_it_says_so(bench):
    bench.report_limits(joint_limits(velocity=300))
    bench.command(1, 0.5)
    assert bench.service.warnings() == []
    speed_kmh = bench.command(5, 6)[-1].speeds_kmh[0]
    assert bench.service.warnings() == [
        f"The speed is held to {speed_kmh:.2f} km/h by the right knee's velocity limit."
    ]


def test_limits_that_allow_no_gait_are_a_problem(bench):
    bench.report_limits(joint_limits(velocity=5))
    assert modes(bench.command(1, 0.5)) == ["standing"]
    assert "velocity limit" in bench.service.problems()[0]


def test_a_profile_is_read_from_the_data_folder(simulation):
    short = default_profile().model_copy(update={"stride_length_m": [1.0], "speed_range_kmh": (2.8, 4.0)})
    (simulation.data_dir / "short.json").write_bytes(short.to_bytes())
    bench = GeneratorBench(simulation, settings={"profile": "short.json"})
    bench.announce("a")
    phases = bench.command(3, 6)[-1].phases
    assert phases[5] - phases[0] == pytest.approx(0.1 * 3 / 3.6, abs=0.001)


def test_a_missing_profile_is_a_problem(simulation):
    bench = GeneratorBench(simulation, settings={"profile": "gone.json"})
    assert "gone.json: No such file" in bench.service.all_problems()[0]


def test_the_service_loads_no_heavy_library():
    code = "import sys, gaitloop.generator.service; print({'scipy', 'numba', 'sklearn'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
