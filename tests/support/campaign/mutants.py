"""Checks that can be taken out, to show that the campaign notices."""

from unittest.mock import patch

from gaitloop.gateway.safety import core, monitor, plan
from gaitloop.gateway.safety.authority import Authority
from gaitloop.runtime import freshness
from gaitloop.supervisor import services, supervision
from gaitloop.supervisor.latch import Latch
from gaitloop.supervisor.signals import SignalWatch


def _nothing(*_):
    return iter(())


def _ignoring_restarts(picture, _, uses_signal, now):
    return services.check_services(picture, {}, uses_signal, now)


# Each is the faults that the check exists for, and the patch that removes it.
MUTANTS = {
    "permit lease": ("cut safety-supervisor", patch.object(Authority, "check_lease", _nothing)),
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
