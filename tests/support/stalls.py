"""A rig stops its legs when the machine stalls. That is right, and says nothing about the test."""

import time

import psutil

ATTEMPTS = 6
_STOLEN_SHARE = 0.05
_PATIENCE_S = 60


class Disturbed(AssertionError):
    """The legs stopped for a cause that the test did not give."""


class Suspect(Disturbed):
    """What the test did may be the cause, so only a starved machine earns it another attempt."""


class Unavailable(Exception):
    """This machine cannot do the test."""


def _stolen_s():
    """For each core, how long the host of this virtual machine has withheld it."""
    return getattr(psutil.cpu_times(), "steal", 0) / psutil.cpu_count()


def until_undisturbed(attempt, clock=time.monotonic, stolen_s=_stolen_s):
    """Returns `attempt()`. Disturbed attempts count against the rig, but for those that the host starved."""
    counted, deadline = 0, clock() + _PATIENCE_S
    while True:
        began_s, stolen_before_s = clock(), stolen_s()
        try:
            return attempt()
        except Disturbed as cause:
            share = (stolen_s() - stolen_before_s) / (clock() - began_s)
            if share < _STOLEN_SHARE:
                counted += 1
                if counted == ATTEMPTS or isinstance(cause, Suspect):
                    raise
            elif clock() > deadline:
                raise Unavailable(f"the host withheld {share:.0%} of the processor time: {cause}") from None
