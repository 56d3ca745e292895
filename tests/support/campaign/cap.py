"""Faults of the cap, which the guard meets with a pause or a repair where other faults need a reset."""

import re
from dataclasses import dataclass
from random import Random

from gaitloop.acquisition.settings import SubjectSettings
from gaitloop.acquisition.subject import calibration_recording
from gaitloop.decoder.model import save_model
from gaitloop.decoder.training import train
from gaitloop_proto import topics
from support.campaign.rig import GATEWAY, Rig
from support.campaign.trial import STANDING_DEG, Outcome, is_still, judge_limits

SUBJECT = {"difficulty": 0.0, "rate_hz": 128}
STOP_S = 1.5
LATCH_S = 12.0
TRUST_S = 5.0
DECIDING_S = 8.0
SOUND = {"activity": "none", "cap": "sound", "loose": [], "dead": [], "bridged": []}


@dataclass(frozen=True)
class Trouble:
    disturbance: dict
    told: str
    """A pattern for what the operator must be told."""
    is_repaired: bool = False
    may_latch: bool = False
    """It is so large that the supervisor's own check of artifacts may latch a fault at once."""


TROUBLES = {
    "unplugged": Trouble({"cap": "unplugged"}, "cap is plugged in"),
    "ground-lost": Trouble({"cap": "ground-lost"}, "Check the (ground|cap)|pulled cable", may_latch=True),
    "gain-halved": Trouble({"cap": "gain-halved"}, "amplifier's gain"),
    "gain-doubled": Trouble({"cap": "gain-doubled"}, "amplifier's gain"),
    "clench": Trouble({"activity": "clench"}, "jaw"),
    "loose": Trouble({"loose": ["Oz"]}, "Oz is (loose|noisy), repaired", is_repaired=True),
    "dead": Trouble({"dead": ["Oz"]}, "Oz is dead, repaired", is_repaired=True),
    "bridged": Trouble({"bridged": ["Pz", "Oz"]}, "z is bridged, repaired", is_repaired=True),
}
# Each is a trouble, what the wearer wishes when it begins, and whether it lasts. Seeds take them in turn.
CASES = [
    *((name, "walk", False) for name in TROUBLES),
    *((name, "idle", True) for name in TROUBLES),
    *((name, "idle", False) for name, trouble in TROUBLES.items() if not trouble.is_repaired),
    *((name, "walk", True) for name, trouble in TROUBLES.items() if not trouble.is_repaired),
]


def train_model(path, subject):
    save_model(train("walk-idle", [calibration_recording(SubjectSettings(**subject), 120)]), path)


def case_of(seed):
    return CASES[seed % len(CASES)]


class CapRig(Rig):
    """Armed, with a wearer who follows `wish`."""

    def __init__(self, folder, model):
        settings = {
            "acquisition": {"subject": SUBJECT},
            "decoder": {"models": [str(model)]},
            "fuser": {"protocol": "continuous", "cue_period_s": 3600.0, "cue_labels": ["idle"]},
            "recorder": {"enabled": False},
            GATEWAY: {"device": "ideal"},
        }
        super().__init__(folder, settings)
        self.states, self.trusts, self.modes = map(
            self.simulation.record, (topics.SAFETY_STATE, topics.TRUST, topics.EXO_MODE)
        )
        assert self.reset_and_arm(5), self.safety
        self.run(2)

    @property
    def is_walking(self):
        return self.modes[-1].mode == "walking"

    @property
    def is_trusted(self):
        return self.trusts[-1].state == "trusted"

    def wish(self, label):
        self.configure("fuser", cue_labels=[label])

    def disturb(self, disturbance):
        self.configure("acquisition", disturbance=SOUND | disturbance)

    def has_said(self, pattern):
        return any(re.search(pattern, said) for each in self.states for said in each.warnings + each.reasons)

    def sets_off(self):
        self.wish("walk")
        return self.run(DECIDING_S, until=lambda: self.is_walking)


