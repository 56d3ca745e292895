"""Breaks a walking stack once, and notes what followed. No verdict here depends on how long anything took."""

import re
import time
from dataclasses import dataclass, field
from itertools import pairwise
from random import Random

from gaitloop.gateway.safety.monitor import ANGLE_TOLERANCE_DEG
from gaitloop_proto import topics
from support.live.faults import motion, publish
from support.live.targets import BROKER, Processes
from support.live.witness import Witness
from support.stack import is_still, wait_until
from support.stalls import Disturbed, until_undisturbed

SPEEDS_KMH = (1.0, 2.0, 3.0)
LASTS_S = 1.2
STANDING_DEG, STILL_DEG = 2.0, 0.01
_WATCHED = (
    *(topics.EXO_STATE, topics.SAFETY_STATE, topics.HEARTBEAT, topics.PERMIT, topics.TRAJECTORY),
    *(topics.COMMAND, topics.SAFETY_REQUEST, topics.OPERATOR_COMMAND, topics.QUALITY),
)
_OVERLOAD = re.compile("The computer (stalled|is too busy)")


@dataclass
class Outcome:
    speed_kmh: float
    phase: float = 0.0
    reasons: list = field(default_factory=list)
    violations: list = field(default_factory=list)
    delay_s: float | None = None
    """From the fault to the gateway's stop; if the gateway itself is lost, to the supervisor's."""
    strides: float | None = None
    """The length of a controlled stop, if the bus showed its end."""
    spoiled: list = field(default_factory=list)
    """What stopped the legs in earlier attempts."""

    def expect(self, condition, violation):
        if not condition:
            self.violations.append(violation)


def run_trial(target, fault):
    random = Random(str(fault))
    speed_kmh, phase = random.choice(SPEEDS_KMH), random.random()
    return attempted(target, speed_kmh, lambda witness, outcome: _try(target, fault, witness, phase, outcome))


def attempted(target, speed_kmh, trial):
    """The outcome of the first `trial` that nothing else disturbed."""
    spoiled = []

    def attempt():
        outcome = Outcome(speed_kmh, spoiled=spoiled)
        with target.rig.subscribe(*_WATCHED) as subscriber:
            try:
                trial(Witness(target, subscriber), outcome)
            except Disturbed as cause:
                if not outcome.violations:  # No stall excuses a promise that is already broken.
                    spoiled.append(str(cause))
                    raise
        return outcome

    try:
        return until_undisturbed(attempt)
    except Disturbed as cause:
        return Outcome(
            speed_kmh, violations=[f"the legs stopped for another cause: {cause}"], spoiled=spoiled
        )


def _try(target, fault, witness, phase, outcome):
    rig = target.rig
    stride_s = _walk_up_to(rig, witness, phase, outcome)
    witness.began_s = time.time()
    with fault.during(target, witness):
        old_messages = motion(witness)
        time.sleep(LASTS_S)
        if fault.stop:
            _time_the_stop(target, fault, witness, outcome)
        elif fault.reason:
            wait_until(lambda: _has_warned(witness, fault.reason), rig.status)
    if fault.stop:
        _judge_stop(target, fault, witness, old_messages, stride_s, outcome)
    else:
        _judge_walk(rig, witness, outcome)
    judge_limits(rig, witness, outcome)


def _has_warned(witness, pattern):
    states = witness.heard(topics.SAFETY_STATE, witness.began_s)
    return any(re.search(pattern, warning) for state in states for warning in state.warnings)


def all_well(status):
    services = status["services"].values()
    return status["exo"] and all(each["alive"] and not each["problems"] for each in services)


def _walk_up_to(rig, witness, phase, outcome):
    """Returns the length of a stride, at the moment when the gait passes `phase`."""

    def arrived():
        if (safety := witness.latest(topics.SAFETY_STATE)).state != "armed":
            raise Disturbed(safety.reasons)
        exo = witness.latest(topics.EXO_STATE)
        return abs(exo.speed_kmh / outcome.speed_kmh - 1) < 0.15 and (exo.phase - phase) % 1 < 0.1

    rig.wait_for_status(all_well)
    rig.arm()
    command = {"action": "set_speed", "speed_kmh": outcome.speed_kmh}
    if not (answer := rig.rest("POST", "/commands", command)).is_success:
        raise Disturbed(answer.text)
    wait_until(lambda: witness.latest(topics.SAFETY_STATE) and witness.latest(topics.EXO_STATE))
    wait_until(arrived, rig.status)
    outcome.phase, plan = witness.latest(topics.EXO_STATE).phase, witness.latest(topics.TRAJECTORY)
    return plan.interval_s / (plan.phases[1] - plan.phases[0])


