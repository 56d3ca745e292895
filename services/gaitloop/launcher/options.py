"""The flags that `run` and `demo` share."""

import argparse
import math
from pathlib import Path

from gaitloop.launcher.brokers import BROKERS
from gaitloop.launcher.claims import DEFAULT_HTTP_PORT, USUAL_MQTT_PORT
from gaitloop.runtime.environment import DEFAULT_RIG


def add_stack_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--data-dir",
        type=Path,
        metavar="DIR",
        help="for settings, secrets and logs (default: one per user and rig)",
    )
    add(
        "--rig",
        default=DEFAULT_RIG,
        metavar="NAME",
        help="names the topics and accounts (default: %(default)s)",
    )
    add(
        "--port",
        type=_port,
        default=DEFAULT_HTTP_PORT,
        metavar="N",
        help="for HTTP; 0 picks a free one (default: %(default)s)",
    )
    add(
        "--mqtt-port",
        type=_port,
        metavar="N",
        help=f"default: {USUAL_MQTT_PORT} beside the default --port if it is free, else any",
    )
    add("--broker", choices=BROKERS, default="auto", help="auto takes Mosquitto when it is installed")
    add("--no-browser", action="store_true", help="open no browser")
    add("--duration", type=_seconds, metavar="SECONDS", help="stop this long after being ready")
    add("--json", action="store_true", help="once ready, print the addresses and credentials as JSON")


def _port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 65536):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port number from 0 to 65535")
    return int(text)


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds, zero or more")
    return seconds
