import numpy as np
import pytest

from gaitloop.common.body.fitted_device import fitted_device, fitted_limits, in_order
from gaitloop.common.body.kinematics import AVERAGE, Body, feet, foot
from gaitloop.common.body.standing import ranges_of, standing_pose
from gaitloop.common.body.transfers import seated_pose, transfer_path, usual_shapes
from gaitloop.common.errors import SettingError
from gaitloop.gateway.devices.simulated import LIMITS
from gaitloop.gateway.settings import GatewaySettings
from gaitloop.gateway.setup import choose
from gaitloop.tools.gait_learning.transfers import (
    ACTIONS,
    fit_shapes,
    held_out_similarities,
    read_repetitions,
)
from gaitloop_proto.messages import Fitting

ADULT = Fitting(mass_kg=62, thigh_m=0.42, shank_m=0.42, seat_height_m=0.48)


def on(device, fitting=None):
    return choose(GatewaySettings(device=device, allow_untried_driver=device), fitting).info


@pytest.mark.parametrize(
    "ranges",
    [{"right_knee": [15, 55]}, {"left_knee": [30, 90]}, {"left_ankle": [-25, -10]}, {"right_hip": [10, 90]}],
)
def test_standing_is_upright_on_both_feet_and_bends_no_more_than_it_must(ranges):
    limits = fitted_limits(LIMITS, Fitting(ranges_deg=ranges))
    pose, (lowest, highest) = standing_pose(limits), ranges_of(limits)
    ahead_m, heights_m = feet(pose)
    assert (lowest <= pose).all() and (pose <= highest).all()
    assert np.abs(ahead_m).max() < 0.1 and heights_m.max() < 0.008
    assert pose[1::3].max() <= max(lowest[1::3].max(), 15)


@pytest.mark.parametrize(
    ("body", "seat_m"), [(AVERAGE, 0.48), (Body(0.36, 0.35), 0.42), (Body(0.47, 0.46), 0.6)]
)
def test_the_seated_hips_are_just_above_the_seat(body, seat_m):
    pose = seated_pose(body, seat_m, usual_shapes().tilt_deg)
    assert foot(pose[:3, None], body)[1].item() == pytest.approx(seat_m + 0.09, abs=0.015)


@pytest.mark.parametrize("seed", range(20))
def test_any_transfer_that_is_not_refused_keeps_to_the_ranges(seed):
    random = np.random.default_rng(seed)
    ranges = {
        f"{random.choice(['right', 'left'])}_{kind}": [random.uniform(*least), random.uniform(*most)]
        for kind, least, most in (
            ("hip", (-25, 8), (78, 100)),
            ("knee", (0, 25), (85, 100)),
            ("ankle", (-25, -6), (-5, 25)),
        )
    }
    device = fitted_device(on("sim"), Fitting(ranges_deg=ranges, seat_height_m=random.uniform(0.5, 0.6)))
    assert device.transfer_refusals == {}
    (lowest, highest), ends = (
        ranges_of(device.limits),
        (in_order(device.standing_deg), in_order(device.seated_deg)),
    )
    for action in ACTIONS:
        path = transfer_path(action, *ends, highest)
        assert (path >= lowest - 1e-9).all() and (path <= highest + 1e-9).all()
        assert np.abs(path[[1, -1]] - path[[0, -2]]).max() < 0.15  # It begins and ends at rest.


@pytest.mark.parametrize(
    ("device", "fitting", "words"),
    [
        ("sim-foot-lifter", ADULT, "cannot stand a person up"),
        ("on-off", ADULT, "cannot stand a person up"),
        ("exo-h3", ADULT, "needs 88 Nm, and it may give 35 Nm"),
        ("fourier-x2", None, "mass, thigh, shank, seat height"),
        ("fourier-x2", ADULT.model_copy(update={"spasm_torques_nm": {"left_knee": 40}}), "may give 40 Nm"),
    ],
)
def test_a_device_that_cannot_do_a_transfer_says_why(device, fitting, words):
    assert [words in on(device, fitting).transfer_refusals[action] for action in ACTIONS] == [True, True]


def test_strong_hardware_can_and_no_hardware_is_asked_for_more_than_its_motors_speed():
    assert on("fourier-x2", ADULT).transfer_refusals == {}
    assert {limit.velocity_deg_s for limit in on("exo-h3").limits.values()} == {147}


def test_a_machine_that_is_faster_than_the_fitting_is_refused():
    with pytest.raises(SettingError, match="its own 2 km/h"):
        on("on-off", Fitting(max_speed_kmh=0.7))


def test_the_shapes_are_those_of_the_real_people_and_suit_one_who_is_left_out(recordings):
    repetitions = read_repetitions(recordings / "sit-to-stand" / "cycles.csv")
    fitted, built_in = fit_shapes(repetitions), usual_shapes()
    assert (len(repetitions), fitted.tilt_deg, fitted.lean_deg) == (27, built_in.tilt_deg, built_in.lean_deg)
    for action in ACTIONS:
        np.testing.assert_allclose(fitted.weights[action], built_in.weights[action], atol=0.002)
        assert held_out_similarities(repetitions, action).min() >= 0.98
