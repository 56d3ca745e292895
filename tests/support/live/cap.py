"""Faults of the cap on real processes, while a simulated subject walks the legs."""

import re
import time
from dataclasses import dataclass

from gaitloop_proto import topics
from support.campaign.cap import SOUND, STOP_S, TROUBLES, Trouble
from support.live.trial import attempted
from support.stack import wait_until
from support.stalls import Disturbed

SPEED_KMH = 2.0


@dataclass(frozen=True)
class Fault:
    name: str
    trouble: Trouble
    lasts: bool
    target_s = STOP_S

    def __str__(self):
        return f"cap {self.name}"

    @property
    def stop(self):
        return not self.trouble.is_repaired


FAULTS = {
    f"cap {name}": Fault(name, trouble, lasts=name != "clench" and not trouble.is_repaired)
    for name, trouble in TROUBLES.items()
}


def run_trial(target, fault):
    return attempted(target, SPEED_KMH, lambda witness, outcome: _try(target.rig, fault, witness, outcome))


def set_off(rig):
    """The wearer rests, and then decides to walk."""
    _wish(rig, "idle")
    rig.arm()
    rig.wait_with_no_trip(lambda status: status["exo"]["mode"] == "standing")
    time.sleep(3)
    _wish(rig, "walk")
    rig.wait_with_no_trip(lambda status: status["exo"]["speed_kmh"] > 0.75 * SPEED_KMH)


def _try(rig, fault, witness, outcome):
    set_off(rig)
    outcome.phase, began_s = witness.latest(topics.EXO_STATE).phase, time.time()
    _disturb(rig, fault.trouble.disturbance)
    try:
        if fault.stop:
            _judge_stop(rig, fault, witness, began_s, outcome)
        else:
            rig.wait_with_no_trip(lambda status: _says(status, fault.trouble.told))
            set_off(rig)
    finally:
        _disturb(rig, {})
    if fault.stop and not fault.lasts:
        set_off(rig)
    if not fault.lasts and (
        reasons := [s.reasons for s in witness.heard(topics.SAFETY_STATE, began_s) if s.reasons]
    ):
        raise Disturbed(reasons[0])


def _judge_stop(rig, fault, witness, began_s, outcome):
    def not_walking():
        return next((s for s in witness.heard(topics.EXO_STATE, began_s) if s.mode != "walking"), None)

    stop_s = wait_until(not_walking, lambda: "The legs were not stopped.", timeout_s=30).time_s
    outcome.delay_s = stop_s - began_s
    if fault.lasts:
        status = rig.wait_until_stopped()
        outcome.reasons = status["safety"]["reasons"]
        if not re.search("does not match|artifacts", " ".join(outcome.reasons)):
            raise Disturbed(outcome.reasons)
        outcome.expect(re.search(fault.trouble.told, " ".join(outcome.reasons)), "the wrong reason")
        outcome.expect(status["safety"]["state"] == "fault", "the wrong stop")
        rig.rest("POST", "/safety/reset").raise_for_status()
        outcome.expect(not rig.rest("POST", "/safety/arm").is_success, "it armed on a bad signal")
    else:
        rig.wait_with_no_trip(lambda status: _says(status, fault.trouble.told))
        rig.wait_with_no_trip(lambda status: status["exo"]["mode"] == "standing")
    modes = {state.mode for state in witness.heard(topics.EXO_STATE, stop_s)}
    outcome.expect(modes <= {"stopping", "standing"}, f"the legs were {sorted(modes)} on a bad signal")


def _says(status, pattern):
    return any(re.search(pattern, warning) for warning in status["safety"]["warnings"])


def _wish(rig, label):
    rig.rest("PATCH", "/config/fuser", {"cue_labels": [label]}).raise_for_status()


def _disturb(rig, disturbance):
    rig.rest("PATCH", "/config/acquisition", {"disturbance": SOUND | disturbance}).raise_for_status()
