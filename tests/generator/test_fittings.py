"""Whatever the fitting and the commands, the gait keeps to the ranges, is smooth, and clears the ground."""

import re
from dataclasses import replace

import numpy as np
import pytest

from gaitloop.common.body.fitted_device import fitted_limits
from gaitloop.common.body.kinematics import Body, feet
from gaitloop.common.body.standing import is_upright, standing_pose
from gaitloop.generator.adjustments import Adjustments
from gaitloop.generator.follower import FollowingOptions
from gaitloop.generator.preview import why_no_step
from gaitloop.generator.profile import default_profile
from gaitloop.generator.recipe import Recipe
from gaitloop.generator.walker import Walker
from gaitloop_proto.base import JOINTS
from gaitloop_proto.messages import Fitting, GaitChange
from support.gait import DEVICES, assert_within_limits, gateway_flaw, joint_limits, least_clearance_m
from support.marks import thorough

TICK_S = 0.04
RIGS = [
    DEVICES["usual"],
    DEVICES["no ankles"],
    DEVICES["usual"],
    joint_limits(velocity=147, acceleration=4000),
]
ENDS_DEG = {"hip": ((-25, 12), (15, 100)), "knee": ((0, 30), (35, 100)), "ankle": ((-25, 0), (-10, 25))}


def any_change(random):
    spans = {"step_length_percent": (70, 120), "cadence_percent": (70, 130), "foot_lift_percent": (100, 150)}
    return {name: float(random.choice([100, *span, random.uniform(*span)])) for name, span in spans.items()}


def any_fitting(random):
    ranges = {
        joint: sorted(random.uniform(*end) for end in ENDS_DEG[joint.partition("_")[2]])
        for joint in JOINTS
        if random.random() < 0.4
    }
    thigh_m = random.uniform(0.33, 0.5)
    sizes = {"thigh_m": thigh_m, "shank_m": thigh_m * random.uniform(0.88, 1.12)}
    return Fitting(
        ranges_deg=ranges, max_speed_kmh=random.choice([0.7, 1.2, 3, None]), **sizes, **any_change(random)
    )


def recipe_for(fitting, rig=RIGS[0], varies_cadence=False):
    return Recipe(
        default_profile(), False, Adjustments(), fitted_limits(rig, fitting), varies_cadence, fitting
    )


def walks(recipe):
    body = Body.of(recipe.fitting)
    return is_upright(standing_pose(recipe.limits, body), body) and recipe.envelope().top_pace_kmh > 0


def check_any_sequence(seed):
    """Returns the least clearance, and how many changes were blended in."""
    random, follows = np.random.default_rng(seed), seed % 3 == 0
    recipe = next(
        filter(walks, (recipe_for(any_fitting(random), RIGS[seed % 4], follows) for _ in range(20)))
    )
    limits, body, standing = (
        recipe.limits,
        Body.of(recipe.fitting),
        standing_pose(recipe.limits, Body.of(recipe.fitting)),
    )
    walker = Walker(recipe.profile, recipe.envelope(), FollowingOptions(soft=True) if follows else None)
    assert feet(standing, body)[1].max() < 0.02 and walker.envelope.top_speed_kmh > 0
    played, previous, speed_kmh, least_m, blends = (
        [standing[:, None].repeat(2, axis=1)],
        None,
        1.0,
        1.0,
        set(),
    )
    for tick in range(500):
        if tick > 60 and random.random() < 0.02:
            speed_kmh = random.choice([0, 0.3, 6, random.uniform(0.3, 3)])
        if tick % 170 == 80:
            changed = replace(recipe, change=GaitChange(**any_change(random))).envelope(
                [walker.envelope.tempo]
            )
            if changed.top_pace_kmh:
                walker.change_to(Walker(recipe.profile, changed))
        if random.random() < 0.1:
            walker.heel_strike(random.choice(["right", "left"]), random.uniform(0, 0.3))
        if not speed_kmh and random.random() < 0.05:
            walker.take_steps(4)
        if not walker.is_stepping:
            walker.walk(speed_kmh, 2)
        plan = walker.plan(0.15)
        assert gateway_flaw(plan, limits, standing) is None and (standing == plan.angles_deg[:, -2:].T).all()
        least_m = min(least_m, least_clearance_m(plan, body))
        np.testing.assert_allclose(walker.angles_deg(), plan.angles_deg[:, 0], atol=1e-6)
        if previous is not None:
            np.testing.assert_allclose(plan.angles_deg[:, 0], previous[:, 2], atol=0.06)
        previous = np.pad(plan.angles_deg, [(0, 0), (0, 1)], mode="edge")
        played.append(previous[:, :2])
        blends.add(walker._blend and walker._blend.old)
        walker.advance(TICK_S)
    assert least_m > 0.001
    # A jump in velocity at a join would show here as an acceleration.
    assert_within_limits(np.hstack(played).round(9), TICK_S / 2, limits)
    return least_m, len(blends - {None})


