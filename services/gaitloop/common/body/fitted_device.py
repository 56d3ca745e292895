"""A device as a fitting leaves it: narrower limits, the standing and seated poses, and what it cannot do."""

import math
from collections.abc import Mapping
from typing import get_args

import numpy as np

from gaitloop.common.arrays import Floats
from gaitloop.common.body.kinematics import Body
from gaitloop.common.body.standing import has_legs, is_upright, ranges_of, standing_pose
from gaitloop.common.body.transfers import USUAL_SEAT_M, needed_torques_nm, seated_within, transfer_path
from gaitloop.common.errors import SettingError
from gaitloop.common.text import spoken
from gaitloop_proto.base import JOINTS, Joint, TransferAction
from gaitloop_proto.messages import ExoInfo, Fitting, JointLimits

LEAST_SEATED_KNEE_DEG = 55.0
"""With straighter knees, sitting could not be told from a stride."""

_USUAL_MASS_KG = 70.0
_SEATS_M = np.arange(35, 71) / 100
_NEEDED_ON_HARDWARE = {
    "mass_kg": "mass",
    "thigh_m": "thigh",
    "shank_m": "shank",
    "seat_height_m": "seat height",
}


def fitted_device(rig: ExoInfo, fitting: Fitting | None, fitting_id: str = "") -> ExoInfo:
    """Raises `SettingError`, with the fitting's field, if this device cannot keep to the fitting."""
    fitting, rig_limits = fitting or Fitting(), rig.rig_limits or rig.limits
    _check_abilities(rig, fitting)
    limits, body = fitted_limits(rig_limits, fitting), Body.of(fitting)
    standing = standing_pose(limits, body)
    if not is_upright(standing, body) and has_legs(limits):
        raise SettingError("ranges_deg", "Nobody can stand upright on both feet within these ranges.")
    seated = seated_within(limits, body, fitting.seat_height_m or USUAL_SEAT_M)
    fields = {
        "fitting_id": fitting_id,
        "rig_limits": rig_limits,
        "limits": limits,
        "standing_deg": _by_joint(standing, limits),
        "seated_deg": _by_joint(seated, limits) if has_legs(limits) else {},
        "transfer_refusals": _transfer_refusals(rig, fitting, limits, standing, seated),
    }
    return rig.model_copy(update=fields)


def fitted_limits(rig_limits: Mapping[Joint, JointLimits], fitting: Fitting) -> dict[Joint, JointLimits]:
    """The narrower of each limit. Ranges go inwards to a tenth of a degree, which a plan's rounding keeps."""
    limits = {}
    for joint, own in rig_limits.items():
        least, most = fitting.ranges_deg.get(joint, (-360, 360))
        if least > own.max_deg or most < own.min_deg:
            raise SettingError(
                f"ranges_deg.{joint}",
                f"The {spoken(joint)}'s range of {least:g}° to {most:g}° lies outside the rig's, which is "
                f"{own.min_deg:g}° to {own.max_deg:g}°.",
            )
        low = max(math.ceil(round(10 * least, 6)) / 10, own.min_deg)
        high = min(max(math.floor(round(10 * most, 6)) / 10, own.min_deg), own.max_deg)
        torque_nm = min(fitting.spasm_torques_nm.get(joint, math.inf), own.interaction_torque_nm)
        limits[joint] = own.model_copy(
            update={"min_deg": min(low, high), "max_deg": high, "interaction_torque_nm": torque_nm}
        )
    return limits


def in_order(angles_deg: Mapping[Joint, float]) -> Floats:
    """All six angles, with 0 for a joint that is left out."""
    return np.array([angles_deg.get(joint, 0.0) for joint in JOINTS])


def _by_joint(pose: Floats, limits: Mapping[Joint, JointLimits]) -> dict[Joint, float]:
    return {joint: angle + 0.0 for joint, angle in zip(JOINTS, pose.tolist(), strict=True) if joint in limits}


