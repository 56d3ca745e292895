"""The same faults, at any moment of a count-down, a standing up or a sitting down."""

from random import Random

from gaitloop.gateway.safety.transfer import NEARLY_THERE
from gaitloop.supervisor.transfers import COUNT_DOWN_S, USUAL_TRANSFER_S
from gaitloop_proto import topics
from gaitloop_proto.messages import TransferRequest
from support.campaign.faults import SLOW_S, schedule
from support.campaign.rig import GATEWAY, GENERATOR, SUPERVISOR, Rig
from support.campaign.trial import (
    BRAKING_S,
    Outcome,
    is_still,
    judge_limits,
    last_motion_s,
    play_faults,
    replay,
)

ACTIONS = ("stand_up", "sit_down")
MOMENTS = 25
SPAN_S = (COUNT_DOWN_S - 1.5, COUNT_DOWN_S + USUAL_TRANSFER_S - 0.2)
_GOALS = {"stand_up": "standing", "sit_down": "seated"}


def order(rig, action):
    epoch = rig.service("console").arming_id
    rig.tell(topics.TRANSFER_REQUEST, TransferRequest(request_id="r", action=action, epoch=epoch))


def ordered_rig(folder, action):
    """At the first moment at which faults are tried."""
    gateway = {"device": "ideal", "starts_seated": action == "stand_up"}
    quiet = {"acquisition": {"source": "none"}, "recorder": {"enabled": False}}
    rig = Rig(folder, quiet | {GATEWAY: gateway, SUPERVISOR: {"hold_to_run": True}})
    assert rig.reset_and_arm(5), rig.safety
    rig.run(0.3)
    seated = list(rig.service(GATEWAY).servo.core._postures.seated_deg.values())
    rig.decoding, rig.action = False, action
    rig.origin_deg, rig.goal_deg = (seated, [0] * 6) if action == "stand_up" else ([0] * 6, seated)
    order(rig, action)
    rig.set_off_s = rig.now + COUNT_DOWN_S + 0.05
    rig.run(SPAN_S[0])
    assert rig.safety.transfer, rig.safety
    return rig


def run_transfer_trial(rig, seed):
    random, outcome = Random(seed), Outcome(seed)
    faults, old_messages = play_faults(rig, schedule(rig, random), outcome, after_s=0.3)
    outcome.expect(_comes_to_rest(rig), "it never came to rest")
    _judge(rig, faults, outcome)
    first = len(rig.probes)
    replay(rig, old_messages)
    if rig.safety.state != "armed":
        order(rig, random.choice(ACTIONS))
    rig.run(COUNT_DOWN_S + 1 if seed % 4 == 0 else 0.3)
    outcome.expect(is_still(rig.probes[first:]) and not rig.safety.transfer, "moved without a new order")
    if seed % 3 == 0 or not _is_at(rig, rig.origin_deg, rig.goal_deg):
        _go_on(rig, random.choice(ACTIONS), outcome)
    judge_limits(rig, outcome)
    return outcome


def _comes_to_rest(rig):
    def is_at_rest():
        return not (rig.safety.transfer or rig.safety.returning or rig.service(GATEWAY).servo.core.is_moving)

    return rig.run(12, until=is_at_rest)


def _is_at(rig, *poses_deg):
    return any(
        max(abs(a - b) for a, b in zip(rig.device.angles_deg, pose, strict=True)) < 0.5 for pose in poses_deg
    )


def _promised_s(fault, has_set_off):
    """A transfer uses no trajectory, so only the generator's heartbeat tells of its loss.

    A count-down needs no permit.
    """
    if fault.target == topics.TRAJECTORY.pattern or (
        fault.target == topics.PERMIT.pattern and not has_set_off
    ):
        return None
    if fault.target == GENERATOR and fault.stop_within_s:
        return SLOW_S if fault.kind in ("kill", "restart") or fault.duration_s >= SLOW_S else None
    return fault.stop_within_s


def _judge(rig, faults, outcome):
    harmful = [(time_s, fault) for time_s, fault in faults if not fault.harmless]
    if not harmful:
        outcome.expect(_is_at(rig, rig.goal_deg) and rig.safety.state == "armed", "false trip")
    may_hold = any(fault.emergency != "never" for _, fault in faults)
    outcome.expect(may_hold or _is_at(rig, rig.origin_deg, rig.goal_deg), "left in a crouch")
    for time_s, fault in harmful:
        if not (promised_s := _promised_s(fault, time_s > rig.set_off_s)) or (
            fault.needs_network and len(harmful) > 1
        ):
            continue
        if fault.emergency == "always":
            held_by_s = time_s + promised_s + BRAKING_S
            outcome.expect(last_motion_s(rig.probes) <= held_by_s, f"not held after {fault.kind}")
        knee_deg = [probe.angles_deg[1] for probe in rig.probes if probe.time_s <= time_s + promised_s][-1]
        if abs(knee_deg - rig.origin_deg[1]) < (NEARLY_THERE - 0.02) * abs(
            rig.goal_deg[1] - rig.origin_deg[1]
        ):
            outcome.expect(not _is_at(rig, rig.goal_deg), f"not taken back after {fault.kind}")


def _go_on(rig, action, outcome):
    for _ in range(3):  # A late message of the fault may still stop it.
        if (
            rig.reset_and_arm(5)
            and _comes_to_rest(rig)
            and rig.service(GATEWAY).servo.core.pose == _GOALS[action]
        ):
            return
        order(rig, action)
        rig.run(0.3)
        _comes_to_rest(rig)
    outcome.expect(
        rig.service(GATEWAY).servo.core.pose == _GOALS[action], f"no way on: {action} {rig.safety}"
    )
