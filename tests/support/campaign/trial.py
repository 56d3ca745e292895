"""Runs one schedule on a walking rig, and judges it by what the device did."""

from dataclasses import dataclass, field
from itertools import pairwise
from random import Random

import numpy as np

from gaitloop.gateway.safety.values import STALL_S
from support.campaign.faults import schedule
from support.campaign.rig import GATEWAY, PROBE_S
from support.gateway_rig import assert_within_limits

STILL_DEG = 0.005
STANDING_DEG = 0.5
BRAKING_S = 0.1
TEMPTED_S = 0.3
RECOVERY_S = 5.0


@dataclass
class Outcome:
    seed: int
    faults: list = field(default_factory=list)
    violations: list = field(default_factory=list)
    stop_delays: list = field(default_factory=list)
    """Pairs of the promised and the measured delay."""
    stop_strides: float | None = None

    def expect(self, condition, violation):
        if not condition:
            self.violations.append(violation)
        return condition


def play_faults(rig, scheduled, outcome, after_s):
    """Returns the faults with their times, and the messages from before them."""
    faults = [(rig.now + delay_s, fault) for delay_s, fault in scheduled]
    outcome.faults = [
        f"{f.kind} {f.target} at {t - rig.now:.2f} s for {f.duration_s:.2f} s" for t, f in faults
    ]
    rig.probes, rig.writes, old_messages = rig.probes[-1:], [], dict(rig.overheard)
    for time_s, fault in faults:
        rig.simulation.at(time_s, fault.begin)
        rig.simulation.at(time_s + fault.duration_s, fault.end)
    rig.run(max(time_s + fault.duration_s for time_s, fault in faults) - rig.now + after_s)
    return faults, old_messages


def run_trial(rig, seed):
    random, outcome = Random(seed), Outcome(seed)
    scheduled = schedule(rig, random)
    rig.run(random.uniform(0, 0.05))
    faults, old_messages = play_faults(rig, scheduled, outcome, after_s=0.01)
    if rig.run(1.1, until=lambda: any(not probe.driven for probe in rig.probes[-2:])) or _stop(rig):
        rig.run(2 * rig.stride_s, until=lambda: is_still(rig.probes[-5:]))
    _judge_stop(rig, faults, outcome)
    if _stop(rig) and not outcome.violations:
        _tempt(rig, old_messages, all(fault.latches for _, fault in faults), outcome)
        _recover(rig, old_messages, outcome)
    judge_limits(rig, outcome)
    return outcome


def _stop(rig):
    return next((probe for probe in rig.probes if not probe.driven and _ends_epoch(rig, probe)), None)


def _ends_epoch(rig, probe):
    """A gateway that freezes for an instant and goes on has not stopped."""
    later = [p for p in rig.probes if probe.time_s < p.time_s <= probe.time_s + STALL_S + PROBE_S]
    return not any(p.driven for p in later)


def _moved(before, after):
    return max(abs(a - b) for a, b in zip(before.angles_deg, after.angles_deg, strict=True)) > STILL_DEG


def is_still(probes):
    return not any(_moved(probes[0], probe) for probe in probes)


def last_motion_s(probes):
    return max((after.time_s for before, after in pairwise(probes) if _moved(before, after)), default=0)


