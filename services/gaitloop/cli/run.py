"""`gaitloop run`: the whole stack as local processes, disarmed."""

import argparse
from pathlib import Path

from gaitloop.launcher.launch_settings import Launch, anchored, read_config
from gaitloop.launcher.options import add_stack_arguments
from gaitloop.launcher.session import data_folder, open_session
from gaitloop.runtime.settings import merged
from gaitloop_proto.base import SERVICES

_SETTING_OF_FLAG = {
    "source": ("acquisition", "source"),
    "model": ("decoder", "models"),
    "protocol": ("fuser", "protocol"),
    "device": ("exoskeleton-gateway", "device"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="TOML or JSON, with a table a service")
    parser.add_argument("--source", help="replay:FILE, sim or none")
    parser.add_argument("--model", action="append", metavar="FILE", help="a trained decoder; may be repeated")
    parser.add_argument("--protocol", metavar="NAME", help="manual or continuous")
    parser.add_argument("--device", metavar="NAME", help="default: sim")
    parser.add_argument(
        "--without",
        action="append",
        choices=[name for name in SERVICES if name != "console"],
        metavar="SERVICE",
        help="another host runs this service; may be repeated",
    )
    add_stack_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    flags: Launch = {}
    for flag, (service, setting) in _SETTING_OF_FLAG.items():
        if (value := getattr(arguments, flag)) is not None:
            flags.setdefault(service, {})[setting] = value
    launch = merged(read_config(arguments.config) if arguments.config else {}, anchored(flags, Path()))
    with open_session(arguments, data_folder(arguments, "rigs"), launch) as session:
        for name in SERVICES:
            if name in arguments.without:
                session.stack.say(f"Waiting for the {name} to join from another host.")
            else:
                session.stack.start_service(name)
        # With nothing asked for, a problem comes from a kept setting: stay up, so that REST can mend it.
        session.wait_until_ready(problems_are_fatal=bool(launch))
        session.watch()
