from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitloop.common.body.kinematics import feet
from gaitloop.generator.envelope import fit_envelope
from gaitloop.generator.profile import default_profile
from gaitloop.generator.walker import Walker
from support.gait import DEVICES, assert_within_limits, joint_limits, least_clearance_m

FOLLOW_S = 0.15


@cache
def envelope_of(device):
    return fit_envelope(default_profile(), DEVICES[device])


def walking(speed_kmh):
    walker = Walker(default_profile(), envelope_of("usual"))
    walker.walk(speed_kmh, 2)
    walker.advance(8)
    return walker


commands = st.lists(
    st.tuples(st.sampled_from([0, 0, 0.3, 6, "steps"]) | st.floats(0, 6), st.integers(1, 60)), max_size=7
)


@pytest.mark.thorough
@settings(max_examples=30)
@given(st.sampled_from(list(DEVICES)), st.sampled_from([0.5, 2, 6]), st.integers(0, 120), commands)
def test_any_commands_give_smooth_motion_within_limits_and_plans_that_end_standing(
    device, first_kmh, first_ticks, commands
):
    walker, limits, tick_s = Walker(default_profile(), envelope_of(device)), DEVICES[device], 0.04
    played, previous, crawled = [np.zeros((6, 2))], None, False
    for order, ticks in [(first_kmh, first_ticks), *commands]:
        crawled |= order != "steps" and 0 < order < 0.2
        for _ in range(ticks):
            if order == "steps":
                walker.take_steps(4)
            else:
                walker.walk(order, 2)
            plan = walker.plan(FOLLOW_S)
            assert plan.interval_s == 0.02
            assert not plan.angles_deg[:, -2:].any() and plan.speeds_kmh[-1] == 0
            assert_within_limits(plan.angles_deg, plan.interval_s, limits)
            # Only the crawl that fades into standing may come within a millimetre of the ground.
            assert least_clearance_m(plan) > 0.001 or crawled
            if previous is not None:
                np.testing.assert_allclose(plan.angles_deg[:, 0], previous[:, 2], atol=0.05)
            previous = np.pad(plan.angles_deg, [(0, 0), (0, 1)])
            played.append(previous[:, :2])
            walker.advance(tick_s)
    # A jump in velocity at a join would show here as an acceleration.
    assert_within_limits(np.hstack(played), 0.02, limits)


@pytest.mark.parametrize("speed_kmh", [0.2, 0.3, 0.5, 1, 2, 3, 4.5, 6])
def test_every_stop_is_prompt_and_clears_the_ground(speed_kmh):
    walker = Walker(default_profile(), envelope_of("usual"))
    stride_s = 1 / walking(speed_kmh).frequency_hz
    for _ in range(170):
        walker.walk(speed_kmh, 2)
        plan = walker.plan(FOLLOW_S)
        moving_s = (len(plan.phases) - 2) * plan.interval_s
        assert moving_s <= min(2.5, max(stride_s, 1 / walker.frequency_hz))
        assert least_clearance_m(plan) > 0.005
        walker.advance(0.043)


@pytest.mark.parametrize("delay_s", [0.1, 0.7, 1.3, 2.9, 3.3, 5.0])
@pytest.mark.parametrize("whole_steps", [False, True])
def test_a_plan_is_what_the_integration_then_does(delay_s, whole_steps):
    walker = Walker(default_profile(), envelope_of("usual"))
    walker.take_steps(6) if whole_steps else walker.walk(5, 1)
    walker.advance(delay_s)
    plan = walker.plan(0.16)
    for index, planned in enumerate(plan.angles_deg.T):
        if index == 8:
            walker.stop()
        np.testing.assert_allclose(walker.angles_deg(), planned, atol=0.05)
        walker.advance(plan.interval_s)
    assert walker.is_standing
    assert (len(plan.phases) - 2) * plan.interval_s <= 2.5


@pytest.mark.parametrize("speed_kmh", [0.3, 0.6, 1, 2, 3, 4.5, 6])
def test_the_steps_cover_the_ground_at_the_speed_asked(speed_kmh):
    walker = walking(speed_kmh)
    stride_s = 1 / walker.frequency_hz
    walker.advance(-walker.oscillators.phase % 1 * stride_s)
    right_m, left_m = feet(walker.angles_deg())[0][:, 0]
    assert 2 * (right_m - left_m) == pytest.approx(speed_kmh / 3.6 * stride_s, rel=0.1)


def test_speed_changes_no_faster_than_the_acceleration():
    walker, speeds = walking(1), []
    walker.walk(4, 0.5)
    for _ in range(100):
        speeds.append(walker.plan(FOLLOW_S).speeds_kmh[0])
        walker.advance(0.1)
    assert 0.045 < np.diff(speeds).max() <= 0.05
    assert max(speeds) == pytest.approx(4, abs=0.001)


def test_the_envelope_gives_up_only_what_the_limits_demand():
    assert envelope_of("usual").top_speed_kmh == envelope_of("no ankles").top_speed_kmh == 6
    assert not envelope_of("usual").may_drag
    assert 1 < envelope_of("weak").top_speed_kmh < 3 and envelope_of("weak").tempo == 1
    assert envelope_of("very weak").tempo < 1 and envelope_of("very weak").top_speed_kmh > 0
    assert fit_envelope(default_profile(), joint_limits(knee=(0, 30))).may_drag
