"""Loses one part of a real stack while it stands the simulated wearer up, or sits them down."""

import time
from random import Random

from support.campaign.rig import GATEWAY
from support.live.faults import PROCESSES
from support.live.trial import LASTS_S, all_well, attempted, judge_limits
from support.stack import is_still
from support.stalls import Disturbed

GOALS = {"stand_up": "upright", "sit_down": "seated"}
SUFFIX = " in a transfer"
FAULTS = {
    name + SUFFIX: fault
    for name, fault in PROCESSES.items()
    if fault.kind in ("kill", "freeze") and fault.stop
}


def run_trial(target, fault):
    action = Random(str(fault)).choice(sorted(GOALS))
    return attempted(target, 0.0, lambda witness, outcome: _try(target, fault, action, witness, outcome))


def bring_to(rig, posture):
    rig.wait_for_status(lambda status: all_well(status) and is_still(status))
    rig.arm()
    if (
        rig.wait_with_no_trip(lambda status: is_still(status) and not status["safety"]["returning"])["exo"][
            "posture"
        ]
        != posture
    ):
        _order(rig, next(action for action, goal in GOALS.items() if goal == posture), 2.5)
    rig.wait_with_no_trip(
        lambda status: status["exo"]["posture"] == posture and not status["safety"]["transfer"]
    )


def _order(rig, action, duration_s):
    if not (answer := rig.rest("POST", "/commands", {"action": action, "duration_s": duration_s})).is_success:
        raise Disturbed(answer.text)


def _try(target, fault, action, witness, outcome):
    rig, origin = target.rig, next(goal for other, goal in GOALS.items() if other != action)
    bring_to(rig, origin)
    _order(rig, action, 8)
    # Deep enough for a crouch, and early enough that the slowest stop still goes back.
    least, most = (50, 65) if fault.part == GATEWAY else (70, 85) if action == "stand_up" else (10, 25)
    rig.wait_with_no_trip(lambda status: least < status["exo"]["angles_deg"]["right_knee"] < most)
    witness.began_s = time.time()
    with fault.during(target, witness):
        time.sleep(LASTS_S)
    status = rig.wait_for_status(
        lambda status: all_well(status) and is_still(status) and status["safety"]["reasons"]
    )
    outcome.reasons, exo = status["safety"]["reasons"], status["exo"]
    if fault.stop == "held":
        outcome.expect(exo["pose"] == "half-way", f"the device did not hold: it is {exo['pose']}")
    elif status["safety"]["state"] == "estop":
        raise Disturbed(outcome.reasons)
    else:
        outcome.expect(exo["posture"] == origin, f"it did not go back: it is {exo['posture']}")
    judge_limits(rig, witness, outcome)
    bring_to(rig, "upright")
