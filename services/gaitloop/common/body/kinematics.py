"""Where a person's feet are, for given joint angles. The pelvis is upright."""

from typing import NamedTuple

import numpy as np

from gaitloop.common.arrays import Floats
from gaitloop_proto.messages import Fitting

THIGH_M = SHANK_M = 0.42
ANKLE_HEIGHT_M, HEEL_M, TOE_M = 0.07, 0.06, 0.18
MID_SWING = (0.7, 0.86)
"""The part of a leg's cycle in which its foot passes the other one, and could trip."""

ELEVATIONS_TO_JOINTS = np.array([[1.0, 0, 0], [1, -1, 0], [0, -1, 1]])
_JOINTS_TO_ELEVATIONS = np.linalg.inv(ELEVATIONS_TO_JOINTS)


class Body(NamedTuple):
    """A person's size. The defaults are an average adult's, and the rest of the body is in proportion."""

    thigh_m: float = THIGH_M
    shank_m: float = SHANK_M

    @classmethod
    def of(cls, fitting: Fitting | None) -> "Body":
        """One length stands for both if the other is not given."""
        thigh_m, shank_m = (fitting.thigh_m, fitting.shank_m) if fitting else (None, None)
        return cls(thigh_m or shank_m or THIGH_M, shank_m or thigh_m or SHANK_M)

    @property
    def scale(self) -> float:
        return (self.thigh_m + self.shank_m) / (THIGH_M + SHANK_M)


AVERAGE = Body()


def elevations_of(joints_deg: Floats) -> Floats:
    """Thigh, shank and foot, from hip, knee and ankle on the axis before the last."""
    return _JOINTS_TO_ELEVATIONS @ joints_deg


def foot(joints_deg: Floats, body: Body = AVERAGE, toe_m: float = TOE_M) -> tuple[Floats, Floats]:
    """How far the ankle is ahead of the hip, and how far the lowest point of the sole is below it."""
    thigh, shank, pitch = np.moveaxis(np.radians(elevations_of(joints_deg)), -2, 0)
    sole = ANKLE_HEIGHT_M * np.cos(pitch) - np.minimum(-HEEL_M * np.sin(pitch), toe_m * np.sin(pitch))
    return (
        body.thigh_m * np.sin(thigh) + body.shank_m * np.sin(shank),
        body.thigh_m * np.cos(thigh) + body.shank_m * np.cos(shank) + body.scale * sole,
    )


def feet(angles_deg: Floats, body: Body = AVERAGE) -> tuple[Floats, Floats]:
    """By leg and time: the ankle's distance ahead of the hip, and the sole's height above the ground.

    The angles are by joint, in the order of `JOINTS`, and time. The lower foot is taken to be on the ground.
    """
    ahead_m, depths_m = foot(angles_deg.reshape(2, 3, -1), body)
    return ahead_m, depths_m.max(axis=0) - depths_m
