"""Runs every fault on a real stack, and prints the time to the stop beside its target.

Exits with 1 if a promise is broken or a stop is late. docs/evaluation/safety.md has the method.
"""

import argparse
import os
import sys
import tempfile
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.compose import compose_stack
from support.live import cap, faults, targets, transfers
from support.live.trial import run_trial
from support.stalls import Unavailable


@contextmanager
def local(own_machine):
    with tempfile.TemporaryDirectory() as folder, targets.processes(Path(folder), own_machine) as target:
        yield target
        target.rig.walk()  # The last fault, too, must be one that the stack recovers from.


@contextmanager
def decoding():
    with tempfile.TemporaryDirectory() as folder, targets.decoding(Path(folder)) as target:
        yield target
        cap.set_off(target.rig)


@contextmanager
def in_containers():
    with compose_stack() as rig, targets.containers(rig) as target:
        yield target
        target.rig.walk()


def row(*cells):
    print("{:<50}{:>5}{:>6}{:>8}{:>7}{:>8}{:>5}  {}".format(*cells), file=sys.__stdout__, flush=True)


def measure(target, name, fault):
    """Prints a row, and returns whether every promise was kept."""
    trial = cap.run_trial if isinstance(fault, cap.Fault) else run_trial
    try:
        outcome = (transfers.run_trial if name in transfers.FAULTS else trial)(target, fault)
    except Unavailable as why:
        row(name, *[""] * 6, f"skipped: {why}")
        return True
    except AssertionError as error:
        row(name, *[""] * 6, f"FAILED: {error}")
        return False
    if outcome.delay_s is not None:
        outcome.expect(outcome.delay_s <= fault.target_s, "a late stop")
    outcome.expect((outcome.strides or 0) <= 1, "the stop took over a stride")
    verdict = f"FAILED: {outcome.violations} {outcome.reasons}" if outcome.violations else "ok"
    row(
        name,
        f"{outcome.speed_kmh:.1f}",
        f"{outcome.phase:.2f}",
        "-" if outcome.delay_s is None else f"{outcome.delay_s * 1000:.0f}",
        f"{fault.target_s * 1000:.0f}" if fault.stop and name not in transfers.FAULTS else "-",
        "-" if outcome.strides is None else f"{outcome.strides:.2f}",
        f"{os.getloadavg()[0]:.1f}",
        verdict + (f" (repeated after {outcome.spoiled})" if outcome.spoiled else ""),
    )
    return not outcome.violations


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--containers", action="store_true", help="on the compose stack, not on processes")
    parser.add_argument("only", nargs="*", help="just the faults whose name contains one of these")
    arguments = parser.parse_args()
    on_processes = [
        (partial(local, False), faults.PROCESSES),
        (partial(local, False), transfers.FAULTS),
        (partial(local, True), faults.MACHINE),
        (decoding, cap.FAULTS),
    ]
    row("fault", "km/h", "phase", "stop ms", "target", "strides", "load", "")
    kept = []
    for stack, matrix in [(in_containers, faults.CONTAINERS)] if arguments.containers else on_processes:
        if chosen := [name for name in matrix if any(word in name for word in arguments.only or [""])]:
            with redirect_stdout(sys.stderr), stack() as target:
                kept += [measure(target, name, matrix[name]) for name in chosen]
    if not kept:
        parser.error("no fault has such a name")
    return 0 if all(kept) else 1


if __name__ == "__main__":
    sys.exit(main())
