"""Drivers, by the name that the `device` setting gives them."""

from importlib.metadata import EntryPoint, entry_points
from inspect import isabstract

from gaitloop.errors import SettingError
from gaitloop.gateway.devices.driver import Ability, Driver
from gaitloop.gateway.safety.values import Reading, Setpoint
from gaitloop.gateway.settings import GatewaySettings

__all__ = ["Ability", "Driver", "GatewaySettings", "Reading", "Setpoint"]

ENTRY_POINT_GROUP = "gaitloop.devices"

# Imported only when chosen, since each may need a library of its own.
DEVICES = {
    "ideal": "gaitloop.gateway.devices.ideal:IdealDevice",
    "sim": "gaitloop.gateway.devices.sim:SimDevice",
    "sim-foot-lifter": "gaitloop.gateway.devices.sim_foot_lifter:SimFootLifter",
    "exo-h3": "gaitloop.gateway.devices.exo_h3:ExoH3",
    "fourier-x2": "gaitloop.gateway.devices.cia402:FourierX2",
    "cia402": "gaitloop.gateway.devices.cia402:Cia402",
    "on-off": "gaitloop.gateway.devices.on_off:OnOffOrthosis",
}
_EXTRA_OF_MODULE = {"can": "can", "canopen": "can", "serial": "serial"}
# Found once, since a search of the installed packages is too slow for a loop that is armed.
_plug_ins: dict[str, str] = {}


def device_names() -> list[str]:
    _plug_ins.update({point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)})
    return list(dict.fromkeys([*DEVICES, *sorted(_plug_ins)]))


def driver_class(name: str) -> type[Driver]:
    if name not in DEVICES and name not in _plug_ins and name not in (names := device_names()):
        raise SettingError("device", f"Unknown device {name!r}. Choose from: {', '.join(names)}.")
    target = DEVICES.get(name) or _plug_ins[name]
    try:
        found = EntryPoint(name, target, ENTRY_POINT_GROUP).load()
    except Exception as error:  # A plug-in can fail in any way.
        extra = isinstance(error, ImportError) and _EXTRA_OF_MODULE.get(error.name or "")
        advice = f'Run pip install "gaitloop[{extra}]"' if extra else "Install it again, or choose another"
        raise SettingError("device", f"The device {name} cannot be loaded ({error}). {advice}.") from None
    if not (isinstance(found, type) and issubclass(found, Driver)) or isabstract(found):
        raise SettingError("device", f"The device {name} cannot be loaded: {target} is not a whole Driver.")
    if getattr(found, "servo_rate_hz", 0) < 50:
        raise SettingError("device", f"The device {name} must declare a servo_rate_hz of 50 or more.")
    return found
