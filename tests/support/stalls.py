"""A rig stops its legs when the machine starves it. That is right, and says nothing about the test."""

import os
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import psutil

ATTEMPTS = 10
RETRIES = []
"""A line for each attempt that was repeated. The end of a test run prints them."""

_STOLEN_SHARE = 0.05
_STALL_S = 0.06  # The gateway stops at 0.1 s, which two such stalls in a row can make.
_MAX_WATCHED_CORES = 8

# It does nothing but wake, so it is late only if its core was taken away.
_WATCHER = """
import os, select, sys, time
os.sched_setaffinity(0, {int(sys.argv[1])})
longest, last, is_asked = 0, time.monotonic(), False
while not is_asked:
    is_asked = bool(select.select([sys.stdin], [], [], 0.01)[0])
    now = time.monotonic()
    longest, last = max(longest, now - last), now
print(longest)
"""


class Disturbed(AssertionError):
    """The legs stopped for a cause that the test did not give."""


class Unavailable(Exception):
    """This machine cannot do the test."""


def _stolen_s():
    """For each core, how long the host of this virtual machine has withheld it."""
    return getattr(psutil.cpu_times(), "steal", 0) / psutil.cpu_count()


@contextmanager
def measuring_starvation():
    """Yields a function that ends the measurement, and says how the machine was starved or gives None."""
    began_s, stolen_before_s = time.monotonic(), _stolen_s()
    with ExitStack() as stack:
        watchers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-ISc", _WATCHER, str(core)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                )
            )
            for core in sorted(os.sched_getaffinity(0))[:_MAX_WATCHED_CORES]
        ]

        def starvation():
            share = (_stolen_s() - stolen_before_s) / (time.monotonic() - began_s)
            stall_s = max(float(watcher.communicate()[0]) for watcher in watchers)
            if stall_s >= _STALL_S:
                return f"a core stalled for {1000 * stall_s:.0f} ms"
            return f"the host withheld {share:.0%} of the processor time" if share >= _STOLEN_SHARE else None

        try:
            yield starvation
        finally:
            for watcher in watchers:
                watcher.kill()


def until_undisturbed(attempt, measuring=measuring_starvation):
    """Returns `attempt()`. A disturbed one fails, unless the machine was measured to be starved meanwhile."""
    for _ in range(ATTEMPTS):
        with measuring() as starvation:
            try:
                return attempt()
            except Disturbed as cause:
                if (starved := starvation()) is None:
                    raise
                RETRIES.append(f"{os.environ.get('PYTEST_CURRENT_TEST', 'Retry')}: {starved}, and: {cause}")
                print(RETRIES[-1], file=sys.stderr)
    raise Unavailable(f"the machine was starved in {ATTEMPTS} attempts; in the last, {starved}")
