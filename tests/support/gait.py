"""A generator service between a scripted fuser and gateway."""

import numpy as np

from gaitloop.generator.service import GeneratorService
from gaitloop_proto import topics
from gaitloop_proto.base import JOINTS
from gaitloop_proto.messages import Command, ExoInfo, ExoState, JointLimits


def joint_limits(hip=(-25, 100), knee=(0, 100), ankle=(-25, 25), velocity=500, acceleration=10000):
    ranges = dict(zip(JOINTS, (hip, knee, ankle) * 2, strict=True))
    return {
        joint: JointLimits(
            min_deg=span[0],
            max_deg=span[1],
            velocity_deg_s=velocity,
            acceleration_deg_s2=acceleration,
            tracking_error_deg=10,
            interaction_torque_nm=50,
        )
        for joint, span in ranges.items()
        if span
    }


def angles_of(trajectory):
    return np.array([trajectory.angles_deg[joint] for joint in JOINTS])


class GeneratorBench:
    def __init__(self, simulation, limits=None, settings=None):
        self.simulation = simulation
        self.plans = simulation.record(topics.TRAJECTORY)
        self.fuser, self.gateway = simulation.stand_in("fuser"), simulation.stand_in("exoskeleton-gateway")
        self.service = simulation.start(GeneratorService, settings or {})
        self.report_limits(limits or joint_limits())

    def report_limits(self, limits):
        info = ExoInfo(device="bench", simulated=True, servo_rate_hz=500, limits=limits)
        self.gateway.publish(topics.EXO_INFO, info)
        self.simulation.run(0.001)

    def announce(self, epoch):
        zeros = dict.fromkeys(JOINTS, 0.0)
        state = ExoState(
            mode="standing",
            speed_kmh=0,
            angles_deg=zeros,
            targets_deg=zeros,
            velocities_deg_s=zeros,
            epoch=epoch,
        )
        self.gateway.publish(topics.EXO_STATE, state)
        self.simulation.run(0.001)

    def command(self, speed_kmh, duration_s=0.001, epoch="a", **fields):
        """Repeat a command as the fuser does, and return the plans made meanwhile."""
        first = len(self.plans)
        command = Command(epoch=epoch, speed_kmh=speed_kmh, protocol="manual", uses_decoders=False, **fields)
        while duration_s > 1e-9:
            self.fuser.publish(topics.COMMAND, command)
            self.simulation.run(min(duration_s, 0.1))
            duration_s -= 0.1
        return self.plans[first:]
