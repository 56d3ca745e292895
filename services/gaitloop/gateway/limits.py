"""The rig's limits: the device's own, narrowed by the settings."""

import math
from collections.abc import Sequence

from gaitloop.common.errors import SettingError
from gaitloop.common.text import spoken
from gaitloop.gateway.safety.values import Limits
from gaitloop.gateway.settings import GatewaySettings


def narrowed(own: Limits, settings: GatewaySettings, motor_speed_deg_s: float = math.inf) -> Limits:
    """The rig's limits, or a `SettingError` for one that is wider than the device's."""
    limits = dict(own)
    for key, section in settings.limits.items():
        values = section.model_dump(exclude_none=True) if section else {}
        joints = [joint for joint in own if joint.endswith(key)]
        if values and not joints:
            raise SettingError(f"limits.{key}", f"The device {settings.device} has no {key} joint.")
        for joint in joints:
            for field, value in values.items():
                widest = getattr(own[joint], field)
                if abs(value) > abs(widest):
                    raise SettingError(
                        f"limits.{key}.{field}",
                        f"The limit {key}.{field} of {value:g} is wider than the device's own, {widest:g}.",
                    )
                if abs(value) < abs(getattr(limits[joint], field)):  # Every range includes 0.
                    limits[joint] = limits[joint].model_copy(update={field: value})
    return {
        joint: limit.model_copy(update={"velocity_deg_s": min(limit.velocity_deg_s, motor_speed_deg_s)})
        for joint, limit in limits.items()
    }


def overruled_joints(settings: GatewaySettings) -> list[str]:
    """A warning for each limit of a joint that is wider than the limit of its kind."""
    given: dict[str, dict[str, float]] = {
        key: section.model_dump(exclude_none=True) for key, section in settings.limits.items() if section
    }
    return [
        f"The limit {joint}.{field} of {value:g} is wider than {kind}.{field}, so {of_kind:g} holds. "
        f"To widen that joint alone, set each {kind} by itself, and {kind}.{field} to null."
        for joint, values in given.items()
        for kind in joint.split("_")[1:]
        for field, value in values.items()
        if abs(of_kind := given.get(kind, {}).get(field, value)) < abs(value)
    ]


def check_pose(limits: Limits, targets_deg: Sequence[float]) -> None:
    """Refuse limits that would move a held joint."""
    for (joint, limit), angle in zip(limits.items(), targets_deg, strict=True):
        if not limit.min_deg - 0.5 <= angle <= limit.max_deg + 0.5:
            raise SettingError(
                "limits",
                f"The {spoken(joint)} is held at {angle:.0f}°, outside the new range. "
                "Bring the legs to standing, disarm, then set the limits.",
            )