def _check_abilities(rig: ExoInfo, fitting: Fitting) -> None:
    if rig.own_speed_kmh and rig.own_speed_kmh > (fitting.max_speed_kmh or math.inf):
        raise SettingError(
            "max_speed_kmh",
            f"The device {rig.device} walks at its own {rig.own_speed_kmh:g} km/h, which is above the top "
            f"speed of {fitting.max_speed_kmh:g} km/h. Slow the machine down, or raise the top speed.",
        )
    can_yield = {"stiffness", "interaction_torque"} <= set(
        rig.abilities
    ) and rig.control_mode != "foot-lifter"
    for side, percent in fitting.assistance_percent.items():
        if percent < 100 and not can_yield:
            raise SettingError(
                f"assistance_percent.{side}", f"The device {rig.device} can only give full assistance."
            )


def _transfer_refusals(
    rig: ExoInfo, fitting: Fitting, limits: Mapping[Joint, JointLimits], standing: Floats, seated: Floats
) -> dict[TransferAction, str]:
    """Ranges only forbid sitting down, since legs that are seated all the same would rise into them."""
    if reason := _why_unable(rig, fitting, limits) or _why_too_weak(rig, fitting, limits, standing, seated):
        return dict.fromkeys(get_args(TransferAction), reason)
    reason = _why_out_of_range(limits, fitting, seated)
    return {"sit_down": reason} if reason else {}


def _why_unable(rig: ExoInfo, fitting: Fitting, limits: Mapping[Joint, JointLimits]) -> str | None:
    if "transfers" not in rig.abilities or not has_legs(limits):
        return f"The device {rig.device} cannot stand a person up or sit them down."
    missing = [words for name, words in _NEEDED_ON_HARDWARE.items() if getattr(fitting, name) is None]
    if missing and not rig.simulated:
        return f"Standing up and sitting down need a fitting that gives the {', '.join(missing)}."
    return None


def _why_too_weak(
    rig: ExoInfo, fitting: Fitting, limits: Mapping[Joint, JointLimits], standing: Floats, seated: Floats
) -> str | None:
    mass_kg, path = (
        fitting.mass_kg or _USUAL_MASS_KG,
        transfer_path("stand_up", standing, seated, ranges_of(limits)[1]),
    )
    for kind, needed_nm in reversed(needed_torques_nm(path, Body.of(fitting), mass_kg).items()):
        for joint in (joint for joint in limits if joint.endswith(kind)):
            most_nm = rig.motor_torques_nm.get(joint, 0.0)
            if "interaction_torque" not in rig.abilities:  # The spasm's limit is then one on the motor.
                most_nm = min(most_nm, limits[joint].interaction_torque_nm)
            if needed_nm > most_nm:
                return (
                    f"To lift {mass_kg:g} kg from this seat, the {spoken(joint)}'s motor needs "
                    f"{needed_nm:.0f} Nm, and it may give {most_nm:.0f} Nm."
                )
    return None


def _why_out_of_range(limits: Mapping[Joint, JointLimits], fitting: Fitting, seated: Floats) -> str | None:
    seat_m, body, highest = fitting.seat_height_m or USUAL_SEAT_M, Body.of(fitting), ranges_of(limits)[1]
    if seated[1] < LEAST_SEATED_KNEE_DEG:
        return f"A seat of {seat_m:g} m is too high for these legs to sit on."
    if (seated <= highest).all():
        return None
    worst = int((seated - highest).argmax())
    poses = {float(each): seated_within(limits, body, each) for each in _SEATS_M if each > seat_m}
    higher = (
        each for each, pose in poses.items() if (pose <= highest).all() and pose[1] >= LEAST_SEATED_KNEE_DEG
    )
    advice = (
        f"A seat of {enough_m:g} m would do."
        if (enough_m := next(higher, None))
        else "No higher seat would do."
    )
    return (
        f"To sit on a seat of {seat_m:g} m, the {spoken(JOINTS[worst])} must bend to "
        f"{math.ceil(seated[worst])}°, and its range ends at {highest[worst]:g}°. {advice}"
    )
