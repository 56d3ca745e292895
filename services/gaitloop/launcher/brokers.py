"""Choosing a broker and starting it."""

import socket
import time

from gaitloop.errors import UserError
from gaitloop.launcher import mosquitto
from gaitloop.launcher.children import Child, python_module
from gaitloop.runtime.environment import Environment

BROKERS = ("auto", "mosquitto", "embedded")
_START_S = 60.0


def candidates(choice: str, place: Environment) -> list[Child]:
    """The brokers to try, best first: an installed Mosquitto may be too old, or confined by AppArmor."""
    program = None if choice == "embedded" else mosquitto.find_mosquitto()
    if choice == "mosquitto" and not program:
        raise UserError("Mosquitto is not installed. Install it, or use --broker embedded.")
    if place.mqtt_tls_port and not program:
        raise UserError("--tls needs Mosquitto: the embedded broker serves this host only.")
    found = []
    if program:
        listeners = [mosquitto.Listener(place.mqtt_host, place.mqtt_port)]
        if place.mqtt_tls_port:
            listeners.append(mosquitto.Listener(place.http_host, place.mqtt_tls_port, place.tls_dir))
        folder = mosquitto.configure(place, *listeners)
        found.append(Child("broker", [program, "-c", mosquitto.CONFIG_NAME], place, folder))
    if choice != "mosquitto" and not place.mqtt_tls_port:
        found.append(Child("broker", python_module("gaitloop.launcher.embedded"), place))
    return found


def comes_up(broker: Child, place: Environment) -> bool:
    while broker.running and time.monotonic() - broker.started_at < _START_S:
        with socket.socket() as probe:
            if probe.connect_ex((place.mqtt_host, place.mqtt_port)) == 0:
                return True
        time.sleep(0.02)
    return False
