"""`gaitloop demo`: a simulated subject and device, calibrated, armed and walking by itself."""

import argparse

from gaitloop.errors import UserError
from gaitloop.launcher import rest
from gaitloop.launcher.children import Child, python_module
from gaitloop.launcher.launch_settings import Launch
from gaitloop.launcher.options import add_stack_arguments
from gaitloop.launcher.scenarios import SCENARIOS
from gaitloop.launcher.session import Session, data_folder, open_session
from gaitloop.launcher.stack import Stack
from gaitloop_proto import topics
from gaitloop_proto.base import SERVICES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    summaries = "; ".join(f"{name}: {scenario.summary}" for name, scenario in SCENARIOS.items())
    parser.add_argument("scenario", nargs="?", choices=SCENARIOS, default="walk-idle", help=summaries)
    add_stack_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    scenario, data_dir = SCENARIOS[arguments.scenario], data_folder(arguments, "demos")
    model = data_dir / "demo" / f"{arguments.scenario}.model"
    launch: Launch = {
        "acquisition": {"source": "sim"},
        "decoder": {"models": [str(model)]},
        "fuser": scenario.fuser,
        "exoskeleton-gateway": {"device": "sim"},
    }
    with open_session(arguments, data_dir, launch) as session:
        stack = session.stack
        if not arguments.json:
            stack.say(f"{scenario.summary}. Calibrating the decoder ...")
        command = python_module("gaitloop.launcher.scenarios", arguments.scenario, str(model))
        stack.start(Child("calibration", command, stack.place))
        for name in SERVICES:
            if name != "decoder":
                stack.start_service(name)
        _finish_calibration(session)
        stack.start_service("decoder")
        session.wait_until_ready(problems_are_fatal=True)
        session.wait_for(lambda: arm_if_simulated(stack), lambda: _why_not_armed(stack))
        stack.tick()  # So that the first status line is from after arming.
        session.watch()


def _finish_calibration(session: Session) -> None:
    process = session.stack.children["calibration"].process
    session.wait_for(lambda: process is not None and process.poll() == 0, lambda: "Calibration did not end.")
    del session.stack.children["calibration"]


def arm_if_simulated(stack: Stack) -> bool:
    devices = stack.telemetry.current(topics.EXO_INFO)
    if devices and not devices[0].simulated:
        raise UserError(f"The demo arms only a simulator, and the device is {devices[0].device}.")
    return bool(devices) and rest.call(stack.place, "POST", "/safety/arm") is not None


def _why_not_armed(stack: Stack) -> str:
    blockers = [
        text for safety in stack.telemetry.current(topics.SAFETY_STATE) for text in safety.arm_blockers
    ]
    return " ".join(["The demo could not arm.", *blockers])
