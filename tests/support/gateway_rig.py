"""A gateway on the simulated clock, with a scripted supervisor and an analytic gait."""

import numpy as np

from gaitloop.gateway.service import GatewayService
from gaitloop_proto import topics
from gaitloop_proto.base import JOINTS
from gaitloop_proto.messages import ConfigRequest, Permit, SafetyRequest, Trajectory

GATEWAY = GatewayService.name
FOLLOW_S, FADE_S, STRIDE_S = 0.2, 1.0, 1.6


def _ease(u):
    u = np.clip(u, 0, 1)
    return u**3 * (10 - 15 * u + 6 * u**2)


def gait(walked_s, epoch="e1", **changes):
    """The plan sent `walked_s` after the start of a walk. The knees touch their limit of 0."""
    ahead = np.arange(65) * 0.02
    size = _ease((walked_s + ahead) / FADE_S) * (1 - _ease((ahead - FOLLOW_S) / FADE_S))
    phases = (walked_s + ahead) / STRIDE_S
    angles = {}
    for side, turn in (("right", 2 * np.pi * phases), ("left", 2 * np.pi * phases + np.pi)):
        angles[f"{side}_hip"] = (size * 20 * np.cos(turn)).tolist()
        angles[f"{side}_knee"] = (size * 30 * (1 - np.sin(turn))).tolist()
        angles[f"{side}_ankle"] = (size * 8 * np.sin(turn)).tolist()
    fields = {
        "epoch": epoch,
        "mode": "walking",
        "follow_s": FOLLOW_S,
        "interval_s": 0.02,
        "angles_deg": angles,
        "speeds_kmh": (2 * size).tolist(),
        "phases": phases.tolist(),
    }
    return Trajectory(**fields | changes)


def standing(epoch="e1"):
    return gait(0, epoch, mode="standing", angles_deg={j: [0] * 65 for j in JOINTS}, speeds_kmh=[0] * 65)


def assert_within_limits(setpoints, limits):
    """Judged from the written angles alone, whatever velocities were claimed with them."""
    setpoints = [setpoint for setpoint in setpoints if setpoint.step_s > 1e-9]
    angles = np.array([setpoint.angles_deg for setpoint in setpoints])
    steps = np.array([[setpoint.step_s] for setpoint in setpoints])[1:]
    velocities = np.diff(angles, axis=0) / steps
    accelerations = np.diff(velocities, axis=0) / ((steps[1:] + steps[:-1]) / 2)
    for i, limit in enumerate(limits.values()):
        assert limit.min_deg <= angles[:, i].min() <= angles[:, i].max() <= limit.max_deg
        assert abs(velocities[:, i]).max() <= limit.velocity_deg_s + 1e-6
        assert abs(accelerations[:, i]).max() <= limit.acceleration_deg_s2


class Rig:
    def __init__(self, simulation, scripted_gait=True, **settings):
        self.simulation, self.run = simulation, simulation.run
        self.states = simulation.record(topics.EXO_STATE)
        self.replies = simulation.record(topics.REPLY)
        self.supervisor = simulation.stand_in("safety-supervisor")
        self.console = simulation.stand_in("console")
        self.order, self.epoch, self.cleared = "stop", "e0", None
        self.plan, self.returning = gait, False
        self._walk = (None, 0.0)
        self.start({"device": "ideal"} | settings)
        self.repeat(0.04, self.permit)
        if scripted_gait:
            self.generator = simulation.stand_in("pcpg-generator")
            self.repeat(0.05, self._send_plan)
        self.run(0.1)

    @property
    def state(self):
        return self.states[-1]

    @property
    def device(self):
        return self.gateway.servo.driver

    def start(self, settings=None):
        self.gateway = self.simulation.start(GatewayService, settings)
        self.writes = writes = []
        if not self.gateway.servo:
            self.run(0)  # Hardware is opened outside the loop.
        if self.gateway.servo:
            write = self.device.write
            self.device.write = lambda setpoint, now: (writes.append(setpoint), write(setpoint, now))

    def permit(self):
        if self.order and self.states:
            echo = {"gateway_boot_id": self.state.boot_id, "gateway_time_s": self.state.time_s}
            self.returning &= self.state.mode != "standing"
            epoch = f"return-{self.epoch}" if self.returning else self.epoch
            permit = Permit(
                epoch=epoch, order=self.order, cleared_trip=self.cleared, return_only=self.returning, **echo
            )
            self.supervisor.publish(topics.PERMIT, permit)

    def arm(self, epoch="e1", then_s=0.0):
        self.order, self.epoch = "move", epoch
        self.returning = bool(self.states) and self.state.mode == "held"
        self.run(then_s)

    def reset(self):
        self.order, self.epoch, self.cleared = "stop", f"after-{self.epoch}", self.state.trip.id
        self.run(0.1)

    def request(self, action):
        self.console.publish(topics.SAFETY_REQUEST, SafetyRequest(request_id="r", action=action, epoch=""))

    def configure(self, **patch):
        self.console.publish(
            topics.CONFIG_REQUEST, ConfigRequest(request_id="r", service=GATEWAY, patch=patch)
        )
        self.run(0.002)
        return self.replies[-1]

    def check_writes(self):
        assert_within_limits(self.writes, self.gateway.servo.core.limits)

    def _send_plan(self):
        if self.plan and self.states and self.state.epoch:
            if self._walk[0] != self.state.epoch:
                self._walk = (self.state.epoch, self.simulation.now)
            plan = self.plan(self.simulation.now - self._walk[1], self.state.epoch)
            self.generator.publish(topics.TRAJECTORY, plan)

    def repeat(self, period_s, action):
        action()
        self.simulation.at(self.simulation.now + period_s, lambda: self.repeat(period_s, action))
