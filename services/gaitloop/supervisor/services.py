"""Is every service alive, fit, and the same as when the exoskeleton was armed?"""

from collections.abc import Iterator

from gaitloop.common.runtime.latest import LatestMessages
from gaitloop.supervisor.findings import Finding
from gaitloop_proto import topics
from gaitloop_proto.base import SERVICES

HEARTBEAT_TIMEOUT_S = 0.65
# Over one heartbeat period, and shorter than every timeout that would blame a single service.
SILENCE_S = 0.25

_WATCHED = tuple(name for name in SERVICES if name != "safety-supervisor")
_SIGNAL_PATH = ("acquisition", "decoder")
_NEVER_BLOCKING = ("recorder",)
_FOR_TRANSFERS = ("exoskeleton-gateway", "console")
_FITTED = ("fuser", "pcpg-generator", "exoskeleton-gateway")

Identities = dict[str, tuple[str, str]]


def identities(messages: LatestMessages, for_transfers: bool) -> Identities:
    """The boot and the locked settings of each service that the arming relies on."""
    heartbeats = (
        messages.latest(topics.HEARTBEAT, name) for name in (_FOR_TRANSFERS if for_transfers else _WATCHED)
    )
    return {beat.service: (beat.boot_id, beat.locked_config_id) for beat in heartbeats if beat}


def all_silent(messages: LatestMessages, now: float) -> bool:
    """Whether no service is heard, which points to the broker."""
    return all(messages.sent_at(topics.HEARTBEAT, name) < now - SILENCE_S for name in _WATCHED)


def check_services(
    messages: LatestMessages, armed_with: Identities, uses_signal: bool, now: float
) -> Iterator[Finding]:
    """Finds each service that is silent, unfit, restarted or reconfigured."""
    for name in _WATCHED:
        for reason, is_loss in _troubles(messages, name, armed_with, now):
            harmless = name in _NEVER_BLOCKING or (name in _SIGNAL_PATH and not (uses_signal or is_loss))
            yield Finding(
                reason, None if harmless else "controlled", is_of_walking=name not in _FOR_TRANSFERS
            )
        if beat := messages.since(topics.HEARTBEAT, now - HEARTBEAT_TIMEOUT_S, name):
            yield from (Finding(warning, None) for warning in beat.warnings)


def check_fitting(messages: LatestMessages, own_fitting_id: str) -> Iterator[Finding]:
    """A fitting counts only whole: every service must have the console's, or like the console have none."""
    beats = {
        name: beat for name in ("console", *_FITTED) if (beat := messages.latest(topics.HEARTBEAT, name))
    }
    ids = {name: beat.fitting_id for name, beat in beats.items()} | {"safety-supervisor": own_fitting_id}
    for name, fitting_id in ids.items():
        if fitting_id != ids.get("console", fitting_id):
            what = "taken up the participant's" if ids["console"] else "let go of the last participant's"
            yield Finding(f"The {name} service has not {what} fitting.", is_of_walking=name in _FITTED[:2])


def _troubles(
    messages: LatestMessages, name: str, armed_with: Identities, now: float
) -> Iterator[tuple[str, bool]]:
    beat = messages.since(topics.HEARTBEAT, now - HEARTBEAT_TIMEOUT_S, name)
    if beat is None:
        yield f"The {name} service is not responding.", True
        return
    boot_id, config_id = armed_with.get(name, (beat.boot_id, beat.locked_config_id))
    if beat.boot_id != boot_id:
        yield f"The {name} service restarted while the exoskeleton was armed.", True
    elif beat.locked_config_id != config_id:
        yield f"A locked setting of the {name} service changed while the exoskeleton was armed.", True
    yield from ((problem, False) for problem in beat.problems)
