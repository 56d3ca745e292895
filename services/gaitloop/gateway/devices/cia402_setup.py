"""Prepares CiA 402 drives over SDO. It never homes one, and never switches one on or off."""

import struct

import canopen

from gaitloop.common.text import spoken
from gaitloop.gateway.devices.can_link import CanLink
from gaitloop.gateway.hardware_settings import HOST_NODE, DriveSettings
from gaitloop.gateway.safety.values import STALL_S
from gaitloop_proto.base import Joint
from gaitloop_proto.messages import JointLimits

ANSWER_S = 0.3

STATUS, MOTION, TORQUE, CONTROL, TARGET = 0x180, 0x280, 0x380, 0x200, 0x300
"""Process data, to which the node's number is added."""

_SDO_REPLY, _SDO_REQUEST, _SDO_ABORT = 0x580, 0x600, 0x80
_AT_ONCE, _DISABLED = 255, 1 << 31
# The communication object, the id, every how many SYNCs, and the contents as index, subindex and bits.
_PDOS = (
    (0x1400, CONTROL, _AT_ONCE, (0x6040_00_10,)),
    (0x1401, TARGET, _AT_ONCE, (0x607A_00_20,)),
    (0x1800, STATUS, 2, (0x6041_00_10,)),
    (0x1801, MOTION, 1, (0x6064_00_20, 0x606C_00_20)),
    (0x1802, TORQUE, 5, (0x6077_00_10,)),
)
_WATCHDOG = struct.pack("<HBx", round(1000 * STALL_S), HOST_NODE)
_PROFILE_POSITION, _QUICK_STOP, _STAY_IN_QUICK_STOP = 1, 3, 6


class _Network(canopen.Network):  # type: ignore[misc]
    """Fetches each SDO reply itself, so that no thread is left to compete with the servo loop."""

    def __init__(self, link: CanLink) -> None:
        super().__init__()
        self._link = link

    def send_message(self, can_id: int, data: bytes, remote: bool = False) -> None:
        self._link.send(can_id, bytes(data))
        node = can_id - _SDO_REQUEST
        if node < 0 or data[0] == _SDO_ABORT:
            return
        for reply_id, reply in self._link.receive(ANSWER_S):
            # The index and subindex tell it from a reply to an earlier attempt.
            if reply_id == _SDO_REPLY + node and len(reply) == 8 and reply[1:4] == data[1:4]:
                self.notify(reply_id, bytearray(reply), 0.0)
                return
        raise TimeoutError


class DriveSetup:
    """Writes the objects that a drive needs before it is used."""

    def __init__(self, link: CanLink, joint: Joint, drive: DriveSettings) -> None:
        self.warnings: list[str] = []
        self.was_prepared = False
        """Whether the drive has stayed on since it was last prepared."""
        self._channel, self._drive = link.channel, drive
        self._name = f"the {spoken(joint)}'s drive (node {drive.node})"
        self._node = _Network(link).add_node(drive.node, canopen.ObjectDictionary())

    def run(self, limit: JointLimits) -> None:
        try:
            self.was_prepared = self._node.sdo.upload(0x1016, 1) == _WATCHDOG
            self._node.nmt.state = "PRE-OPERATIONAL"
            self._prepare_stopping()
            self._prepare_motion(limit)
            self._map_process_data()
            self._node.nmt.state = "OPERATIONAL"
        except TimeoutError:
            advice = "Switch it on and check its CAN cable"
            raise OSError(f"{self._name} does not answer on {self._channel}. {advice}") from None
        except canopen.SdoAbortedError as error:
            raise OSError(f"{self._name} has no heartbeat consumer, object 1016 ({error})") from None

    def _prepare_stopping(self) -> None:
        self._set(0x605A, 0, "h", _STAY_IN_QUICK_STOP, "it may go limp after a quick stop")
        self._set(0x6007, 0, "h", _QUICK_STOP, "it may go limp if this computer fails")
        most = min(round(self._drive.torque_nm / self._drive.nm_per_unit), 0xFFFF)
        self._set(0x6072, 0, "H", most, "its torque is limited only by its own settings")
        self._set(0x1016, 1, "4s", _WATCHDOG)

    def _prepare_motion(self, limit: JointLimits) -> None:
        drive, scale = self._drive, abs(self._drive.counts_per_deg)
        self._set(0x6060, 0, "b", _PROFILE_POSITION)
        self._set(0x6081, 0, "I", _unsigned(limit.velocity_deg_s * scale / drive.velocity_unit))
        if drive.acceleration_unit:
            ramp = _unsigned(limit.acceleration_deg_s2 * scale / drive.acceleration_unit)
            self._set(0x6083, 0, "I", ramp)
            self._set(0x6084, 0, "I", ramp)
            self._set(0x6085, 0, "I", ramp, "it brakes at its own rate in a quick stop")

    def _map_process_data(self) -> None:
        for index, base, transmission, contents in _PDOS:
            can_id, mapping = base + self._drive.node, index + 0x200
            self._set(index, 1, "I", can_id | _DISABLED)
            self._set(index, 2, "B", transmission)
            self._set(mapping, 0, "B", 0)
            for subindex, entry in enumerate(contents, 1):
                self._set(mapping, subindex, "I", entry)
            self._set(mapping, 0, "B", len(contents))
            self._set(index, 1, "I", can_id)

    def _set(self, index: int, subindex: int, form: str, value: object, otherwise: str | None = None) -> None:
        """With `otherwise`, a drive that lacks the object can still be used."""
        try:
            with self._node.sdo.open(index, subindex, "wb", buffering=0, size=struct.calcsize(form)) as entry:
                entry.write(struct.pack("<" + form, value))
        except canopen.SdoAbortedError as error:
            refusal = f"{self._name} refuses object {index:04X}"
            if otherwise is None:
                raise OSError(f"{refusal} ({error})") from None
            self.warnings.append(f"T{refusal[1:]}, so {otherwise}.")


def _unsigned(value: float) -> int:
    return min(max(round(value), 1), 0xFFFF_FFFF)
