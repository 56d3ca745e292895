"""The nearest upright pose that the joints' ranges allow."""

from collections.abc import Mapping

import numpy as np

from gaitloop.common.arrays import Floats
from gaitloop.common.body.kinematics import AVERAGE, Body, elevations_of, foot
from gaitloop_proto.base import JOINTS, Joint
from gaitloop_proto.messages import JointLimits

UNEVEN_M = 0.001
"""One leg may be this much shorter than the other. A bent leg is lengthened by lifting its heel a little."""

_SEARCHED_DEG = {"hip": (-8, 30), "knee": (0, 40), "ankle": (-24, 24)}
_GRID_DEG = 1.0
_BALL_M = 0.13
"""A foot that bears weight bends here, ahead of the ankle."""
_PITCH_WEIGHT, _AHEAD_WEIGHT = 6.0, 12.0
"""Against a bent knee: a foot that is not flat, and one that is not under the hip."""
_MOST_KNEE_DEG, _MOST_PITCH_DEG, _MOST_AHEAD_DEG = 35.0, 20.0, 8.0


def ranges_of(limits: Mapping[Joint, JointLimits]) -> Floats:
    """The least and the greatest angles, in the order of `JOINTS`. A joint that the device lacks is free."""
    spans = [(limits[j].min_deg, limits[j].max_deg) if j in limits else (-np.inf, np.inf) for j in JOINTS]
    return np.array(spans).T


def has_legs(limits: Mapping[Joint, JointLimits]) -> bool:
    """Whether the device has both hips and both knees."""
    return all(joint in limits for joint in JOINTS if not joint.endswith("ankle"))


def standing_pose(limits: Mapping[Joint, JointLimits], body: Body = AVERAGE) -> Floats:
    """All six angles. The feet are as flat and as near under the hips as can be, and both on the ground."""
    lowest, highest = ranges_of(limits)
    nearest: Floats = np.clip(0.0, lowest, highest)
    if not nearest.any() or not has_legs(limits):
        return nearest
    right, left = (_best_by_length(lowest[leg], highest[leg], body) for leg in (slice(3), slice(3, 6)))
    gaps_m = np.abs(right[2][:, None] - left[2])
    costs = right[1][:, None] + left[1] + 1e9 * np.maximum(gaps_m - UNEVEN_M, 0)
    row, column = np.unravel_index(costs.argmin(), costs.shape)
    return np.concatenate([right[0][:, row], left[0][:, column]])


def is_upright(pose_deg: Floats, body: Body = AVERAGE) -> bool:
    """Whether a person can stand in that pose."""
    legs = pose_deg.reshape(2, 3, 1)
    ahead_deg, pitch_deg, depths_m = _stance(legs, body)
    return bool(
        legs[:, 1].max() <= _MOST_KNEE_DEG
        and np.abs(pitch_deg).max() <= _MOST_PITCH_DEG
        and np.abs(ahead_deg).max() <= _MOST_AHEAD_DEG
        and np.ptp(depths_m) <= 3 * UNEVEN_M
    )


def _stance(joints_deg: Floats, body: Body) -> tuple[Floats, Floats, Floats]:
    ahead_m, depths_m = foot(joints_deg, body, _BALL_M)
    return np.degrees(ahead_m / sum(body)), elevations_of(joints_deg)[..., 2, :], depths_m


def _best_by_length(lowest: Floats, highest: Floats, body: Body) -> tuple[Floats, Floats, Floats]:
    """One leg's best pose for each millimetre of its length, with the pose's cost and that length."""
    grids = [
        np.unique(np.arange(low, high + _GRID_DEG, _GRID_DEG).clip(least, most))
        for (low, high), least, most in zip(_SEARCHED_DEG.values(), lowest, highest, strict=True)
    ]
    poses = np.array(np.meshgrid(*grids)).reshape(3, -1)
    ahead_deg, pitch_deg, depths_m = _stance(poses, body)
    costs = poses[1] ** 2 + _PITCH_WEIGHT * pitch_deg**2 + _AHEAD_WEIGHT * ahead_deg**2
    order = costs.argsort(kind="stable")
    best = order[np.unique(np.round(1000 * depths_m[order]), return_index=True)[1]]
    return poses[:, best], costs[best], depths_m[best]
