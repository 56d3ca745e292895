"""What passes between the safety core and a driver. Sequences are in the order of the device's joints."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gaitloop_proto.base import Joint, Mode, Side
from gaitloop_proto.messages import JointLimits

Limits = Mapping[Joint, JointLimits]
Goals = Sequence[tuple[float, float]]
"""An angle and a velocity for each joint."""

STALL_S = 0.1
"""A device holds by itself after this long without a write."""


class Setpoint(NamedTuple):
    angles_deg: Sequence[float]
    velocities_deg_s: Sequence[float]
    step_s: float
    """Motion time since the previous setpoint: the time that passed, less any short stall."""
    speed_kmh: float = 0.0
    phase: float = 0.0
    stiffness: Sequence[float] = ()
    """Shares of full position control. Empty means full."""
    torques_nm: Sequence[float] = ()
    """For the motors to add. Empty means none."""


class Reading(NamedTuple):
    angles_deg: Sequence[float]
    velocities_deg_s: Sequence[float]
    motor_torques_nm: Sequence[float] = ()
    interaction_torques_nm: Sequence[float] = ()
    """Of the wearer on the device. Empty if the device does not measure them."""
    foot_contact: Mapping[Side, bool] = {}
    fault: str | None = None
    """What the device says is wrong with it."""
    heel_and_toe: Mapping[Side, tuple[bool, bool]] = {}
    """Whether each switch is pressed, bounces and all."""
    mode: Mode | None = None
    """Only from a machine with its own gait. Its start-up is `walking`, and its power-down `stopping`."""


def spoken(joint: Joint) -> str:
    return joint.replace("_", " ")
