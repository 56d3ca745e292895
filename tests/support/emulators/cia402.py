"""CiA 402 drives in profile position mode. They obey their object dictionaries, so a wrong set-up shows."""

from support.emulators.bus import CanDevice

DISABLED, READY, ENABLED, QUICK_STOP, FAULT = 0x0250, 0x0231, 0x0237, 0x0217, 0x0218
_INVALID = 1 << 31
_SIZES = {0x1016: 4, 0x6007: 2, 0x605A: 2, 0x6060: 1, 0x6072: 2} | dict.fromkeys(range(0x6081, 0x6086), 4)
_NO_SUCH_OBJECT, _WRONG_LENGTH, _WRONG_STATE = 0x0602_0000, 0x0607_0010, 0x0800_0022


class Node:
    def __init__(self, bus, number):
        self._bus, self.number = bus, number
        self.count = self.torque = 0
        self.lacks, self.powered = set(), True
        self.switch_on()

    def switch_on(self):
        self.objects = {(0x1016, 1): 0, (0x6007, 0): 2, (0x605A, 0): 2, (0x607A, 0): 0, (0x6040, 0): 0}
        self.status, self.overheated, self.operational = DISABLED, False, False
        self._syncs = self._velocity = 0
        self._beat_s, self._latched_s = None, self._bus.clock()

    def overheat(self):
        self.status, self.overheated = FAULT, True
        self._bus.say(0x80 + self.number, bytes.fromhex("10 43 09 00 00 00 00 00"))

    def quick_stop(self):
        if self.status == ENABLED:
            self.status = QUICK_STOP if self.objects[0x605A, 0] > 4 else DISABLED

    def watch_the_host(self):
        limit_ms = self.objects[0x1016, 1] & 0xFFFF
        if self._beat_s is not None and 1000 * (self._bus.clock() - self._beat_s) > limit_ms:
            self._beat_s = None
            if self.objects[0x6007, 0] == 3:
                self.quick_stop()
            elif self.status != FAULT:
                self.status = DISABLED

    def hear(self, can_id, data):
        if can_id == 0x80:
            self._sync()
        elif can_id == 0 and data[1] == self.number:
            self.operational = data[0] == 1
        elif can_id == 0x600 + self.number:
            self._serve(data)
        elif can_id == 0x700 + (self.objects[0x1016, 1] >> 16):
            self._beat_s = self._bus.clock()
        elif self.operational:
            for index in (0x1400, 0x1401):
                if self.objects.get((index, 1)) == can_id:
                    (entry,) = self._mapped(index)
                    assert len(data) * 8 == entry & 0xFF
                    self._write(entry >> 16, int.from_bytes(data, "little", signed=True))

    def _mapped(self, index):
        return [self.objects[index + 0x200, i + 1] for i in range(self.objects[index + 0x200, 0])]

    def _serve(self, request):
        index, subindex, reply = int.from_bytes(request[1:3], "little"), request[3], 0
        is_mapping = index >> 8 in (0x16, 0x1A)
        size = _SIZES.get(index) or (4 if (subindex > 0 if is_mapping else subindex == 1) else 1)
        if index in self.lacks:
            command, reply = 0x80, _NO_SUCH_OBJECT
        elif request[0] == 0x40:
            command, reply = 0x43, self.objects[index, subindex]
        elif request[0] != 0x23 | (4 - size) << 2:
            command, reply = 0x80, _WRONG_LENGTH
        elif is_mapping and (self.operational or not self.objects[index - 0x200, 1] & _INVALID):
            command, reply = 0x80, _WRONG_STATE
        else:
            command, self.objects[index, subindex] = 0x60, int.from_bytes(request[4 : 4 + size], "little")
        self._bus.say(0x580 + self.number, bytes([command]) + request[1:4] + reply.to_bytes(4, "little"))

    def _write(self, index, value):
        rising, self.objects[index, 0] = value & ~self.objects[index, 0], value
        if index != 0x6040:
            return
        if self.status == FAULT:
            self.status = DISABLED if rising & 0x80 and not self.overheated else FAULT
        elif value & 0x8F == 0x0F:
            if self.status == ENABLED and rising & 0x10 and self.objects[0x6060, 0] == 1:
                self._move(self.objects[0x607A, 0])
            self.status = DISABLED if self.status == DISABLED else ENABLED
        else:
            self.status = READY if value & 0x87 == 0x06 and self.status != QUICK_STOP else DISABLED

    def _move(self, count):
        now = self._bus.clock()
        self._velocity = (count - self.count) / max(now - self._latched_s, 0.004)
        self.count, self._latched_s = count, now

    def _sync(self):
        self._syncs += 1
        velocity = round(10 * self._velocity) if self._bus.clock() - self._latched_s < 0.01 else 0
        values = {0x6041: self.status, 0x6064: self.count, 0x606C: velocity, 0x6077: self.torque}
        for index in (0x1800, 0x1801, 0x1802) if self.operational else ():
            if not self.objects[index, 1] & _INVALID and self._syncs % self.objects[index, 2] == 0:
                parts = (
                    values[e >> 16].to_bytes((e & 0xFF) // 8, "little", signed=True)
                    for e in self._mapped(index)
                )
                self._bus.say(self.objects[index, 1], b"".join(parts))


class Cia402Emulator(CanDevice):
    def __init__(self, clock, numbers=(1, 2, 3, 4), counts_per_deg=250_880 / 90):
        super().__init__(clock)
        self.nodes = {number: Node(self, number) for number in numbers}
        self._counts_per_deg = counts_per_deg

    @property
    def pose_deg(self):
        return [node.count / self._counts_per_deg for node in self.nodes.values()]

    def fail(self):
        self.nodes[max(self.nodes)].overheat()

    def repair(self):
        self.nodes[max(self.nodes)].overheated = False

    def hear(self, can_id, data):
        for node in self.nodes.values():
            if node.powered:
                node.hear(can_id, data)

    def tick(self):
        for node in self.nodes.values():
            node.watch_the_host()
