"""Drivers, by the name that the `device` setting gives them."""

import importlib

from gaitloop.errors import SettingError
from gaitloop.gateway.devices.driver import Driver

# Imported only when chosen, since each may need a library of its own.
DEVICES = {
    "ideal": "gaitloop.gateway.devices.ideal:IdealDevice",
    "sim": "gaitloop.gateway.devices.sim:SimDevice",
}


def driver_class(name: str) -> type[Driver]:
    if name not in DEVICES:
        raise SettingError("device", f"Unknown device {name!r}. Choose from: {', '.join(sorted(DEVICES))}.")
    module, _, attribute = DEVICES[name].partition(":")
    try:
        found: type[Driver] = getattr(importlib.import_module(module), attribute)
    except (ImportError, OSError) as error:
        message = f"The device {name} cannot be loaded ({error}). Reinstall gaitloop, or choose another."
        raise SettingError("device", message) from None
    return found
