"""One CiA 402 drive in profile position mode. Its state is only ever taken from its statusword."""

import struct
from collections.abc import Iterator

from canopen.profiles.p402 import State402

from gaitloop.common.text import spoken
from gaitloop.gateway.devices.cia402_setup import CONTROL, MOTION, STATUS, TARGET, TORQUE
from gaitloop.gateway.hardware_settings import DriveSettings
from gaitloop_proto.base import Joint

Frames = Iterator[tuple[int, bytes]]

_EMERGENCY = 0x80
_SHUTDOWN, _ENABLE, _RESET_FAULT = 0x06, 0x0F, 0x80
_NEW_SET_POINT, _CHANGE_AT_ONCE = 0x10, 0x20
_MOST_UNANSWERED = 3
_INT32 = 2**31 - 1
# By the first digit of an emergency message's code.
_CAUSES = {2: "current", 3: "voltage", 4: "temperature", 5: "hardware", 6: "software", 7: "sensor or motor"}


class Drive:
    """Reads one drive's reports, and makes its controlwords and targets."""

    def __init__(self, joint: Joint, settings: DriveSettings, zero_count: int) -> None:
        self.node, self._joint, self._settings, self._zero_count = settings.node, joint, settings, zero_count
        self.state: str | None = None
        self.has_news = False
        self.angle_deg = self.velocity_deg_s = self.torque_nm = 0.0
        self.unanswered = 0
        """SYNCs since its last answer."""
        self._count = self._error_code = self._controlword = 0
        self._latch_due = False

    @property
    def is_enabled(self) -> bool:
        return self.state == "OPERATION ENABLED"

    @property
    def has_fault(self) -> bool:
        return self.state in ("FAULT", "FAULT REACTION ACTIVE")

    def trouble(self) -> str:
        text = f"the {spoken(self._joint)}'s drive is in the state {str(self.state).lower()}"
        cause = _CAUSES.get(self._error_code >> 12, "error")
        return f"{text} ({cause}, code {self._error_code:04X})" if self._error_code else text

    def take(self, function: int, data: bytes) -> None:
        scale = self._settings.counts_per_deg
        if function == MOTION and len(data) == 8:
            self._count, velocity = struct.unpack("<ii", data)
            self.angle_deg = (self._count - self._zero_count) / scale
            self.velocity_deg_s = velocity * self._settings.velocity_unit / scale
            self.has_news, self.unanswered = True, 0
        elif function == STATUS and len(data) == 2:
            word = int.from_bytes(data, "little")
            states = (state for state, (mask, bits) in State402.SW_MASK.items() if word & mask == bits)
            self.state = next(states, f"{word:04X}")
        elif function == TORQUE and len(data) == 2:
            units = int.from_bytes(data, "little", signed=True)
            self.torque_nm = (units if scale > 0 else -units) * self._settings.nm_per_unit
        elif function == _EMERGENCY and len(data) == 8:
            self._error_code = int.from_bytes(data[:2], "little")

    def forget_set_point(self) -> None:
        self._latch_due = False

    def frames(self, target_deg: float | None, may_enable: bool, may_reset: bool) -> Frames:
        """What to send in this cycle. A drive that has stopped answering gets nothing that could go stale."""
        latch_due, self._latch_due = self._latch_due, False
        if self.unanswered > _MOST_UNANSWERED or self.state is None:
            return
        if not self.is_enabled:
            yield from self._enabling(may_reset) if may_enable else ()
        elif latch_due:  # A cycle after its target, which an adapter could otherwise send second.
            yield self._control(_ENABLE | _CHANGE_AT_ONCE | _NEW_SET_POINT)
        elif target_deg is not None:
            yield self._target(self._zero_count + round(target_deg * self._settings.counts_per_deg))
            yield self._control(_ENABLE | _CHANGE_AT_ONCE)
            self._latch_due = True

    def _enabling(self, may_reset: bool) -> Frames:
        if self.state == "FAULT" and may_reset:  # It is the rising edge that counts.
            yield self._control(0 if self._controlword == _RESET_FAULT else _RESET_FAULT)
        elif self.state == "SWITCH ON DISABLED":
            yield self._control(_SHUTDOWN)
        elif self.state in ("READY TO SWITCH ON", "SWITCHED ON", "QUICK STOP ACTIVE"):
            yield self._target(self._count)
            yield self._control(_ENABLE)

    def _target(self, count: int) -> tuple[int, bytes]:
        return TARGET + self.node, struct.pack("<i", min(max(count, -_INT32), _INT32))

    def _control(self, word: int) -> tuple[int, bytes]:
        self._controlword = word
        return CONTROL + self.node, struct.pack("<H", word)