@pytest.mark.parametrize("seed", [*range(8), *thorough(*range(8, 24))])
def test_any_fitting_and_commands_give_smooth_motion_in_range_that_clears_the_ground_and_ends_standing(seed):
    check_any_sequence(seed)


def stride(walker):
    stride_s, poses = 1 / walker.frequency_hz, []
    for _ in range(100):
        poses.append(walker.angles_deg())
        walker.advance(stride_s / 100)
    return np.array(poses).T


def walking(recipe, speed_kmh=1.2):
    walker = Walker(recipe.profile, recipe.envelope())
    walker.walk(speed_kmh, 2)
    walker.advance(10)
    return walker


@pytest.mark.parametrize("span", [[15, 55], [0, 40]])
def test_a_stiff_knee_has_the_usual_curve_made_smaller_with_no_flat_top(span):
    fittings = Fitting(), Fitting(ranges_deg={"right_knee": span}, max_speed_kmh=1.2)
    usual, stiff = (stride(walking(recipe_for(fitting))) for fitting in fittings)
    assert np.corrcoef(usual[1], stiff[1])[0, 1] > 0.99 and (stiff[1] > stiff[1].max() - 0.5).sum() < 6
    assert np.ptp(feet(stiff)[0][0]) == pytest.approx(np.ptp(feet(usual)[0][0]), rel=0.15)
    np.testing.assert_allclose(stiff[3:], usual[3:])


def test_a_fitting_with_no_ranges_has_the_usual_gait():
    fitted, unfitted = recipe_for(Fitting(max_speed_kmh=3)), replace(recipe_for(Fitting()), fitting=None)
    np.testing.assert_allclose(stride(walking(fitted)), stride(walking(unfitted)))


def test_a_change_is_blended_in_over_one_stride():
    recipe = recipe_for(Fitting(max_speed_kmh=2))
    walker, other = walking(recipe), walking(replace(recipe, change=GaitChange(foot_lift_percent=150)))
    walker.change_to(other)
    walker.walk(1.2, 2)
    gaps_deg = np.abs(np.hstack([stride(walker) - stride(other) for _ in range(2)])).max(axis=0)
    assert gaps_deg[:30].max() > 8 > gaps_deg[60:100].max() > 0.1 and gaps_deg[101:].max() < 1e-6


@pytest.mark.parametrize(
    "ranges",
    [
        {"right_knee": [0, 20], "left_hip": [-5, 60]},
        {"left_knee": [50, 90]},
        *thorough(
            {"right_hip": [0, 5], "left_knee": [0, 8]}, {"left_ankle": [-25, -24], "left_knee": [10, 30]}
        ),
    ],
)
def test_what_a_refusal_calls_enough_is_enough(ranges):
    fitting = Fitting(ranges_deg=ranges, max_speed_kmh=1.2)
    assert not walks(recipe_for(fitting))
    advice = str(why_no_step(replace(recipe_for(fitting), limits=RIGS[0])))
    needs = re.findall(r"the (\w+) (\w+) could \w+ to (-?\d+)° instead of (-?\d+)°", advice)
    assert 0 < len(needs) <= 2
    for side, kind, enough, asked in needs:
        span = fitting.ranges_deg[f"{side}_{kind}"]
        fitting = fitting.with_range(
            f"{side}_{kind}", [float(enough) if end == float(asked) else end for end in span]
        )
    assert walks(recipe_for(fitting))
