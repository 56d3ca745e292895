"""A device with no physics: its joints are where they were told to be. Cheap, and easy to break."""

from pathlib import Path

from gaitloop.gateway.devices.driver import Driver
from gaitloop.gateway.devices.simulated import LIMITS, MOTOR_TORQUES_NM, PoseMemory
from gaitloop.gateway.safety.values import STALL_S, Reading, Setpoint
from gaitloop.gateway.settings import GatewaySettings
from gaitloop_proto.base import JOINTS, Joint, Side

_STANCE_SHARE = 0.6
_FREED_DEG_S = 30.0


class IdealDevice(Driver):
    """The device `ideal`. Tests break it through `jammed`, `spasms_nm`, `fault` and `linked`."""

    limits = LIMITS
    servo_rate_hz = 100.0
    abilities = frozenset({"interaction_torque", "transfers"})
    motor_torques_nm = MOTOR_TORQUES_NM
    simulated = True

    def __init__(self, settings: GatewaySettings, data_dir: Path) -> None:
        self.jammed: set[Joint] = set()
        self.spasms_nm: dict[Joint, float] = {}
        self.fault: str | None = None
        """A drive fault. The joints lock while it lasts."""
        self.linked = True
        self.held_at_s: float | None = None
        """When the last hold command came."""
        self._memory = PoseMemory(data_dir, "ideal", settings.starts_seated)
        self.angles_deg = self._memory.load()
        self._velocities = [0.0] * len(JOINTS)
        self._setpoint = Setpoint(list(self.angles_deg), list(self._velocities), 0.0)
        self._written_s = 0.0
        self.configure(settings)

    def configure(self, settings: GatewaySettings) -> None:
        self.spasms_nm = {settings.wearer.spasm_joint: settings.wearer.spasm_nm}

    def write(self, setpoint: Setpoint, now: float) -> None:
        if self.fault is not None or not self.linked:
            return
        reach = _FREED_DEG_S * setpoint.step_s
        for i, joint in enumerate(JOINTS):
            target, behind = setpoint.angles_deg[i], self._setpoint.angles_deg[i] - self.angles_deg[i]
            if joint in self.jammed:
                self._velocities[i] = 0.0
            else:  # A joint that was jammed creeps back to its target.
                self.angles_deg[i] = target - behind + min(max(behind, -reach), reach) if behind else target
                self._velocities[i] = setpoint.velocities_deg_s[i]
        self._setpoint, self._written_s = setpoint, now
        self._memory.store(self.angles_deg)

    def read(self, now: float) -> Reading | None:
        if self.fault is not None or now - self._written_s > STALL_S:
            self._velocities = [0.0] * len(JOINTS)
            self._setpoint = Setpoint(list(self.angles_deg), list(self._velocities), 0.0)
        if not self.linked:
            return None
        torques = [self.spasms_nm.get(joint, 0.0) for joint in JOINTS]
        still, phase = self._setpoint.speed_kmh == 0, self._setpoint.phase
        contact: dict[Side, bool] = {
            "right": still or phase < _STANCE_SHARE,
            "left": still or (phase + 0.5) % 1 < _STANCE_SHARE,
        }
        return Reading(list(self.angles_deg), list(self._velocities), (), torques, contact, self.fault)

    def hold(self, now: float) -> None:
        self.held_at_s = now

    def close(self) -> None:
        self._memory.close()
