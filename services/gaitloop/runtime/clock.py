"""Time that never jumps."""

import time
from collections.abc import Callable

Clock = Callable[[], float]


def steady_clock() -> Clock:
    """Starts at Unix time, then follows the monotonic clock whatever is done to the wall clock."""
    origin = time.time() - time.monotonic()
    return lambda: origin + time.monotonic()