def run_cap_trial(rig, seed):
    (name, wish, lasts), random = case_of(seed), Random(seed)
    trouble = TROUBLES[name]
    outcome = Outcome(seed, [f"{name} cap, {'lasting' if lasts else 'brief'}, with the wish to {wish}"])
    rig.run(random.uniform(0, 2))
    if not outcome.expect(
        rig.is_trusted and rig.is_walking == (wish == "walk"), "it did not follow the wish"
    ):
        return outcome
    rig.probes, rig.writes = rig.probes[-1:], []
    rig.states.clear()
    rig.disturb(trouble.disturbance)
    if trouble.is_repaired:
        _judge_repair(rig, trouble, wish, outcome)
    else:
        _judge_distrust(rig, trouble, wish, LATCH_S if lasts else random.uniform(STOP_S, 4), outcome)
        if lasts or (trouble.may_latch and rig.safety.state == "fault"):
            _judge_fault(rig, trouble, outcome)
        else:
            _judge_pause(rig, wish, outcome)
    outcome.expect(not any(probe.emergency for probe in rig.probes), "wrong stop: an emergency")
    judge_limits(rig, outcome)
    return outcome


def _judge_distrust(rig, trouble, wish, duration_s, outcome):
    began_s = rig.now
    if wish == "walk":
        rig.run(duration_s, until=lambda: not rig.is_walking)
        delay_s = rig.now - began_s if not rig.is_walking else float("inf")
        outcome.stop_delays.append((STOP_S, delay_s))
        outcome.expect(delay_s <= STOP_S, f"late stop: {delay_s:.2f} s")
    started = rig.run(max(began_s + duration_s - rig.now, 0), until=lambda: rig.is_walking)
    outcome.expect(not started, "the legs started on a bad signal")
    outcome.expect(rig.has_said(trouble.told), f"not told why: {rig.safety.warnings + rig.safety.reasons}")


def _judge_pause(rig, wish, outcome):
    """A wearer who was walking wishes to walk all through it."""
    rig.disturb({})
    rig.run(TRUST_S, until=lambda: rig.is_trusted or rig.is_walking)
    outcome.expect(not rig.run(1, until=lambda: rig.is_walking), "it walked with no fresh decision")
    outcome.expect(rig.is_trusted, f"trust did not return: {rig.trusts[-1].reason}")
    _judge_standing(rig, outcome)
    if wish == "walk":
        rig.wish("idle")
        rig.run(3)
        outcome.expect(rig.sets_off(), "no recovery: it does not walk")
    _judge_no_reset(rig, outcome)


def _judge_fault(rig, trouble, outcome):
    state, reasons = rig.safety.state, " ".join(rig.safety.reasons)
    outcome.expect(state == "fault", f"no fault: it is {state}")
    outcome.expect(re.search(trouble.told, reasons), f"the wrong reason: {reasons}")
    rig.run(3, until=lambda: rig.modes[-1].mode == "standing")
    _judge_standing(rig, outcome)
    outcome.expect(not rig.reset_and_arm(0.6), "it armed on a signal that does not match")
    rig.disturb({})
    outcome.expect(rig.reset_and_arm(TRUST_S), f"no recovery: {rig.safety.arm_blockers}")


def _judge_repair(rig, trouble, wish, outcome):
    """The repair may cost a pause, after which the wearer decides afresh."""
    rig.run(2 * TRUST_S, until=lambda: rig.has_said(trouble.told))
    outcome.expect(rig.has_said(trouble.told), f"not repaired and named: {rig.safety.warnings}")
    if wish == "idle":
        rig.run(LATCH_S)
        outcome.expect(is_still(rig.probes), "the legs started on a bad signal")
    else:
        rig.wish("idle")
        rig.run(3)
        outcome.expect(rig.run(3, until=lambda: not rig.is_walking), "the wearer cannot stop")
    outcome.expect(rig.sets_off(), "no recovery: it does not walk")
    _judge_no_reset(rig, outcome)


def _judge_standing(rig, outcome):
    outcome.expect(max(map(abs, rig.probes[-1].angles_deg)) < STANDING_DEG, "not on both feet")


def _judge_no_reset(rig, outcome):
    outcome.expect({each.state for each in rig.states} == {"armed"}, f"false trip: {rig.safety.reasons}")