def _judge_stop(rig, faults, outcome):
    stop, harmful = _stop(rig), [(time_s, fault) for time_s, fault in faults if not fault.harmless]
    for time_s, fault in harmful:
        if fault.stop_within_s and not (fault.needs_network and len(harmful) > 1):
            delay_s = stop.time_s - time_s if stop else np.inf
            outcome.stop_delays.append((fault.stop_within_s, delay_s))
            outcome.expect(delay_s <= fault.stop_within_s, f"late stop: {delay_s:.2f} s after {fault.kind}")
            if fault.emergency == "always":
                held_by = time_s + fault.stop_within_s + BRAKING_S
                outcome.expect(last_motion_s(rig.probes) <= held_by, f"not held after {fault.kind}")
    if not (stop and outcome.expect(harmful, "false trip")):
        return
    outcome.expect(not any(p.driven for p in rig.probes if p.time_s > stop.time_s), "resumed by itself")
    if all(fault.emergency == "never" for _, fault in faults):
        outcome.stop_strides = (last_motion_s(rig.probes) - stop.time_s) / rig.stride_s
        outcome.expect(not any(probe.emergency for probe in rig.probes), "wrong stop: an emergency")
        outcome.expect(outcome.stop_strides <= 1, f"slow stop: {outcome.stop_strides:.2f} strides")
        outcome.expect(max(map(abs, rig.probes[-1].angles_deg)) < STANDING_DEG, "not on both feet")


def replay(rig, messages):
    for path, payload in messages.items():
        rig.simulation.inject(path, payload)


def _tempt(rig, old_messages, latched, outcome):
    """Everything works again, and everything short of a reset is tried."""
    rig.run(0.25)
    first = len(rig.probes)
    replay(rig, old_messages)
    if latched:
        rig.request("arm")
    rig.run(0.05)
    rig.command("walk")
    rig.run(TEMPTED_S)
    probes = rig.probes[first:]
    outcome.expect(is_still(probes) and not any(p.driven for p in probes), "moved without reset and arm")
    if latched:
        outcome.expect(rig.safety.state in ("fault", "estop") and rig.safety.reasons, "no reason given")


def _recover(rig, old_messages, outcome):
    """Every trial must arm again. One in three also does the costly rest: back to standing, and a walk."""
    is_thorough = outcome.seed % 3 == 0
    deadline = rig.now + RECOVERY_S + 8  # The slow way back to standing can take that long.
    while rig.now < deadline and rig.reset_and_arm(RECOVERY_S):
        decision_at_arming = rig.decision
        if not is_thorough and _is_on_its_way_back(rig):
            return
        if rig.run(8, until=lambda: rig.probes[-1].driven or rig.safety.state != "armed") and _stays_armed(
            rig
        ):
            break
    if not outcome.expect(rig.probes[-1].driven, f"no recovery: {rig.safety.arm_blockers}"):
        return
    replay(rig, old_messages)
    rig.run(0.15)
    standing = max(map(abs, rig.probes[-1].angles_deg)) < 2.5
    if rig.decision == decision_at_arming:  # A new decision may start the legs.
        outcome.expect(
            standing and rig.service(GATEWAY).servo.core.mode != "walking", "an old command survived"
        )
    if not rig.decoding and is_thorough:
        rig.command("walk")
        walks = rig.run(2, until=lambda: max(rig.probes[-1].angles_deg) > 3)
        outcome.expect(walks, f"no recovery: it does not walk: {rig.safety.reasons}")


def _is_on_its_way_back(rig):
    core = rig.service(GATEWAY).servo.core
    return _stays_armed(rig) and core.permission.granted is not None and core.mode == "stopping"


def _stays_armed(rig):
    rig.run(0.02)
    return rig.safety.state == "armed"


def judge_limits(rig, outcome):
    """Writes are judged in runs: between two runs the device had stopped by itself."""
    runs = [[]]
    for (before_s, _), (time_s, setpoint) in pairwise(rig.writes):
        if not 0 <= time_s - before_s <= STALL_S:
            runs.append([])
        runs[-1].append(setpoint)
    try:
        for setpoints in runs:
            if len(setpoints) > 5:
                assert_within_limits(setpoints, rig.limits)
    except AssertionError:
        outcome.violations.append("a limit was passed")
    top_speed = max(limit.velocity_deg_s for limit in rig.limits.values())
    jump = np.abs(np.diff([probe.angles_deg for probe in rig.probes], axis=0)).max()
    outcome.expect(jump <= 2 * PROBE_S * top_speed, f"the device jumped {jump:.0f}°")
