"""The faults, and what is promised for each."""

import re
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from functools import partial
from random import Random

from gaitloop_proto import codec, topics
from gaitloop_proto.base import SERVICES
from support.campaign.faults import QUICK_S, SLOW_S, SPOILERS
from support.campaign.rig import GATEWAY, GENERATOR, MOTION_TOPICS, SUPERVISOR
from support.live.machine import filled
from support.live.targets import BROKER
from support.stack import wait_until

NO_PERMIT, NO_PLAN = "lost contact with the safety supervisor", "stopped receiving its walking pattern"
_REASONS = {
    SUPERVISOR: f"{NO_PERMIT}|supervisor (restarted|stalled)",
    GENERATOR: NO_PLAN,
    BROKER: f"{NO_PERMIT}|{NO_PLAN}|broker",
    GATEWAY: "gateway",
}
_STREAMS = (topics.PERMIT, topics.TRAJECTORY, topics.COMMAND, topics.EXO_STATE)
_DAY_S = 86_400


@dataclass(frozen=True)
class Fault:
    kind: str
    part: str
    during: Callable
    """Takes the target and the witness, and gives a context in which the fault lasts."""
    stop: str | None = None
    """`controlled`; `held` if the device is left to hold by itself; None if the walk must go on."""
    reason: str = ""
    """A pattern for the reason of the stop, or for the warning if there is no stop."""

    def __str__(self):
        return f"{self.kind} {self.part}"

    @property
    def target_s(self):
        return QUICK_S if self.part in (SUPERVISOR, GENERATOR, BROKER) else SLOW_S


def _loss(kind, part, during=None):
    during = during or (lambda target, _: getattr(target, kind)(part))
    if part == "recorder":
        return Fault(kind, part, during, reason="recorder service")
    stop = "held" if part == GATEWAY and kind != "cut" else "controlled"
    return Fault(kind, part, during, stop, _REASONS.get(part, f"{re.escape(part)} service|from the {part}"))


def publish(target, messages, retain=False):
    """Sends each (topic, path, payload) with the account of that topic's publisher."""
    with ExitStack() as held:
        names = {topic.publisher for topic, _, _ in messages}
        clients = {name: held.enter_context(target.account(name)).client for name in names}
        for topic, path, payload in messages:
            clients[topic.publisher].publish(path, payload, 1, retain).wait_for_publish(10)
            time.sleep(0.005)


def motion(witness):
    """The latest few of everything that could cause motion."""
    wanted = [topic for topic in MOTION_TOPICS if topic is not topics.SAFETY_STATE]
    return [each for topic in wanted for each in witness.originals(topic)[-3:]]


def _dropped(target, cause, name=GATEWAY):
    return target.rig.wait_for_status(bool)["services"][name]["dropped"].get(cause, 0)


@contextmanager
def _beside(kind, target, witness):
    """Bad messages come among the good ones."""
    cause, random = "invalid" if kind in SPOILERS else "repeated", Random(0)
    before = _dropped(target, cause)
    messages = [each for topic in _STREAMS for each in witness.originals(topic)[-8:]]
    if kind in SPOILERS:
        messages = [
            (topic, path, SPOILERS[kind](topic, payload, random)) for topic, path, payload in messages
        ]
    else:
        messages += witness.originals(topics.SAFETY_REQUEST, topics.OPERATOR_COMMAND)
    publish(target, messages[::-1] if kind == "reordered" else messages)
    wait_until(lambda: _dropped(target, cause) > before, lambda: f"The gateway counts no {cause} message.")
    yield


@contextmanager
def _instead(kind, topic, target, witness):
    """The publisher is frozen, and its stream goes on with messages that are ever later, or spoiled."""
    over, random = threading.Event(), Random(0)

    def go_on(client, message):
        while not over.wait(topic.period_s):
            message = message.model_copy(update={"seq": message.seq + 1, "time_s": message.time_s + 1e-4})
            payload = codec.encode(topic, message)
            client.publish(path, SPOILERS[kind](topic, payload, random) if kind in SPOILERS else payload)

    path = topic.filter(target.rig.access["rig"])
    with target.account(topic.publisher) as impostor, target.freeze(topic.publisher):
        sender = threading.Thread(target=go_on, args=(impostor.client, witness.latest(topic)))
        sender.start()
        try:
            yield
        finally:
            over.set()
            sender.join()
        with target.kill(topic.publisher):  # Its next sequence numbers are used up.
            pass


@contextmanager
def _retained(target, witness):
    """The broker keeps the orders to arm and walk, and hands them to a gateway that starts anew."""
    messages = motion(witness)
    publish(target, messages, retain=True)
    try:
        boot_id = witness.latest(topics.EXO_STATE).boot_id
        with target.kill(GATEWAY):
            yield
        wait_until(
            lambda: witness.latest(topics.EXO_STATE).boot_id != boot_id and _dropped(target, "retained")
        )
    finally:
        publish(target, [(topic, path, b"") for topic, path, _ in messages], retain=True)


@contextmanager
def _clock_jump(target, _):
    def offset_s():
        date = target.rig.rest("GET", "/status").headers["date"]
        return parsedate_to_datetime(date).timestamp() - time.time()

    for wanted_s in (_DAY_S, -_DAY_S, 0):
        target.clock.shift(wanted_s)
        wait_until(lambda wanted_s=wanted_s: abs(offset_s() - wanted_s) < 60, offset_s)
        time.sleep(1)  # Each process reads the offset once a second.
    yield


@contextmanager
def _full_disk(target, _):
    with filled(target.rig.data_dir):
        yield
        assert target.rig.rest("PATCH", "/config/fuser", {"speed_step_kmh": 0.25}).status_code == 507


@contextmanager
def _killed_on_a_full_disk(target, witness):
    boot_id = witness.latest(topics.EXO_STATE).boot_id
    with filled(target.rig.data_dir):
        with target.kill(GATEWAY):
            yield
        wait_until(lambda: witness.latest(topics.EXO_STATE).boot_id != boot_id)


def _by_name(*faults):
    return {str(fault): fault for fault in faults}


_PARTS = (*SERVICES, BROKER)
CONTAINERS = _by_name(*(_loss(kind, part) for kind in ("kill", "pause", "cut") for part in _PARTS))
PROCESSES = _by_name(
    *(_loss(kind, part) for kind in ("kill", "freeze", "restart") for part in _PARTS),
    *(_loss("hang", part) for part in ("decoder", BROKER)),
    *(Fault(kind, "messages", partial(_beside, kind)) for kind in ("duplicated", "reordered", *SPOILERS)),
    *(
        _loss(f"only {kind} messages from", topic.publisher, partial(_instead, kind, topic))
        for kind in ("delayed", "nan")
        for topic in (topics.PERMIT, topics.TRAJECTORY)
    ),
    _loss("retained messages and kill", GATEWAY, _retained),
)
MACHINE = _by_name(
    Fault("jump", "wall clock", _clock_jump),
    Fault("full", "disk", _full_disk, reason="Nothing is being recorded"),
    _loss("full disk and kill", GATEWAY, _killed_on_a_full_disk),
)
