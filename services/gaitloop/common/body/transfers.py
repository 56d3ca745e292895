"""Standing up and sitting down: the seated pose, the way there and back, and what it asks of the motors."""

import math
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from gaitloop.common.arrays import Floats
from gaitloop.common.body.kinematics import ANKLE_HEIGHT_M, Body
from gaitloop.common.body.standing import ranges_of
from gaitloop_proto.base import Joint, Part, TransferAction
from gaitloop_proto.messages import JointLimits

SHAPES_PATH = Path(__file__).with_name("transfer_shapes.json")
USUAL_SEAT_M = 0.48
POINTS = 101
ON_THE_SEAT = 0.2
"""The share of the time in which the trunk leans while the seat bears the person."""

_LEVELLING, _UNLIKE_DEG = 0.2, 10.0
_HIP_ABOVE_SEAT_M = 0.09
_LIFTED_SHARE, _TRUNK_CENTRE_M = 0.78, 0.3
"""The trunk and half of each thigh, by Dempster's proportions; and that mass's height above the hip."""


class Shapes(Part):
    """The mean movements of able-bodied people, apart from their size and their seat."""

    credit: str
    tilt_deg: float
    """How far the shank leans forward as the person leaves or meets the seat."""
    lean_deg: float
    """How much further the hip is then flexed than when they sit."""
    weights: dict[TransferAction, list[list[float]]]
    """For hip, knee and ankle, the Bernstein weights of its share of the way from standing to the seat."""


@cache
def usual_shapes() -> Shapes:
    """The built-in movements."""
    return Shapes.model_validate_json(SHAPES_PATH.read_bytes())


def bernstein(degree: int, shares: Floats) -> Floats:
    """By weight and share. A sum of these never leaves the span of its weights, so it keeps to a range."""
    terms = [math.comb(degree, k) * shares**k * (1 - shares) ** (degree - k) for k in range(degree + 1)]
    return np.array(terms)


def minimum_jerk(shares: Floats) -> Floats:
    """The smoothest way from 0 to 1."""
    return shares**3 * (10 - 15 * shares + 6 * shares**2)


def seated_pose(body: Body, seat_m: float, tilt_deg: float) -> Floats:
    """All six angles, with the trunk upright, the feet flat and the shanks leaning forward by `tilt_deg`."""
    knee_m = ANKLE_HEIGHT_M * body.scale + body.shank_m * math.cos(math.radians(tilt_deg))
    above_knee_m = seat_m + _HIP_ABOVE_SEAT_M * body.scale - knee_m
    thigh_deg = math.degrees(math.acos(min(above_knee_m / body.thigh_m, 1.0)))
    return np.array([thigh_deg, thigh_deg + tilt_deg, tilt_deg] * 2).round(1)


def seated_within(limits: Mapping[Joint, JointLimits], body: Body, seat_m: float) -> Floats:
    """The feet go forward as far as a knee or an ankle needs. The hips and knees may still be too stiff."""
    lowest, highest = ranges_of(limits)
    for tilt_deg in np.linspace(usual_shapes().tilt_deg, 0, 35):
        pose = seated_pose(body, seat_m, tilt_deg)
        if (pose <= highest).reshape(2, 3)[:, 1:].all():
            break
    pose[2::3] = pose[2::3].clip(lowest[2::3], highest[2::3])
    return pose


def transfer_path(
    action: TransferAction, standing: Floats, seated: Floats, highest: Floats, shapes: Shapes | None = None
) -> Floats:
    """By even point in time and joint. The lean is smaller where the hips have no room for all of it."""
    shapes = shapes or usual_shapes()
    lean_deg = np.clip((highest - seated)[0::3].min(), 0, shapes.lean_deg)
    lean = np.array([lean_deg, 0, 0] * 2)
    shares = np.linspace(0, 1, POINTS)
    weights = np.array(shapes.weights[action] * 2)
    # The straighter leg first comes level with the other, or it would lift that one off the ground.
    waiting = _LEVELLING / 2 * min(abs(standing[1] - standing[4]) / _UNLIKE_DEG, 1)
    way = weights @ bernstein(
        weights.shape[1] - 1, ((shares - waiting) / (1 - ON_THE_SEAT - waiting)).clip(0, 1)
    )
    settling = minimum_jerk(np.maximum(1 + (shares - 1) / ON_THE_SEAT, 0))
    bent = np.tile(standing.reshape(2, 3)[standing[1::3].argmax()], 2)
    level = bent.clip(np.minimum(standing, seated), np.maximum(standing, seated))
    start = standing + np.outer(minimum_jerk(np.minimum(shares / _LEVELLING, 1)), level - standing)
    down: Floats = start + way.T * (seated + lean - start) - np.outer(settling, lean)
    down[0], down[-1] = standing, seated
    return down if action == "sit_down" else down[::-1]


def needed_torques_nm(path: Floats, body: Body, mass_kg: float) -> dict[str, float]:
    """The most that each hip and knee must hold on the way, standing still and with no help from the arms."""
    thigh = np.radians(path[:, 1] - path[:, 2])
    half_weight_n = 9.81 * _LIFTED_SHARE * mass_kg / 2
    trunk_ahead_m = _TRUNK_CENTRE_M * body.scale * np.sin(np.radians(path[:, 0]) - thigh)
    is_lifted = path[:, 1] < path[:, 1].max() - 1
    arms_m = {"hip": trunk_ahead_m, "knee": body.thigh_m * np.sin(thigh) - trunk_ahead_m}
    return {
        kind: half_weight_n * float(np.abs(arm[is_lifted]).max(initial=0)) for kind, arm in arms_m.items()
    }
