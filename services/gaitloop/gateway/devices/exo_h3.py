"""The Technaid Exo-H3 over CAN. Its built-in gait is never used: it would walk on if this computer died."""

import math
import struct
from contextlib import suppress
from pathlib import Path

from gaitloop.common.text import spoken
from gaitloop.gateway.devices.can_link import CanLink
from gaitloop.gateway.devices.driver import Driver
from gaitloop.gateway.limits import narrowed
from gaitloop.gateway.safety.values import STALL_S, Reading, Setpoint
from gaitloop.gateway.settings import GatewaySettings
from gaitloop_proto.base import JOINTS, Side
from gaitloop_proto.messages import JointLimits

ANSWER_S = 0.5

# The ids are decimal. Measurements come in two frames, of the right leg and of the left.
_MODE, _POSITION, _STIFFNESS, _LEAST_ANGLE, _ASSISTANCE, _GREATEST_ANGLE = 71, 72, 74, 75, 76, 80
_TELEMETRY, _SIXTEEN_BIT = 85, bytes([3, 0, 0, 0, 0, 0])
_MEASUREMENTS, _SWITCHES, _STATUS = range(50, 58), 58, 59
_POSITION_MODE, _STIFFNESS_MODE, _FULL = bytes([1] * 6), bytes([2] * 6), bytes([100] * 6)
_FAULTS = {19: "it is blocked"} | {21 + i: f"the {spoken(joint)} failed" for i, joint in enumerate(JOINTS)}
_ANGLES, _LEG = struct.Struct("6b"), struct.Struct("<3h")
_RANGES_DEG = [(-25, 100), (0, 100), (-25, 25)] * 2


class ExoH3(Driver):
    """The device `exo-h3`."""

    limits = {
        joint: JointLimits(
            min_deg=least,
            max_deg=greatest,
            velocity_deg_s=200,
            acceleration_deg_s2=4000,
            tracking_error_deg=15,
            interaction_torque_nm=35,
        )
        for joint, (least, greatest) in zip(JOINTS, _RANGES_DEG, strict=True)
    }
    servo_rate_hz = 200.0  # Twice the device's own, so that each of its cycles is answered.
    abilities = frozenset({"stiffness", "interaction_torque", "foot_switches", "transfers"})
    motor_torques_nm = dict.fromkeys(JOINTS, 35.0)
    motor_speed_deg_s = 147.0  # 3,930 rpm through a gear of 160:1.

    def __init__(self, settings: GatewaySettings, data_dir: Path) -> None:
        self.configure(settings)
        self._cycle: dict[int, bytes] = {}
        self._sent: dict[int, bytes] = {}
        self._setpoint: Setpoint | None = None
        self._is_soft, self._written_s = False, 0.0
        self._link = CanLink(settings.can)
        with self._link.closed_on_error():
            self._link.send(_TELEMETRY, _SIXTEEN_BIT)
            if not any(self._take(*frame) for frame in self._link.receive(ANSWER_S)):
                raise OSError(
                    f"nothing answers on {self._link.channel}. Switch it on and check its CAN cable"
                )

    def configure(self, settings: GatewaySettings) -> None:
        limits = narrowed(self.limits, settings).values()
        self._least = [math.ceil(limit.min_deg) for limit in limits]
        self._greatest = [math.floor(limit.max_deg) for limit in limits]

    def write(self, setpoint: Setpoint, now: float) -> None:
        """It is sent when the device next ends a cycle, so nothing piles up for a device that is gone."""
        self._setpoint, self._written_s = setpoint, now

    def read(self, now: float) -> Reading | None:
        reading = None
        for can_id, data in self._link.receive():
            reading = self._take(can_id, data) or reading
        setpoint, self._setpoint = self._setpoint, None
        if reading and setpoint:
            self._send(setpoint)
        elif reading and now - self._written_s > STALL_S:
            self._stiffen()
        return reading

    def hold(self, now: float) -> None:
        self._setpoint = None
        self._link.flush()
        self._sent.clear()  # Some of it may just have been dropped.

    def close(self) -> None:
        with suppress(OSError):
            self._stiffen()
        self._link.close()

    def _take(self, can_id: int, data: bytes) -> Reading | None:
        """A reading, if this frame ends a whole cycle."""
        if len(data) != 6 or not _MEASUREMENTS.start <= can_id <= _STATUS:
            return None
        self._cycle[can_id] = data
        if can_id != _STATUS:
            return None
        cycle, self._cycle = self._cycle, {}
        if len(cycle) < len(_MEASUREMENTS) + 2:
            return None
        values = [tenths / 10 for frame in _MEASUREMENTS for tenths in _LEG.unpack(cycle[frame])]
        angles, velocities, interaction, motor = (values[i : i + 6] for i in range(0, 24, 6))
        pressed = [bool(byte) for byte in cycle[_SWITCHES]]
        soles: dict[Side, tuple[bool, bool]] = {
            "right": (pressed[0], pressed[1]),
            "left": (pressed[2], pressed[3]),
        }
        fault = _FAULTS.get(data[0]) or ("it takes its orders over Bluetooth, not CAN" if data[1] else None)
        contact = {side: any(sole) for side, sole in soles.items()}
        return Reading(angles, velocities, motor, interaction, contact, fault, soles)

    def _send(self, setpoint: Setpoint) -> None:
        self._send_change(_LEAST_ANGLE, _ANGLES.pack(*self._least))
        self._send_change(_GREATEST_ANGLE, _ANGLES.pack(*self._greatest))
        self._send_change(_ASSISTANCE, _FULL)
        bounded = zip(setpoint.angles_deg, self._least, self._greatest, strict=True)
        self._link.send(_POSITION, _ANGLES.pack(*(min(max(round(a), lo), hi) for a, lo, hi in bounded)))
        self._is_soft = bool(setpoint.stiffness)
        if self._is_soft:
            self._link.send(_STIFFNESS, bytes(round(100 * share) for share in setpoint.stiffness))
        # The mode comes last, or the motors would start towards an old target.
        self._send_change(_MODE, _STIFFNESS_MODE if self._is_soft else _POSITION_MODE)

    def _stiffen(self) -> None:
        if self._is_soft:
            self._send_change(_MODE, _POSITION_MODE)
            self._is_soft = False

    def _send_change(self, can_id: int, data: bytes) -> None:
        if self._sent.get(can_id) != data:
            self._link.send(can_id, data)
            self._sent[can_id] = data
