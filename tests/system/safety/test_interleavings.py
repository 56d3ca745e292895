import inspect
import sys
import textwrap

import pytest

from gaitloop.common.runtime.freshness import Freshness
from gaitloop.gateway.safety.core import Core
from gaitloop.gateway.safety.permission import MotionPermission
from gaitloop.supervisor.supervision import Supervision
from support.interleavings.explorer import BrokenPromise, Explorer
from support.marks import thorough

# Where to start, the method to spoil, the text to replace in it, its replacement, and the breach expected.
PLANTED = {
    "a pause keeps the permit": ("walking", Supervision.pause, '"paused"', '"ready"', "no arm or resume"),
    "arm lifts a pause": (
        "paused",
        Supervision.decide,
        '"arm" and not latch.is_armed',
        '"arm"',
        "no arm or resume",
    ),
    "a second pause voids no resume": (
        "paused",
        Supervision.pause,
        "not self.latch.is_latched",
        'self.latch.instruction == "move"',
        "no arm or resume",
    ),
    "a late reset counts": (
        "held in mid-stride",
        Supervision.decide,
        "request.epoch != latch.arming_id",
        "False",
        "no fresh reset",
    ),
    "disarm lowers a stop": (
        "held in mid-stride",
        Supervision.decide,
        "if not latch.is_latched",
        "if True",
        "no fresh reset",
    ),
    "the stop command misses the return": (
        "returning",
        Supervision.note_command,
        "command.is_stop and",
        "False and",
        "no arm or resume",
    ),
    "the lease never ends": (
        "walking",
        MotionPermission.check_lease,
        "now >=",
        "0 >=",
        "longer than a lease",
    ),
    "an old permit counts": ("disarmed", Freshness.admit, 'return "repeated"', "pass", "gateway had heard"),
    "a reset clears any trip": (
        "walking",
        MotionPermission._clear_if_reset,
        "permit.cleared_trip == self.latched_stop.id",
        "True",
        "trip ended with no reset",
    ),
    "a reset clears a later press of the button": (
        "held in mid-stride",
        MotionPermission.on_stop_button,
        "self.latched_stop = None",
        "pass",
        "gateway had heard",
    ),
    "the return cannot be stopped": (
        "returning",
        Core._must_end,
        " or return_was_stopped",
        "",
        "return goes on",
    ),
    "held legs sink back": (
        "held in mid-stride",
        Core.advance,
        "joint.brake(",
        "joint.follow(0, 0, ",
        "The legs",
    ),
}


@pytest.mark.parametrize("depth", [3, *thorough(4)])
def test_no_interleaving_undoes_a_stop_or_moves_the_legs_unasked(depth):
    explorer = Explorer()
    assert explorer.explore(depth) > 10**depth * 5
    phases = {"disarmed", "returning", "ready", "paused", "fault", "estop"}
    assert set(explorer.reached) >= phases | {"holding", "following", "finishing the step"}


@pytest.mark.parametrize(("start", "method", "old", "new", "breach"), PLANTED.values(), ids=PLANTED)
def test_the_exploration_finds_a_planted_fault(monkeypatch, start, method, old, new, breach):
    source, module, spoiled = textwrap.dedent(inspect.getsource(method)), sys.modules[method.__module__], {}
    assert source.count(old) == 1
    exec(source.replace(old, new), vars(module), spoiled)
    owner = getattr(module, method.__qualname__.partition(".")[0])
    monkeypatch.setattr(owner, method.__name__, spoiled[method.__name__])
    with pytest.raises(BrokenPromise, match=breach):
        Explorer().explore(5, [start])
