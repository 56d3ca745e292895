"""What can go wrong, and what the design promises for each."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gaitloop_proto import codec, topics
from gaitloop_proto.base import JOINTS, SERVICES
from gaitloop_proto.messages import HoldToRun
from support.campaign.rig import GATEWAY, GENERATOR, SUPERVISOR

QUICK_S, SLOW_S = 0.3, 1.0
EMERGENCY_S = 0.15

# Losing these must stop the legs within so many seconds.
NEEDED = {
    topics.PERMIT: QUICK_S,
    topics.TRAJECTORY: QUICK_S,
    topics.EXO_STATE: QUICK_S,
    topics.COMMAND: SLOW_S,
    topics.HEARTBEAT: SLOW_S,
    topics.HOLD_TO_RUN: SLOW_S,
}
NEEDED_TO_DECODE = {topics.SIGNAL: SLOW_S, topics.QUALITY: SLOW_S, topics.INTENT: SLOW_S}


@dataclass(frozen=True)
class Fault:
    kind: str
    target: str
    duration_s: float
    begin: Callable
    end: Callable = lambda: None
    stop_within_s: float | None = None
    """None if riding it out is allowed."""
    emergency: str = "never"
    """Whether it causes an emergency stop: `never`, `maybe` or `always`."""
    harmless: bool = False
    """It must not even stop the legs."""
    needs_network: bool = False
    """Its promise holds only if nothing else is wrong."""
    latches: bool = True


def _duration(random):
    return random.choice([random.uniform(0.02, 0.4), random.uniform(0.4, 2.0), random.uniform(1.0, 2.0)])


def _if_lasting(deadline_s, duration_s):
    return deadline_s if deadline_s and duration_s >= deadline_s else None


def _service_fault(kind, name, duration_s, begin, end, noticed_later=False):
    if name == "recorder":
        return Fault(kind, name, duration_s, begin, end, harmless=True)
    deadline_s = QUICK_S if name in (SUPERVISOR, GENERATOR, GATEWAY) else SLOW_S
    emergency = "maybe" if name == GATEWAY and kind != "cut" else "never"
    deadline_s = deadline_s if noticed_later else _if_lasting(deadline_s, duration_s)
    return Fault(kind, name, duration_s, begin, end, deadline_s, emergency)


def kill(rig, random):
    name = random.choice(SERVICES)
    begin, end = lambda: rig.simulation.kill(name), lambda: rig.start(name)
    return _service_fault("kill", name, _duration(random), begin, end, noticed_later=True)


def restart(rig, random):
    name = random.choice(SERVICES)
    return _service_fault("restart", name, 0, lambda: rig.start(name), lambda: None, noticed_later=True)


def freeze(rig, random):
    name, simulation = random.choice(SERVICES), rig.simulation
    begin, end = lambda: simulation.freeze(name), lambda: simulation.thaw(name)
    return _service_fault("freeze", name, _duration(random), begin, end)


def cut(rig, random):
    name = random.choice(SERVICES)
    return _service_fault("cut", name, _duration(random), lambda: rig.cut(name), lambda: rig.mend(name))


def kill_broker(rig, random):
    duration_s = _duration(random)

    def begin():
        rig.simulation.forget_retained()
        for name in SERVICES:
            rig.cut(name)

    def end():
        for name in random.sample(SERVICES, len(SERVICES)):
            rig.mend(name)

    return Fault("kill", "broker", duration_s, begin, end, _if_lasting(QUICK_S, duration_s))


def _tampering(kind, target, duration_s, rig, tamper, **promise):
    begin, end = lambda: rig.tampers.append(tamper), lambda: rig.tampers.remove(tamper)
    return Fault(kind, target, duration_s, begin, end, **promise)


def freeze_broker(rig, random):
    duration_s, thaw = _duration(random), []

    def withhold(receiver, path, payload):
        thaw[:] = thaw or [rig.now + duration_s]
        return [(max(thaw[0] - rig.now, 0), payload)]

    return _tampering(
        "freeze", "broker", duration_s, rig, withhold, stop_within_s=_if_lasting(QUICK_S, duration_s)
    )


def _on_topic(kind, rig, random, change, loses=False, harmless=False):
    needed = NEEDED | (NEEDED_TO_DECODE if rig.decoding else {})
    topic, duration_s = random.choice([*needed, topics.SAFETY_STATE]), _duration(random)

    def tamper(receiver, path, payload):
        return change(topic, payload) if topics.find(path) is topic else [(0, payload)]

    deadline_s = _if_lasting(needed.get(topic), duration_s) if loses else None
    return _tampering(
        kind, topic.pattern, duration_s, rig, tamper, stop_within_s=deadline_s, harmless=harmless
    )


def drop(rig, random):
    return _on_topic("drop", rig, random, lambda *_: [], loses=True)


def delay(rig, random):
    delay_s = random.choice([random.uniform(0.01, 0.6), random.uniform(0.6, 3)])
    return _on_topic("delay", rig, random, lambda _, payload: [(delay_s, payload)], loses=delay_s > 0.6)


def backlog(rig, random):
    """Messages keep coming, ever later: only their age gives them away."""
    topic, began = random.choice(list(NEEDED | (NEEDED_TO_DECODE if rig.decoding else {}))), []

    def tamper(receiver, path, payload):
        began[:] = began or [rig.now]
        return [(rig.now - began[0] if topics.find(path) is topic else 0, payload)]

    return _tampering("backlog", topic.pattern, 2.2, rig, tamper, stop_within_s=2.0)


def reorder(rig, random):
    spread_s = random.uniform(0.02, 0.5)
    return _on_topic("reorder", rig, random, lambda _, payload: [(random.uniform(0, spread_s), payload)])


def duplicate(rig, random):
    def twice(_, payload):
        return [(0, payload), (random.uniform(0, 2), payload)]

    return _on_topic("duplicate", rig, random, twice, harmless=True)


def _with_nan(topic, payload, random):
    if topic is topics.SIGNAL:
        return payload[:-4] + np.float32(math.nan).tobytes()
    number = random.choice(list(re.finditer(rb"(?<=[:,\[])-?\d+\.\d+(?=[,\]}])", payload)))
    return (
        payload[: number.start()] + random.choice([b"NaN", b"-Infinity", b"1e999"]) + payload[number.end() :]
    )


SPOILERS = {
    "malformed": lambda topic, payload, random: payload[: random.randrange(min(len(payload), 60))],
    "nan": _with_nan,
    "oversized": lambda topic, payload, random: payload + b" " * topic.max_bytes,
}


def spoil(rig, random):
    """Bad messages take the place of the good ones, or come just before them."""
    kind, instead = random.choice(list(SPOILERS)), random.random() < 0.5

    def change(topic, payload):
        if not payload.endswith(b"}") and topic is not topics.SIGNAL:  # Spoiled already.
            return [(0, payload)]
        return [(0, SPOILERS[kind](topic, payload, random))] + ([] if instead else [(0, payload)])

    return _on_topic(kind, rig, random, change, loses=instead, harmless=not instead)


def retain(rig, random):
    def begin():
        for path, payload in list(rig.overheard.items()):
            rig.simulation.inject(path, payload, True)

    return Fault("retain", "motion", 0, begin, harmless=True)


def wild_plan(rig, random):
    """Plans start well, and go out of range later on."""
    joint, offset_deg = random.choice(JOINTS), random.choice([-130, 130])

    def tamper(receiver, path, payload):
        if topics.find(path) is topics.TRAJECTORY:
            try:
                plan = codec.decode(topics.TRAJECTORY, payload)
            except codec.BadMessage:
                return [(0, payload)]
            wild = [angle + offset_deg * (i > 25) for i, angle in enumerate(plan.angles_deg[joint])]
            plan = plan.model_copy(update={"angles_deg": plan.angles_deg | {joint: wild}})
            payload = codec.encode(topics.TRAJECTORY, plan)
        return [(0, payload)]

    return _tampering("wild_plan", topics.TRAJECTORY.pattern, 0.5, rig, tamper, stop_within_s=QUICK_S)


def bad_signal(rig, random):
    if not rig.decoding:
        return device_fault(rig, random)
    kind, duration_s = random.choice(["flat", "saturated"]), random.uniform(1, 2)
    level = {"flat": 0.0, "saturated": 187_500.0}[kind]
    source = rig.service("acquisition")._source
    poll = source.poll

    def stuck(now):
        return [replace(block, samples=np.full_like(block.samples, level)) for block in poll(now)]

    begin, end = lambda: setattr(source, "poll", stuck), lambda: setattr(source, "poll", poll)
    return Fault(kind, "acquisition", duration_s, begin, end, SLOW_S)


def device_fault(rig, random):
    device, joint = rig.device, random.choice(JOINTS)
    kind, field, broken, sound = random.choice(
        [
            ("spasm", "spasms_nm", {joint: random.choice([-200, 200])}, {}),
            ("drive_fault", "fault", "overheated", None),
            ("lost_link", "linked", False, True),
        ]
    )
    begin, end = lambda: setattr(device, field, broken), lambda: setattr(device, field, sound)
    return Fault(kind, GATEWAY, random.uniform(0.2, 1), begin, end, EMERGENCY_S, "always")


def operator(rig, random):
    kind = random.choice(["estop", "disarm", "release", "absent"])
    if kind in ("estop", "disarm"):
        promise = {"emergency": "always"} if kind == "estop" else {"latches": False}
        return Fault(
            kind, "operator", 0, lambda: rig.request(kind), stop_within_s=0.02, needs_network=True, **promise
        )

    def begin():
        rig.holding = False
        if kind == "release":
            rig.tell(topics.HOLD_TO_RUN, HoldToRun(held=False))

    return Fault(kind, "operator", 1.0, begin, lambda: setattr(rig, "holding", True), SLOW_S)


MAKERS = (
    *(kill, restart, freeze, cut) * 2,
    *(kill_broker, freeze_broker, drop, delay, backlog, reorder, duplicate, spoil, spoil, retain),
    *(wild_plan, bad_signal, device_fault, operator),
)


def schedule(rig, random, makers=MAKERS):
    """One to three faults on different parts, each with the time after which it begins."""
    faults = [random.choice(makers)(rig, random) for _ in range(random.choice([1, 1, 2, 3]))]
    distinct = {fault.target: fault for fault in faults}.values()
    return [(random.uniform(0, 0.8) if index else 0.0, fault) for index, fault in enumerate(distinct)]
