"""Every service on one simulated clock, with an operator, and the means to break any part."""

from collections import Counter
from typing import NamedTuple

from gaitloop.common.runtime.simulation import Simulation
from gaitloop.gateway.safety.values import STALL_S
from gaitloop.tools.registry import service_class
from gaitloop_proto import topics
from gaitloop_proto.base import SERVICES
from gaitloop_proto.messages import ConfigRequest, HoldToRun, OperatorCommand, SafetyRequest

GATEWAY, SUPERVISOR, GENERATOR = "exoskeleton-gateway", "safety-supervisor", "pcpg-generator"
PROBE_S = 0.01
MOTION_TOPICS = (
    topics.INTENT,
    topics.COMMAND,
    topics.TRAJECTORY,
    topics.PERMIT,
    topics.SAFETY_STATE,
    topics.SAFETY_REQUEST,
    topics.OPERATOR_COMMAND,
    topics.TRANSFER_REQUEST,
    topics.TRANSFER_WISH,
)


class Probe(NamedTuple):
    """The device as someone standing beside it sees it, whether or not the network works."""

    time_s: float
    angles_deg: tuple
    driven: bool
    """The gateway is running, and follows new trajectories."""
    emergency: bool


class Rig:
    def __init__(self, data_dir, settings):
        self.simulation = simulation = Simulation(data_dir)
        self.probes, self.writes, self.tampers, self.overheard = [], [], [], {}
        self.holding, self.safety, self.decision = True, None, None
        self._cuts = Counter()
        simulation.tamper = self._tamper
        simulation.watch(topics.SAFETY_STATE, lambda safety: setattr(self, "safety", safety))
        simulation.watch(topics.INTENT, lambda new: setattr(self, "decision", (new.boot_id, new.decision)))
        inject = simulation.inject
        simulation.inject = lambda *sent: (self._overhear(*sent), inject(*sent))
        for name in SERVICES:
            self.start(name, settings.get(name, {}))
        self._repeat(PROBE_S, self._probe)
        self._repeat(0.2, lambda: self.holding and self.tell(topics.HOLD_TO_RUN, HoldToRun(held=True)))

    @property
    def now(self):
        return self.simulation.now

    def run(self, duration_s, until=None):
        """Asks `until` once a probe, which costs far less than after every message."""
        end_s = self.now + duration_s
        while until and self.now < end_s - PROBE_S:
            if until():
                return True
            self.simulation.run(PROBE_S)
        self.simulation.run(end_s - self.now)
        return bool(until and until())

    def service(self, name):
        """None while it is dead or frozen."""
        process = self.simulation.processes.get(name)
        return process.service if process and not process.frozen else None

    def start(self, name, settings=None):
        service = self.simulation.start(service_class(name), settings)
        if self._cuts[name]:
            self.simulation.disconnect(name)
        if name == GATEWAY:
            self.device, self.limits = service.servo.driver, service.servo.core.limits
            write = self.device.write
            self.device.write = lambda point, now: (self.writes.append((now, point)), write(point, now))

    def cut(self, name):
        self._cuts[name] += 1
        if name in self.simulation.processes:
            self.simulation.disconnect(name)

    def mend(self, name):
        self._cuts[name] -= 1
        if not self._cuts[name] and name in self.simulation.processes:
            self.simulation.connect(name)

    def tell(self, topic, message):
        if console := self.service("console"):
            console.tell(topic, message)

    def request(self, action):
        if console := self.service("console"):
            self.tell(
                topics.SAFETY_REQUEST, SafetyRequest(request_id="r", action=action, epoch=console.arming_id)
            )

    def command(self, action, **fields):
        if console := self.service("console"):
            command = OperatorCommand(request_id="r", action=action, epoch=console.arming_id, **fields)
            self.tell(topics.OPERATOR_COMMAND, command)

    def configure(self, name, **patch):
        self.tell(topics.CONFIG_REQUEST, ConfigRequest(request_id="r", service=name, patch=patch))

    def reset_and_arm(self, patience_s):
        """As an operator would, who tries again while something is not ready."""
        deadline = self.now + patience_s
        while self.now < deadline:
            self.request("reset")
            self.run(0.1)
            self.request("arm")
            if self.run(0.1, until=self._is_armed):
                return True
        return False

    def _is_armed(self):
        supervisor = self.service(SUPERVISOR)
        return supervisor is not None and supervisor.is_armed()

    def _probe(self):
        gateway = self.service(GATEWAY)
        ticking = gateway is not None and gateway.now() - gateway.servo.ticked_s <= STALL_S
        driven = ticking and gateway.servo.core.arming_id is not None
        emergency = gateway is not None and gateway.servo.core.permission.emergency is not None
        self.probes.append(Probe(self.now, tuple(self.device.angles_deg), driven, emergency))

    def _tamper(self, receiver, path, payload):
        copies = [(0.0, payload)]
        for tamper in self.tampers:
            copies = [(a + b, copy) for a, old in copies for b, copy in tamper(receiver, path, old)]
        return copies

    def _overhear(self, path, payload, retain=False):
        """Keeps the latest of what could cause motion, to be replayed later."""
        if topics.find(path) in MOTION_TOPICS and not retain:
            self.overheard[path] = payload

    def _repeat(self, period_s, action):
        action()
        self.simulation.at(self.now + period_s, lambda: self._repeat(period_s, action))
