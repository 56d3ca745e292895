"""An exoskeleton made of CANopen CiA 402 drives, and the Fourier X2 as one such."""

import math
from collections.abc import Mapping
from pathlib import Path

from gaitloop.common.errors import SettingError
from gaitloop.gateway.devices.can_link import CanLink
from gaitloop.gateway.devices.cia402_drive import Drive
from gaitloop.gateway.devices.cia402_setup import DriveSetup
from gaitloop.gateway.devices.driver import Driver
from gaitloop.gateway.hardware_settings import HOST_NODE, DriveSettings
from gaitloop.gateway.safety.values import STALL_S, Limits, Reading, Setpoint
from gaitloop.gateway.settings import GatewaySettings
from gaitloop_proto.base import JOINTS, Joint
from gaitloop_proto.messages import JointLimits

ENABLING_S = 1.0
_SYNC, _HEARTBEAT, _OPERATIONAL = 0x80, 0x700 + HOST_NODE, b"\x05"
_HEARTBEAT_S = 0.019
_TRIP_SHARE = 0.9
"""Of a drive's greatest torque, so that one at its limit causes a stop."""
_RESTARTED = (
    "A drive has been off since it was last used, and may have lost its zero. "
    "Before arming, check that the angles shown are those of the legs."
)


class Cia402(Driver):
    """The device `cia402`, with the drives that the settings list."""

    servo_rate_hz = 500.0
    abilities = frozenset({"transfers"})

    @classmethod
    def drives(cls, settings: GatewaySettings) -> Mapping[Joint, DriveSettings]:
        drives = {joint: drive for joint in JOINTS if (drive := settings.cia402.drives.get(joint))}
        if not drives:
            raise SettingError("cia402.drives", "The device cia402 needs its drives in cia402.drives.")
        return drives

    @classmethod
    def limits_for(cls, settings: GatewaySettings) -> Limits:
        return {
            joint: JointLimits(
                min_deg=drive.min_deg,
                max_deg=drive.max_deg,
                velocity_deg_s=drive.velocity_deg_s,
                acceleration_deg_s2=20 * drive.velocity_deg_s,
                tracking_error_deg=15,
                interaction_torque_nm=_TRIP_SHARE * drive.torque_nm,
            )
            for joint, drive in cls.drives(settings).items()
        }

    @classmethod
    def motor_torques_for(cls, settings: GatewaySettings) -> Mapping[Joint, float]:
        return {joint: drive.torque_nm for joint, drive in cls.drives(settings).items()}

    def __init__(self, settings: GatewaySettings, data_dir: Path) -> None:
        drives, zeros = self.drives(settings), settings.cia402.zero_counts
        self._drives = {d.node: Drive(joint, d, zeros.get(joint, 0)) for joint, d in drives.items()}
        self._setpoint: Setpoint | None = None
        self._enabling_until_s: float | None = None
        self._may_reset = False
        self._cycled_s = self._beat_s = -math.inf
        self._link = CanLink(settings.can)
        with self._link.closed_on_error():
            setups = [DriveSetup(self._link, joint, drive) for joint, drive in drives.items()]
            for setup, limit in zip(setups, self.limits_for(settings).values(), strict=True):
                setup.run(limit)
        self._lasting_warnings = [warning for setup in setups for warning in setup.warnings]
        restarted = not all(setup.was_prepared for setup in setups)
        self.warnings = self._lasting_warnings + [_RESTARTED] * restarted

    def write(self, setpoint: Setpoint, now: float) -> None:
        """It is sent by the `read` that follows, once the drives' states are known."""
        self._setpoint = setpoint
        if setpoint.speed_kmh:
            self.warnings = self._lasting_warnings

    def read(self, now: float) -> Reading | None:
        if self._enabling_until_s is None:
            self._enabling_until_s = now + ENABLING_S
        setpoint, self._setpoint = self._setpoint, None
        self._listen(now)
        drives = self._drives.values()
        # Drives are switched on only at rest, and only just after opening or a reset.
        if all(drive.is_enabled for drive in drives) or (setpoint and any(setpoint.velocities_deg_s)):
            self._enabling_until_s = -math.inf
        enabling = now < self._enabling_until_s
        self._cycle(setpoint, enabling, now)
        if not all(drive.has_news and drive.state for drive in drives):
            return None
        troubles = []
        for drive in drives:
            drive.has_news = False
            if not (drive.is_enabled or (enabling and (self._may_reset or not drive.has_fault))):
                troubles.append(drive.trouble())
        return Reading(
            [drive.angle_deg for drive in drives],
            [drive.velocity_deg_s for drive in drives],
            [drive.torque_nm for drive in drives],
            fault="; ".join(troubles) or None,
        )

    def hold(self, now: float) -> None:
        """No quick stop: some drives would then let go of a joint that bears weight."""
        self._setpoint, self._may_reset = None, False
        self._link.flush()
        for drive in self._drives.values():
            drive.forget_set_point()

    def reset(self, now: float) -> None:
        self._enabling_until_s, self._may_reset = now + ENABLING_S, True

    def close(self) -> None:
        self._link.close()

    def _listen(self, now: float) -> None:
        for can_id, data in self._link.receive():
            if drive := self._drives.get(can_id & 0x7F):
                drive.take(can_id & 0x780, data)
        if now - self._cycled_s > STALL_S / 2:  # What they said before our stall may no longer hold.
            for drive in self._drives.values():
                drive.state = None
        self._cycled_s = now

    def _cycle(self, setpoint: Setpoint | None, enabling: bool, now: float) -> None:
        for i, drive in enumerate(self._drives.values()):
            for frame in drive.frames(setpoint and setpoint.angles_deg[i], enabling, self._may_reset):
                self._link.send(*frame)
            drive.unanswered += 1
        # From this loop and not from a timer, so that a hung gateway stops the drives.
        if now - self._beat_s >= _HEARTBEAT_S:
            self._link.send(_HEARTBEAT, _OPERATIONAL)
            self._beat_s = now
        self._link.send(_SYNC, b"")


def _x2_drive(node: int, min_deg: float) -> DriveSettings:
    # The maker counts knee flexion as negative and its encoder runs backwards, so both scales are positive.
    return DriveSettings(
        node=node,
        counts_per_deg=250_880 / 90,
        nm_per_unit=0.0391,
        min_deg=min_deg,
        max_deg=120,
        velocity_deg_s=math.floor(math.degrees(4.5)),
        torque_nm=100,
        velocity_unit=0.1,
        acceleration_unit=10,
    )


class FourierX2(Cia402):
    """The device `fourier-x2`: four drives with fixed settings."""

    @classmethod
    def drives(cls, settings: GatewaySettings) -> Mapping[Joint, DriveSettings]:
        return {
            "right_hip": _x2_drive(3, -40),
            "right_knee": _x2_drive(4, 0),
            "left_hip": _x2_drive(1, -40),
            "left_knee": _x2_drive(2, 0),
        }
