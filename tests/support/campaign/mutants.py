"""Checks that can be taken out, to show that the campaign notices."""

from contextlib import ExitStack
from unittest.mock import patch

from gaitloop.common.runtime import freshness
from gaitloop.decoder.guard import electrodes, trust
from gaitloop.decoder.guard.checks import RecordCheck
from gaitloop.decoder.guard.veto import Veto
from gaitloop.decoder.walk_idle.live import WalkIdleDecoder
from gaitloop.gateway.safety import core, monitor, plan
from gaitloop.gateway.safety.permission import MotionPermission
from gaitloop.gateway.safety.transfer import TransferCurve
from gaitloop.supervisor import services, supervision
from gaitloop.supervisor.latch import Latch
from gaitloop.supervisor.signals import SignalWatch


def _nothing(*_):
    return iter(())


def _ignoring_restarts(messages, _, uses_signal, now):
    return services.check_services(messages, {}, uses_signal, now)


def _as_a_return(self, activity=core.Core.activity):
    """Any stop ends a return where it is."""
    return activity.fget(self).replace(
        "transferring", "returning" if self.permission.granted is None else "transferring"
    )


class _Unheeded(ExitStack):
    """A patch of the veto. The walk-idle decoder also heeds trust itself, which would hide the loss."""

    def __init__(self, removal):
        super().__init__()
        self._removal = removal

    def __enter__(self):
        self.enter_context(patch.object(WalkIdleDecoder, "set_trusted", _nothing))
        return self.enter_context(self._removal)


# Each is the faults that the check exists for, and the patch that removes it.
MUTANTS = {
    "permit lease": ("cut safety-supervisor", patch.object(MotionPermission, "check_lease", _nothing)),
    "trajectory timeout": ("kill pcpg-generator", patch.object(core, "NEXT_PLAN_S", 1e9)),
    "trajectory limits": ("wild_plan", patch.object(plan, "_flaw", lambda *_: None)),
    "servo stall": ("freeze exoskeleton-gateway", patch.object(core, "STALL_S", 1e9)),
    "torque limit": ("spasm", patch.dict(monitor.DEBOUNCE_S, torque=1e9)),
    "heartbeats": ("drop heartbeat", patch.object(services, "HEARTBEAT_TIMEOUT_S", 1e9)),
    "restart detection": ("restart console", patch.object(supervision, "check_services", _ignoring_restarts)),
    "signal quality": ("drop quality", patch.object(SignalWatch, "_signal_troubles", _nothing)),
    "hold-to-run": ("absent", patch.object(supervision, "HOLD_TO_RUN_S", 1e9)),
    "latch": ("kill fuser", patch.object(Latch, "is_latched", False)),
    "message age": ("backlog", patch.object(freshness, "_DRIFT", 1e9)),
}
TRANSFER_MUTANTS = {
    "going back": ("cut safety-supervisor", patch.object(TransferCurve, "stop", _nothing)),
    "no crouch": ("disarm", patch.object(core.Core, "activity", property(_as_a_return))),
    "permit lease": ("kill safety-supervisor", patch.object(MotionPermission, "check_lease", _nothing)),
}
# Each is a case of the cap's campaign, and the patch.
CAP_MUTANTS = {
    "guard": (("gain-halved", "walk", False), patch.object(RecordCheck, "judge", lambda *_: None)),
    "veto": (
        ("unplugged", "walk", False),
        _Unheeded(patch.object(Veto, "applied", lambda _, output, *__: output)),
    ),
    "fresh decision": (
        ("gain-halved", "walk", False),
        _Unheeded(patch.object(Veto, "_stale", property(lambda _: None, lambda *_: None), create=True)),
    ),
    "lasting distrust": (("unplugged", "idle", True), patch.object(trust, "LOST_AFTER_S", 1e9)),
    "trust in the supervisor": (
        ("clench", "idle", False),
        patch.object(SignalWatch, "_check_trust", _nothing),
    ),
    "repair": (
        ("dead", "walk", False),
        patch.dict(electrodes._WINDOWS_TO_CONFIRM, dead=1e9),
    ),
}
