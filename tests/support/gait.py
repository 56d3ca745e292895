"""A generator service between a scripted fuser and gateway."""

import numpy as np

from gaitloop.common.body.kinematics import AVERAGE, MID_SWING, feet
from gaitloop.gateway.safety.plan import CheckedPlan
from gaitloop.generator.service import GeneratorService
from gaitloop_proto import topics
from gaitloop_proto.base import JOINTS
from gaitloop_proto.messages import Command, ExoInfo, ExoMode, JointLimits, Trajectory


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


DEVICES = {
    "usual": joint_limits(),
    "no ankles": joint_limits(ankle=None),
    "narrow": joint_limits(hip=(-12, 35), knee=(0, 62), ankle=(-15, 18)),
    "weak": joint_limits(velocity=250, acceleration=2500),
    "very weak": joint_limits(velocity=70, acceleration=400),
}


def assert_within_limits(angles, interval_s, limits):
    for joint, series in zip(JOINTS, angles, strict=True):
        if limit := limits.get(joint):
            assert limit.min_deg <= series.min() and series.max() <= limit.max_deg
            assert np.abs(np.diff(series)).max() <= limit.velocity_deg_s * interval_s
            assert np.abs(np.diff(series, 2)).max(initial=0) <= limit.acceleration_deg_s2 * interval_s**2


def gateway_flaw(plan, limits, standing=(0,) * 6):
    trajectory = Trajectory(
        epoch="a",
        mode="walking",
        follow_s=0.15,
        interval_s=plan.interval_s,
        angles_deg=dict(zip(JOINTS, plan.angles_deg.round(3).tolist(), strict=True)),
        speeds_kmh=plan.speeds_kmh.round(3).tolist(),
        phases=plan.phases.tolist(),
    )
    return CheckedPlan(trajectory, 0, limits, [standing[JOINTS.index(joint)] for joint in limits]).flaw


def least_clearance_m(plan, body=AVERAGE):
    leg_phases = (plan.phases - np.array([[0], [0.5]])) % 1
    passing = (leg_phases >= MID_SWING[0]) & (leg_phases <= MID_SWING[1])
    return feet(plan.angles_deg, body)[1][passing].min(initial=1)


def angles_of(trajectory):
    return np.array([trajectory.angles_deg[joint] for joint in JOINTS])


class GeneratorBench:
    def __init__(self, simulation, limits=None, settings=None):
        self.simulation = simulation
        self.plans = simulation.record(topics.TRAJECTORY)
        self.fuser, self.gateway = simulation.stand_in("fuser"), simulation.stand_in("exoskeleton-gateway")
        self.service = simulation.start(GeneratorService, settings or {})
        self.report_limits(limits or joint_limits())

    def report_limits(self, limits, **fields):
        info = ExoInfo(device="bench", simulated=True, servo_rate_hz=500, limits=limits, **fields)
        self.gateway.publish(topics.EXO_INFO, info)
        self.simulation.run(0.001)

    def announce(self, epoch):
        state = ExoMode(mode="standing", epoch=epoch)
        self.gateway.publish(topics.EXO_MODE, state)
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