def _time_the_stop(target, fault, witness, outcome):
    find = witness.latch_s if fault.stop == "held" else witness.trip_s
    stop_s = wait_until(lambda: find(witness.began_s), lambda: "The legs were not stopped.", timeout_s=30)
    if stop_s < target.struck_s:
        raise Disturbed("the legs stopped before the fault")
    # The order takes a while to act: the part is not lost until after its last message.
    witness.began_s = max(target.struck_s, witness.last_sign_s(fault.part, stop_s))
    if (fault.kind, fault.part) == ("cut", BROKER):  # Docker takes the witness's port away first.
        witness.began_s = max(witness.began_s, target.last_delivery_s(stop_s))
    outcome.delay_s = stop_s - witness.began_s


def _judge_walk(rig, witness, outcome):
    rig.wait_for_status(all_well)
    now = time.time()
    wait_until(lambda: witness.heard(topics.EXO_STATE, now))
    outcome.reasons = witness.latest(topics.SAFETY_STATE).reasons
    if any(map(_OVERLOAD.match, outcome.reasons)):
        raise Disturbed(outcome.reasons)
    modes = {state.mode for state in witness.heard(topics.EXO_STATE, witness.began_s)}
    if modes != {"walking"} or outcome.reasons:
        raise Disturbed(f"a false trip: {outcome.reasons}")


def _judge_stop(target, fault, witness, old_messages, stride_s, outcome):
    rig = target.rig
    rig.wait_for_status(lambda status: all_well(status) and is_still(status))
    _tempt(target, witness, old_messages, outcome)
    safety, states = witness.latest(topics.SAFETY_STATE), witness.heard(topics.EXO_STATE, witness.began_s)
    outcome.reasons, end = safety.reasons, states[-1]
    stopped = [state for state in states if state.time_s > witness.began_s + outcome.delay_s]
    outcome.expect(not any(state.epoch for state in stopped), "it went on by itself")
    if any(map(_OVERLOAD.match, safety.reasons)) and fault.stop != "held":
        raise Disturbed(safety.reasons)
    if not any(re.search(fault.reason, reason) for reason in safety.reasons):
        raise Disturbed(f"the wrong reason: {safety.reasons}")
    if fault.stop == "held":
        outcome.expect(safety.state in ("fault", "estop"), f"it is {safety.state}")
        if fault.kind != "restart":  # Asked to end, the gateway first finishes the step.
            _judge_hold(witness, end, outcome)
        return
    outcome.expect(safety.state == "fault" and end.trip and end.trip.stop == "controlled", "the wrong stop")
    upright = max(map(abs, end.targets_deg.values())) < STANDING_DEG
    outcome.expect(upright and list(end.foot_contact.values()) == [True, True], "not on both feet")
    for before, after in pairwise(stopped):
        if (before.mode, after.mode) == ("stopping", "standing") and after.seq == before.seq + 1:
            outcome.strides = (after.time_s - witness.began_s - outcome.delay_s) / stride_s


def _judge_hold(witness, end, outcome):
    """The device is found where it was left, give or take the motion since the last report."""
    latched_s = witness.began_s + outcome.delay_s
    last = [state for state in witness.heard(topics.EXO_STATE) if state.time_s < latched_s][-1]
    moved_deg = max(abs(end.angles_deg[joint] - angle) for joint, angle in last.angles_deg.items())
    outcome.expect(moved_deg < 15, f"the device did not hold: it moved by {moved_deg:.0f}°")


def _tempt(target, witness, old_messages, outcome):
    """Everything works again, and everything short of a reset is tried."""
    rig, since_s = target.rig, time.time()
    if isinstance(target, Processes):
        publish(target, old_messages)
    outcome.expect(not rig.rest("POST", "/safety/arm").is_success, "it armed with no reset")
    outcome.expect(not rig.rest("POST", "/commands", {"action": "walk"}).is_success, "it took a command")
    tried_s = time.time()
    wait_until(lambda: len(witness.heard(topics.EXO_STATE, tried_s)) > 25, rig.status)
    wait_until(lambda: witness.heard(topics.SAFETY_STATE, tried_s))
    states = witness.heard(topics.EXO_STATE, since_s)
    poses = [state.targets_deg for state in states]
    moved_deg = max(abs(pose[joint] - poses[0][joint]) for pose in poses for joint in pose)
    outcome.expect(moved_deg < STILL_DEG, f"it moved by {moved_deg:.2f}° without reset and arm")


def judge_limits(rig, witness, outcome):
    limits = rig.wait_for_status(lambda status: status["device"])["device"]["limits"]
    passed = {
        joint
        for state in witness.heard(topics.EXO_STATE)
        for joint, limit in limits.items()
        if not limit["min_deg"] - ANGLE_TOLERANCE_DEG
        <= state.angles_deg[joint]
        <= limit["max_deg"] + ANGLE_TOLERANCE_DEG
        or abs(state.velocities_deg_s[joint]) > limit["velocity_deg_s"]
    }
    outcome.expect(not passed, f"a limit was passed: {sorted(passed)}")
