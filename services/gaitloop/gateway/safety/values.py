"""What passes between the safety core and a driver. Sequences are in the order of the device's joints."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gaitloop_proto.base import Joint, Side
from gaitloop_proto.messages import JointLimits

Limits = Mapping[Joint, JointLimits]

STALL_S = 0.1
"""A device holds by itself after this long without a write."""


class Setpoint(NamedTuple):
    angles_deg: Sequence[float]
    velocities_deg_s: Sequence[float]
    step_s: float
    """Motion time since the previous setpoint: the time that passed, less any short stall."""
    speed_kmh: float = 0.0
    phase: float = 0.0


class Reading(NamedTuple):
    angles_deg: Sequence[float]
    velocities_deg_s: Sequence[float]
    motor_torques_nm: Sequence[float] = ()
    interaction_torques_nm: Sequence[float] = ()
    """Of the wearer on the device. Empty if the device does not measure them."""
    foot_contact: Mapping[Side, bool] = {}
    fault: str | None = None
    """What the device says is wrong with it."""


def spoken(joint: Joint) -> str:
    return joint.replace("_", " ")
