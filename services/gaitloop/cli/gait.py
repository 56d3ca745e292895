"""`gaitloop gait learn` and `gaitloop gait cycle`."""

import argparse
from pathlib import Path

import numpy as np

from gaitloop.errors import UserError
from gaitloop.generator.cycles import COLUMNS, read_cycles
from gaitloop.generator.learning import learn_profile, similarity
from gaitloop.generator.profile import DEFAULT_PATH, MAX_PROFILE_SPEED_KMH, SEGMENTS, load_profile
from gaitloop.generator.steady import steady_cycle
from gaitloop.storage import check_output, write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    learn = actions.add_parser("learn", help="Fit a profile to mean gait cycles.")
    learn.add_argument("files", nargs="+", type=Path, metavar="FILE", help=f"CSV: {','.join(COLUMNS)}")
    learn.add_argument("--out", required=True, type=Path, metavar="PROFILE", help="the profile to write")
    cycle = actions.add_parser("cycle", help="Write one steady cycle of the running generator.")
    cycle.add_argument("profile", metavar="PROFILE", help="a profile, or `default` for the built-in one")
    cycle.add_argument("--speed", required=True, type=float, metavar="KMH", help="the speed in km/h")
    cycle.add_argument("--out", required=True, type=Path, metavar="CSV", help="the file to write")
    for action in (learn, cycle):
        action.add_argument("--force", action="store_true", help="replace an existing output")


def run(arguments: argparse.Namespace) -> None:
    (_learn if arguments.action == "learn" else _cycle)(arguments)


def _learn(arguments: argparse.Namespace) -> None:
    check_output(arguments.out, arguments.force, tuple(arguments.files))
    cycles = [cycle for path in arguments.files for cycle in read_cycles(path)]
    profile = learn_profile(cycles)
    write_atomically(arguments.out, profile.to_bytes())
    print("Similarity of the running generator to each cycle, and stride time given and generated:")
    print(" km/h" + "".join(f"{name:>8}" for name in SEGMENTS) + "  given s  generated s")
    for cycle in sorted(cycles, key=lambda cycle: cycle.speed_kmh):
        generated = steady_cycle(profile, cycle.speed_kmh)
        indices = "".join(
            f"{similarity(given, np.interp(cycle.phases, generated.phases, ours)):8.4f}"
            for given, ours in zip(cycle.elevations_deg, generated.elevations_deg, strict=True)
        )
        print(f"{cycle.speed_kmh:5.2f}{indices}{cycle.stride_s:9.3f}{generated.stride_s:13.3f}")
    print(f"Wrote {arguments.out}.")


def _cycle(arguments: argparse.Namespace) -> None:
    path = Path(arguments.profile)
    if arguments.profile == "default" and not path.is_file():
        path = DEFAULT_PATH
    if not 0 <= arguments.speed <= MAX_PROFILE_SPEED_KMH:
        raise UserError(f"--speed must be from 0 to {MAX_PROFILE_SPEED_KMH:g} km/h, not {arguments.speed:g}.")
    check_output(arguments.out, arguments.force, (path,))
    cycle = steady_cycle(load_profile(path), arguments.speed)
    write_atomically(arguments.out, cycle.to_csv())
    print(f"Wrote {arguments.out}: a stride of {cycle.stride_s:.3f} s at {cycle.speed_kmh:g} km/h.")
