"""The gateway's settings."""

from typing import Literal

from pydantic import Field

from gaitloop.runtime.settings import Section, Settings
from gaitloop_proto.base import Joint


class LimitSettings(Section):
    """Narrows a joint's limits. What is null stays at the device's own value."""

    min_deg: float | None = Field(default=None, le=0)
    """Least angle. The range must include the standing pose, 0."""
    max_deg: float | None = Field(default=None, ge=0)
    """Greatest angle."""
    velocity_deg_s: float | None = Field(default=None, ge=10)
    """Greatest angular velocity."""
    acceleration_deg_s2: float | None = Field(default=None, ge=100)
    """Greatest angular acceleration. An emergency stop brakes within it too."""
    tracking_error_deg: float | None = Field(default=None, gt=0)
    """A joint that stays further than this from its target causes an emergency stop."""
    interaction_torque_nm: float | None = Field(default=None, gt=0)
    """A wearer who pushes harder than this causes an emergency stop."""


class Wearer(Section):
    """The simulated person. Only simulated devices have one."""

    mass_kg: float = Field(default=70.0, ge=20, le=130)
    """Body mass."""
    spasm_nm: float = Field(default=0.0, ge=-150, le=150)
    """A muscle torque, flexion positive, that lasts until it is set back to 0."""
    spasm_joint: Joint = "right_knee"
    """Where the spasm acts."""


class GatewaySettings(Settings):
    locked_while_armed = frozenset({"device", "limits"})

    device: str = Field(default="sim", max_length=64)
    """`sim` is the physics simulator; `ideal` follows its targets exactly."""
    limits: dict[Literal["hip", "knee", "ankle", Joint], LimitSettings | None] = {}
    """By kind of joint (`knee`) or by joint (`left_knee`), which outranks its kind."""
    wearer: Wearer = Wearer()
    """The simulated person."""
