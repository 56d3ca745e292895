import numpy as np
import pytest

from gaitloop.gateway.safety.postures import is_in_a_stride
from gaitloop.generator.adjustments import Adjustments
from gaitloop.generator.envelope import fit_envelope
from gaitloop.generator.profile import default_profile
from gaitloop.generator.walker import Walker
from gaitloop_proto.base import JOINTS
from support.gait import joint_limits

WIDEST = Adjustments(step_length_percent=120, cadence_percent=70, foot_lift_percent=150, leg_length_m=0.6)


@pytest.mark.parametrize("adjustments", [Adjustments(), WIDEST])
def test_every_pose_of_a_walk_and_its_stops_is_in_a_stride(adjustments):
    profile = default_profile()
    envelope = fit_envelope(profile, joint_limits(), adjustments, varies_cadence=False)
    for speed_kmh in (0.5, 6):
        walker, plans = Walker(profile, envelope), []
        for _ in range(40):
            walker.walk(speed_kmh, 2, 6)
            plans.append(walker.plan(0.15).angles_deg)
            walker.advance(0.15)
        poses = np.hstack(plans).T.tolist()
        assert np.max(poses) > 50
        assert all(is_in_a_stride(dict(zip(JOINTS, pose, strict=True))) for pose in poses)


@pytest.mark.parametrize(
    ("hips", "knees"),
    [((85, 85), (90, 90)), ((85, 85), (0, 0)), ((35, 35), (20, 20)), ((0, 0), (60, 60)), ((70, 0), (70, 0))],
    ids=["sitting", "legs stretched out", "stooping", "kneeling", "a foot on a stool"],
)
def test_poses_that_no_stride_has(hips, knees):
    angles = [hips[0], knees[0], 0, hips[1], knees[1], 0]
    assert not is_in_a_stride(dict(zip(JOINTS, angles, strict=True)))


def test_a_device_with_one_knee():
    assert is_in_a_stride({"left_knee": 70}) and not is_in_a_stride({"left_knee": 90})
