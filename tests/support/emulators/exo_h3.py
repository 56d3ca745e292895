"""A Technaid Exo-H3. Call `tick` at 100 Hz. Like the real one, it has no watchdog."""

import struct

from support.emulators.bus import CanDevice

_LAG_SHARE = 0.4


class ExoH3Emulator(CanDevice):
    def __init__(self, clock, pose_deg=(0,) * 6):
        super().__init__(clock)
        self.pose_deg, self._velocities = list(pose_deg), [0] * 6
        self.interaction_nm = [0] * 6
        self.switch_on()

    def switch_on(self):
        self.orders = {71: bytes(6), 72: bytes(6), 85: bytes(6)}
        self.state = 0

    def fail(self):
        self.state = 22

    def repair(self):
        self.state = 0

    def hear(self, can_id, data):
        assert len(data) == 6 and can_id in (71, 72, 74, 75, 76, 80, 85)
        assert can_id != 71 or set(data) <= {1, 2}, "limp, or the built-in gait"
        self.orders[can_id] = data
        if can_id == 85:
            self._report()

    def tick(self):
        for i, target in enumerate(struct.unpack("6b", self.orders[72])):
            step = _LAG_SHARE * (target - self.pose_deg[i]) if self.orders[71][i] and not self.state else 0
            self.pose_deg[i] += step
            self._velocities[i] = 100 * step
        self._report()

    def _report(self):
        if self.orders[85][0] != 3:
            return
        for can_id, values in (
            (50, self.pose_deg),
            (52, self._velocities),
            (54, self.interaction_nm),
            (56, [0] * 6),
        ):
            tenths = [round(10 * value) for value in values]
            self.say(can_id, struct.pack("<3h", *tenths[:3]))
            self.say(can_id + 1, struct.pack("<3h", *tenths[3:]))
        self.say(58, bytes([1, 1, 1, 1, 222, 0]))
        self.say(59, bytes([self.state, 0, 0, 0, 0, 0]))
