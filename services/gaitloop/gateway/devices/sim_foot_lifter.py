"""A simulated ankle orthosis, on a person who walks by themselves but cannot lift one foot.

It is the physics of `sim`, with the other five drives standing for the person's sound muscles.
"""

from math import radians
from pathlib import Path

import numpy as np

from gaitloop.gateway.devices import sim_model as rig
from gaitloop.gateway.devices.sim import CONTACT_N, SimDevice
from gaitloop.gateway.devices.simulated import LIMITS
from gaitloop.gateway.safety.joint_target import LimitedJointTarget
from gaitloop.gateway.safety.plan import Curve
from gaitloop.gateway.safety.values import Limits, Reading, Setpoint
from gaitloop.gateway.settings import GatewaySettings
from gaitloop_proto.base import JOINTS
from gaitloop_proto.messages import Trajectory

TONE_NM = 2.0
"""The calf's resting pull, which nothing opposes in a dropped foot."""
_CALF_NM_RAD, _CALF_NM_S_RAD = 400.0, 8.0


class SimFootLifter(SimDevice):
    """The device `sim-foot-lifter`."""

    abilities = frozenset({"stiffness", "torque", "foot_switches"})
    _name, _has_switches = "sim-foot-lifter", True

    @classmethod
    def limits_for(cls, settings: GatewaySettings) -> Limits:
        joint = JOINTS[2 if settings.foot_lifter.side == "right" else 5]
        # With no straps to measure, this limits the motor, which bears the body while it holds in stance.
        return {joint: LIMITS[joint].model_copy(update={"interaction_torque_nm": 80})}

    def __init__(self, settings: GatewaySettings, data_dir: Path) -> None:
        self._side = settings.foot_lifter.side
        self._ankle = JOINTS.index(next(iter(self.limits_for(settings))))
        self._gait: Curve | None = None
        self._wishes = [LimitedJointTarget(limit, 0.0) for limit in LIMITS.values()]
        super().__init__(settings, data_dir)
        self._wishes = list(map(LimitedJointTarget, LIMITS.values(), self._setpoint.angles_deg))
        self._heel_n, self._toe_n = (self._data.sensor(f"{self._side}_{at}").data for at in ("heel", "toe"))

    @property
    def toe_height_m(self) -> float:
        return rig.sole_height_m(self._data.geom(f"{self._side}_toe").xpos)

    def preview(self, trajectory: Trajectory, start_s: float) -> None:
        points = np.array([trajectory.angles_deg[joint] for joint in JOINTS]).T
        self._gait = Curve(
            points.clip(-180, 180), start_s, trajectory.interval_s, points[-1].clip(-180, 180).tolist()
        )

    def write(self, setpoint: Setpoint, now: float) -> None:
        goals = self._gait.at(now) if self._gait else [(0.0, 0.0)] * len(JOINTS)
        for wish, (angle, velocity) in zip(self._wishes, goals, strict=True):
            wish.follow(angle, velocity, setpoint.step_s)
        angles, velocities = [wish.angle for wish in self._wishes], [wish.velocity for wish in self._wishes]
        stiffness, torques_nm, i = [1.0] * len(JOINTS), [0.0] * len(JOINTS), self._ankle
        angles[i], velocities[i] = setpoint.angles_deg[0], setpoint.velocities_deg_s[0]
        stiffness[i], torques_nm[i] = (*setpoint.stiffness, 1.0)[0], (*setpoint.torques_nm, 0.0)[0]
        whole = Setpoint(angles, velocities, setpoint.step_s, setpoint.speed_kmh, 0.0, stiffness, torques_nm)
        super().write(whole, now)

    def read(self, now: float) -> Reading:
        whole, ankle = super().read(now), slice(self._ankle, self._ankle + 1)
        heel, toe = self._heel_n.item(), self._toe_n.item()
        return Reading(
            whole.angles_deg[ankle],
            whole.velocities_deg_s[ankle],
            whole.motor_torques_nm[ankle],
            foot_contact={self._side: whole.foot_contact[self._side]},
            heel_and_toe={self._side: (heel > CONTACT_N, toe > CONTACT_N)},
        )

    def _come_to_rest(self) -> None:
        self._applied[rig.EXO] = 0.0
        super()._come_to_rest()

    def _make_an_effort(self, targets: list[tuple[float, float]]) -> None:
        """This person's strength is not a setting."""

    def _drive_softly(self, setpoint: Setpoint) -> None:
        """The calf can push the foot down as the gait asks, and nothing can pull it up."""
        super()._drive_softly(setpoint)
        wish, at = self._wishes[self._ankle], rig.EXO.start + self._ankle
        push_nm = _CALF_NM_RAD * (radians(wish.angle) - self._qpos[at])
        push_nm += _CALF_NM_S_RAD * (radians(wish.velocity) - self._qvel[at])
        self._applied[at] = min(push_nm, 0.0) - TONE_NM
