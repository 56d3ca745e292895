"""The device, limits and control mode that the settings and the fitting ask for, if they go together."""

from dataclasses import dataclass

from gaitloop.common.body.fitted_device import fitted_device
from gaitloop.common.errors import SettingError
from gaitloop.common.plugin_options import checked_options
from gaitloop.gateway.control.assist import Assist
from gaitloop.gateway.control.foot_lifter import FootLifter
from gaitloop.gateway.control.modes import SoftControl, suitable_modes, unmet_needs
from gaitloop.gateway.control_settings import ControlMode
from gaitloop.gateway.devices import driver_class
from gaitloop.gateway.devices.driver import Driver
from gaitloop.gateway.hardware_settings import OrthosisSettings
from gaitloop.gateway.limits import narrowed, overruled_joints
from gaitloop.gateway.safety.core import Core
from gaitloop.gateway.safety.on_off import OnOffCore
from gaitloop.gateway.safety.permission import MotionPermission
from gaitloop.gateway.safety.values import Limits
from gaitloop.gateway.settings import CONTROL_SETTINGS, HEAVIEST_WEARER_KG, LINK_SETTINGS, GatewaySettings
from gaitloop_proto.base import Joint
from gaitloop_proto.messages import ExoInfo, Fitting

_JOINT_CONTROL = {"assist-as-needed": "stiffness", "foot-lifter": "torque"}


@dataclass(frozen=True)
class DeviceSetup:
    """A driver with the limits and the control mode under which it is to run."""

    settings: GatewaySettings
    driver: type[Driver]
    mode: ControlMode
    info: ExoInfo
    fitting: Fitting

    @property
    def limits(self) -> Limits:
        return self.info.limits

    @property
    def name(self) -> str:
        return self.settings.device

    def is_same_device(self, other: "DeviceSetup") -> bool:
        if self.driver.simulated:
            same_link = not self.driver.options_class or self._agrees(other, frozenset({"device_options"}))
        else:
            same_link = self._agrees(other, LINK_SETTINGS)
        return self.name == other.name and list(self.limits) == list(other.limits) and same_link

    def is_same_control(self, other: "DeviceSetup") -> bool:
        same_help = self.fitting.assistance_percent == other.fitting.assistance_percent
        return self.limits == other.limits and same_help and self._agrees(other, CONTROL_SETTINGS)

    def core(self, permission: MotionPermission, now: float) -> Core:
        period_s = 1 / self.driver.servo_rate_hz
        if self.mode == "on-off":
            machine = self.driver.own_gait_for(self.settings)
            return OnOffCore(permission, machine.speed_kmh, machine.start_s + machine.stop_s, period_s, now)
        core = Core(permission, self.limits, period_s, now)
        core.fit(self.info)
        return core

    def control(self) -> SoftControl | None:
        if self.info.control_mode == "assist-as-needed":
            return Assist(
                self.settings.assist, self.limits, [self._stiffness(joint) for joint in self.limits]
            )
        return FootLifter(self.settings.foot_lifter, self.limits) if self.mode == "foot-lifter" else None

    def warnings(self) -> list[str]:
        warnings = overruled_joints(self.settings)
        if self.driver.simulated and self.settings.wearer.spasm_nm:
            warnings.append("The simulated wearer has a spasm. Set wearer.spasm_nm to 0 to end it.")
        if _is_untried(self.driver):
            warnings.append(f"The {self.name} driver has not been tried on hardware.")
        return warnings

    def _stiffness(self, joint: Joint) -> tuple[float, float]:
        """Under position control, the fitting's assistance is a fixed stiffness. Otherwise it is the most."""
        share = (
            self.fitting.assistance_percent.get("right" if joint.startswith("right") else "left", 100) / 100
        )
        assist = self.settings.assist
        return (
            (share, share) if self.mode == "position" else (min(assist.least, share), min(assist.most, share))
        )

    def _agrees(self, other: "DeviceSetup", keys: frozenset[str]) -> bool:
        return all(getattr(self.settings, key) == getattr(other.settings, key) for key in keys)


def choose(settings: GatewaySettings, fitting: Fitting | None = None, fitting_id: str = "") -> DeviceSetup:
    """What the settings ask for, or a `SettingError` that says what does not fit."""
    name, driver = settings.device, driver_class(settings.device)
    if _is_untried(driver) and settings.allow_untried_driver != name:
        raise SettingError(
            "allow_untried_driver",
            f"The {name} driver has not been tried on hardware. To bring it up on a bench with no wearer, "
            f'set the exoskeleton-gateway\'s allow_untried_driver to "{name}" and follow docs/hardware.md.',
        )
    driver.options_in(settings)
    if "own_gait" in driver.abilities:
        checked_options(OrthosisSettings, driver.own_gait_for(settings)._asdict(), "orthosis")
    limits = narrowed(driver.limits_for(settings), settings, driver.motor_speed_deg_s)
    modes = suitable_modes(driver, limits)
    if not modes:
        raise SettingError("device", f"The device {name} declares neither joints nor a gait of its own.")
    mode = settings.control_mode or modes[0]
    if mode not in modes:
        raise SettingError(
            "control_mode",
            f"The control mode {mode} does not suit the device {name}: it needs "
            f"{', '.join(unmet_needs(mode, driver, limits))}. Choose {' or '.join(modes)}.",
        )
    fitting = fitting or Fitting()
    if driver.simulated:  # The simulated wearer is the participant, as far as the simulator goes.
        mass_kg = fitting.mass_kg or settings.wearer.mass_kg
        fitting = fitting.model_copy(update={"mass_kg": mass_kg})
        wearer = settings.wearer.model_copy(update={"mass_kg": min(mass_kg, HEAVIEST_WEARER_KG)})
        settings = settings.model_copy(update={"wearer": wearer})
    is_softened = mode == "position" and min(fitting.assistance_percent.values(), default=100) < 100
    in_force = "assist-as-needed" if is_softened else mode
    rig = ExoInfo(
        device=name,
        simulated=driver.simulated,
        servo_rate_hz=driver.servo_rate_hz,
        limits=dict(limits),
        control=dict.fromkeys(limits, _JOINT_CONTROL.get(in_force, "position")),
        control_mode=in_force,
        abilities=sorted(driver.abilities),
        motor_torques_nm=dict(driver.motor_torques_for(settings)),
        own_speed_kmh=driver.own_gait_for(settings).speed_kmh if mode == "on-off" else None,
    )
    return DeviceSetup(settings, driver, mode, fitted_device(rig, fitting, fitting_id), fitting)


def _is_untried(driver: type[Driver]) -> bool:
    return not (driver.simulated or driver.tried_on_hardware)
