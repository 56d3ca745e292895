"""The physics simulator. Its time is motion time, so it pauses through a short stall of the gateway."""

from collections.abc import Mapping
from math import degrees, radians, sqrt
from pathlib import Path

import mujoco

from gaitloop.gateway.devices import sim_model as rig
from gaitloop.gateway.devices.driver import Driver
from gaitloop.gateway.devices.sim_seat import Seat
from gaitloop.gateway.devices.simulated import LIMITS, MOTOR_TORQUES_NM, PoseMemory
from gaitloop.gateway.safety.values import STALL_S, Reading, Setpoint
from gaitloop.gateway.settings import GatewaySettings
from gaitloop_proto.base import JOINTS, Joint, Side

CONTACT_N = 20.0
_BELT_M_S2 = 5.0
_SPASM_NM_S = 600.0
_SETTLING_S = 0.6
_STILL = (0.0,) * len(JOINTS)


class SimDevice(Driver):
    """The device `sim`."""

    limits = LIMITS
    servo_rate_hz = 1 / rig.STEP_S
    abilities = frozenset({"stiffness", "interaction_torque", "transfers"})
    motor_torques_nm = MOTOR_TORQUES_NM
    simulated = True
    _name, _has_switches = "sim", False

    def __init__(self, settings: GatewaySettings, data_dir: Path) -> None:
        self._model = model = mujoco.MjModel.from_xml_string(rig.xml(self._has_switches))
        self._data = data = mujoco.MjData(model)
        # Views of MuJoCo's memory, taken once because each look-up costs more than its use.
        self._qpos, self._qvel, self._controls = data.qpos, data.qvel, data.ctrl
        self._motor_nm, self._soles_n, self._applied = (
            data.actuator_force,
            data.sensordata[:2],
            data.qfrc_applied,
        )
        self._gains, self._biases = model.actuator_gainprm[:, 0], model.actuator_biasprm[:, 1:3]
        self._full_gains, self._full_biases = self._gains.copy(), self._biases.copy()
        self._limbs = [i for i in range(model.nbody) if model.body(i).name.startswith("wearer")]
        self._straps = [rig.strap(joint) for joint in JOINTS]
        self._muscles = [rig.muscle(joint) for joint in JOINTS]
        self._mass_kg, self._strength, self._is_soft = rig.BODY_KG, 0.0, False
        self._spasms_nm = self._muscles_nm = list(_STILL)
        self._owed_s = self._belt_m_s = self._written_s = 0.0
        self._memory = PoseMemory(
            data_dir, self._name, "transfers" in self.abilities and settings.starts_seated
        )
        self._seat = Seat(model, data)
        self._setpoint = Setpoint(self._memory.load(), _STILL, 0.0)
        self._qpos[rig.EXO] = self._qpos[rig.WEARER] = list(map(radians, self._setpoint.angles_deg))
        self._seat.start_at(self._setpoint.angles_deg)
        self.configure(settings)
        self._come_to_rest()

    @property
    def foot_loads_n(self) -> dict[Side, float]:
        right, left = self._soles_n.tolist()
        return {"right": right, "left": left}

    @property
    def seat_load_n(self) -> float:
        return self._seat.load_n

    def configure(self, settings: GatewaySettings) -> None:
        wearer, model = settings.wearer, self._model
        self._spasms_nm = [wearer.spasm_nm * (joint == wearer.spasm_joint) for joint in JOINTS]
        self._strength, self._applied[rig.WEARER] = wearer.strength, self._muscles_nm
        if wearer.mass_kg != self._mass_kg:
            model.body_mass[self._limbs] *= wearer.mass_kg / self._mass_kg
            model.body_inertia[self._limbs] *= wearer.mass_kg / self._mass_kg
            mujoco.mj_setConst(model, mujoco.MjData(model))
            self._mass_kg = wearer.mass_kg
        weight_n = 9.81 * model.body("harness").subtreemass[0]
        self._applied[rig.PELVIS_HEIGHT] = weight_n - min(rig.FOOT_SHARE * weight_n, rig.FOOT_LOAD_N)

    def place_seat(self, seated_deg: Mapping[Joint, float]) -> None:
        self._seat.place(list(seated_deg.values()))

    def write(self, setpoint: Setpoint, now: float) -> None:
        self._watchdog(now)
        self._written_s = now
        self._run(setpoint)
        self._memory.store(setpoint.angles_deg)

    def read(self, now: float) -> Reading:
        self._watchdog(now)
        q, v = self._qpos.tolist(), self._qvel.tolist()
        pulls = zip(self._straps, q[rig.WEARER], q[rig.EXO], v[rig.WEARER], v[rig.EXO], strict=True)
        return Reading(
            list(map(degrees, q[rig.EXO])),
            list(map(degrees, v[rig.EXO])),
            self._motor_nm.tolist(),
            [k * (limb - link) + b * (limb_v - link_v) for (k, b), limb, link, limb_v, link_v in pulls],
            {side: load > CONTACT_N for side, load in self.foot_loads_n.items()},
        )

    def hold(self, now: float) -> None:
        """Nothing is ever queued."""

    def close(self) -> None:
        self._memory.close()

    def _watchdog(self, now: float) -> None:
        if now - self._written_s > STALL_S and (self._is_soft or any(self._setpoint.velocities_deg_s)):
            self._come_to_rest()

    def _come_to_rest(self) -> None:
        """What the device does by itself: the drives keep their last target, stiffly, and the belt stops."""
        self._run(Setpoint(self._setpoint.angles_deg, _STILL, _SETTLING_S))

    def _run(self, setpoint: Setpoint) -> None:
        self._setpoint = setpoint
        self._owed_s += setpoint.step_s
        self._seat.follow(setpoint)
        targets = list(zip(setpoint.angles_deg, setpoint.velocities_deg_s, strict=True))
        while self._owed_s > rig.STEP_S / 2:
            if setpoint.stiffness:
                self._drive_softly(setpoint)
            else:
                if self._is_soft:
                    self._gains[:], self._biases[:], self._is_soft = (
                        self._full_gains,
                        self._full_biases,
                        False,
                    )
                # The drives aim at where the target was at this instant, plus their velocity feed-forward.
                lead_s = rig.SERVO_LEAD_S - self._owed_s
                self._controls[:] = [radians(angle + lead_s * velocity) for angle, velocity in targets]
            self._belt_m_s = _toward(self._belt_m_s, setpoint.speed_kmh / 3.6, _BELT_M_S2)
            self._qpos[rig.BELT], self._qvel[rig.BELT] = 0.0, self._belt_m_s
            if self._muscles_nm != self._spasms_nm:
                pairs = zip(self._muscles_nm, self._spasms_nm, strict=True)
                self._muscles_nm = [_toward(torque, wanted, _SPASM_NM_S) for torque, wanted in pairs]
                self._applied[rig.WEARER] = self._muscles_nm
            if self._strength:
                self._make_an_effort(targets)
            mujoco.mj_step(self._model, self._data)
            self._owed_s -= rig.STEP_S

    def _drive_softly(self, setpoint: Setpoint) -> None:
        """With a gain of 1 a control is a torque. Damping falls more slowly, which keeps its ratio."""
        biases, controls = [], []
        for full, share, angle, velocity, torque_nm in zip(
            self._full_gains.tolist(),
            setpoint.stiffness,
            setpoint.angles_deg,
            setpoint.velocities_deg_s,
            setpoint.torques_nm or _STILL,
            strict=True,
        ):
            stiffness, damping = full * share, full * rig.SERVO_LEAD_S * sqrt(share)
            biases.append((-stiffness, -damping))
            aim = radians(angle - self._owed_s * velocity)
            controls.append(stiffness * aim + damping * radians(velocity) + torque_nm)
        self._gains[:], self._biases[:], self._controls[:], self._is_soft = 1.0, biases, controls, True

    def _make_an_effort(self, targets: list[tuple[float, float]]) -> None:
        """The wearer means to walk the same gait as the device."""
        limbs = zip(self._qpos[rig.WEARER].tolist(), self._qvel[rig.WEARER].tolist(), strict=True)
        torques_nm = []
        for (k, b, most), (angle, velocity), (q, v), spasm_nm in zip(
            self._muscles, targets, limbs, self._muscles_nm, strict=True
        ):
            effort_nm = k * (radians(angle) - q) + b * (radians(velocity) - v)
            torques_nm.append(spasm_nm + self._strength * min(max(effort_nm, -most), most))
        self._applied[rig.WEARER] = torques_nm


def _toward(value: float, wanted: float, rate: float) -> float:
    return min(max(wanted, value - rate * rig.STEP_S), value + rate * rig.STEP_S)
