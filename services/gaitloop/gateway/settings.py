"""The gateway's settings."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, JsonValue

from gaitloop.common.runtime.limits import Bound
from gaitloop.common.runtime.settings import Section, Settings
from gaitloop.gateway.control_settings import AssistSettings, ControlMode, FootLifterSettings
from gaitloop.gateway.hardware_settings import CanSettings, Cia402Settings, OrthosisSettings
from gaitloop_proto.base import Joint

HEAVIEST_WEARER_KG = 130


def _reaches_zero(angle: object) -> object:
    if isinstance(angle, int | float) and angle > 0:
        raise ValueError("It must be less than or equal to 0. One person's range belongs in their fitting")
    return angle


class LimitSettings(Section):
    """Narrows a joint's limits. What is null stays at the device's own value."""

    min_deg: Annotated[float | None, Field(le=0), BeforeValidator(_reaches_zero)] = None
    """Least angle. The rig's range must include 0. A participant's fitting need not."""
    max_deg: float | None = Field(default=None, ge=0)
    """Greatest angle."""
    velocity_deg_s: float | None = Field(default=None, ge=10)
    """Greatest angular velocity."""
    acceleration_deg_s2: float | None = Field(default=None, ge=100)
    """Greatest angular acceleration. An emergency stop brakes within it too."""
    tracking_error_deg: float | None = Field(default=None, gt=0)
    """A joint that stays further than this from its target causes an emergency stop."""
    interaction_torque_nm: float | None = Field(default=None, gt=0)
    """A wearer who pushes harder than this causes an emergency stop.
    On a device that does not measure interaction torque, it limits the motor's torque."""


class Wearer(Section):
    """The simulated person. Only simulated devices have one."""

    mass_kg: float = Field(default=70.0, ge=20, le=HEAVIEST_WEARER_KG)
    """Body mass, unless a fitting gives it. The heaviest wearers can pass the limits above 4.5 km/h."""
    strength: float = Field(default=0.0, ge=0, le=1)
    """How well the muscles follow the gait on `sim`: 0 is paralysed, 1 is able-bodied."""
    spasm_nm: float = Field(default=0.0, ge=-150, le=150)
    """A muscle torque, flexion positive, that lasts until it is set back to 0, even across restarts."""
    spasm_joint: Joint = "right_knee"
    """Where the spasm acts."""


LINK_SETTINGS = frozenset({"can", "cia402", "orthosis", "device_options"})
"""A change to one of these opens the hardware again."""
CONTROL_SETTINGS = frozenset({"control_mode", "assist", "foot_lifter"})
_DRIVE_LIMITS = ("min_deg", "max_deg", "velocity_deg_s", "torque_nm")


def _bound(name: str) -> Bound:
    return "lower" if name == "min_deg" else "upper"


class GatewaySettings(Settings):
    """The device, its limits, and how firmly it leads the legs."""

    locked_while_armed = (
        LINK_SETTINGS | CONTROL_SETTINGS | {"device", "allow_untried_driver", "limits", "starts_seated"}
    )
    bounds = {
        **{f"limits.*.{name}": _bound(name) for name in LimitSettings.model_fields},
        **{f"cia402.drives.*.{name}": _bound(name) for name in _DRIVE_LIMITS},
        "assist.most": "upper",
    }

    device: str = Field(default="sim", max_length=64)
    """Simulated: `sim`, `sim-foot-lifter`, `ideal`. Hardware: `exo-h3`, `fourier-x2`, `cia402`, `on-off`."""
    allow_untried_driver: str | None = Field(default=None, max_length=64)
    """A driver that has never run on hardware is used only if it is named here too."""
    control_mode: ControlMode | None = None
    """How firmly the joints are led along the gait. Null chooses the device's usual mode."""
    assist: AssistSettings = AssistSettings()
    """For the `assist-as-needed` mode."""
    foot_lifter: FootLifterSettings = FootLifterSettings()
    """For the `foot-lifter` mode."""
    limits: dict[Literal["hip", "knee", "ankle", Joint], LimitSettings | None] = {}
    """The rig's limits, by kind of joint or by joint. Where both are set, the narrower holds.
    Null restores the device's own value. A participant's fitting narrows them further."""
    wearer: Wearer = Wearer()
    """The simulated person. A change applies at once."""
    starts_seated: bool | None = None
    """Whether `sim` and `ideal` begin a launch on their seat. Null: only if they were left there."""
    can: CanSettings = CanSettings()
    """The bus of `exo-h3`, `fourier-x2` and `cia402`."""
    cia402: Cia402Settings = Cia402Settings()
    """The drives of `cia402`."""
    orthosis: OrthosisSettings = OrthosisSettings()
    """The machine of `on-off`."""
    device_options: dict[Annotated[str, Field(max_length=64)], JsonValue] = {}
    """The own settings of a driver from another package. Null removes one that the driver has typed."""
