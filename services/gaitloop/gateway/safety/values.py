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
    """What a device is to do in one tick of the servo loop.

    Args:
        angles_deg: The joints' targets, flexion positive.
        velocities_deg_s: The targets' velocities.
        step_s: Motion time since the previous setpoint: the time that passed, less any short stall.
        speed_kmh: The walking speed. A machine with its own gait walks while this is above 0.
        phase: The share of the gait cycle since the right heel strike.
        stiffness: Each joint's share of full position control. Empty means full.
        torques_nm: Torques for the motors to add. Empty means none.
    """

    angles_deg: Sequence[float]
    velocities_deg_s: Sequence[float]
    step_s: float
    speed_kmh: float = 0.0
    phase: float = 0.0
    stiffness: Sequence[float] = ()
    torques_nm: Sequence[float] = ()


class Reading(NamedTuple):
    """What a device has measured. Leave out what it does not measure.

    Args:
        angles_deg: The joints' angles, flexion positive.
        velocities_deg_s: Their velocities.
        motor_torques_nm: The torques of the motors.
        interaction_torques_nm: The torques of the wearer on the device.
        foot_contact: Whether each foot is on the ground.
        fault: What the device says is wrong with it. It causes an emergency stop.
        heel_and_toe: Whether each foot's two switches are pressed, bounces and all.
        mode: Only from a machine with its own gait. Its start-up is `walking`, and its power-down `stopping`.
    """

    angles_deg: Sequence[float]
    velocities_deg_s: Sequence[float]
    motor_torques_nm: Sequence[float] = ()
    interaction_torques_nm: Sequence[float] = ()
    foot_contact: Mapping[Side, bool] = {}
    fault: str | None = None
    heel_and_toe: Mapping[Side, tuple[bool, bool]] = {}
    mode: Mode | None = None
