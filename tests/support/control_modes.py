"""Walks a simulated wearer under a control mode, with the real generator, and measures what happens."""

from typing import NamedTuple

import numpy as np

from gaitloop.gateway.devices.sim_foot_lifter import SimFootLifter
from gaitloop.generator.service import GeneratorService
from gaitloop_proto import topics
from gaitloop_proto.messages import Command
from support.gateway_rig import Rig

MID_SWING = (0.7, 0.9)


def walking(simulation, speed_kmh, generator=None, **settings):
    rig, fuser = Rig(simulation, scripted_gait=False, **settings), simulation.stand_in("fuser")
    simulation.start(GeneratorService, generator)
    command = Command(epoch="e1", speed_kmh=speed_kmh, protocol="manual", uses_decoders=False)
    rig.repeat(0.1, lambda: fuser.publish(topics.COMMAND, command))
    rig.run(0.1)
    rig.arm()
    return rig


class Effort(NamedTuple):
    assistance: float
    rms_error_deg: float
    worst_error_deg: float


def effort(states):
    errors = np.array([[s.angles_deg[j] - s.targets_deg[j] for j in s.angles_deg] for s in states])
    assistance = np.mean([list(state.assistance.values()) for state in states])
    return Effort(float(assistance), float(np.sqrt((errors**2).mean())), float(abs(errors).max()))


class UnaidedFoot(SimFootLifter):
    """The same person, with the orthosis left on a table: it follows its targets and touches nothing."""

    _idle = None

    def write(self, setpoint, now):
        self._idle = setpoint
        super().write(setpoint._replace(stiffness=[0.0], torques_nm=[0.0]), now)

    def read(self, now):
        reading, idle = super().read(now), self._idle
        angles, velocities = (idle.angles_deg, idle.velocities_deg_s) if idle else ([0.0], [0.0])
        return reading._replace(angles_deg=angles, velocities_deg_s=velocities)


class Tick(NamedTuple):
    phase: float
    toe_height_m: float
    angle_deg: float
    torque_nm: float
    stiffness: float


def follow_the_foot(rig, duration_s):
    """Each tick of the servo loop, as a column for each field."""
    device, read, ticks = rig.device, rig.device.read, []

    def noting(now):
        reading, setpoint = read(now), rig.writes[-1]
        measured = reading.angles_deg[0], reading.motor_torques_nm[0]
        ticks.append((setpoint.phase, device.toe_height_m, *measured, (*setpoint.stiffness, 1.0)[0]))
        return reading

    device.read = noting
    rig.run(duration_s)
    device.read = read
    return Tick(*np.array(ticks).T)


def toe_heights_in_swing_mm(ticks):
    return 1000 * ticks.toe_height_m[(MID_SWING[0] < ticks.phase) & (ticks.phase < MID_SWING[1])]
