"""A device on python-can's virtual bus. It answers at once, so a test on the simulated clock repeats."""

import itertools
import queue

import can

_channels = itertools.count()
ADAPTER_FRAMES = 10


class CanDevice:
    def __init__(self, clock):
        self.clock, self.heard = clock, []
        self.plugged, self.backlog = True, []
        """With no device to acknowledge them, frames wait in the host's adapter."""
        self.settings = {"interface": "virtual", "channel": f"emulated{next(_channels)}"}
        self._bus = can.Bus(ignore_config=True, **self.settings)
        self._bus.queue.put = self._arrive

    def say(self, can_id, data):
        if self.plugged:
            self._bus.send(can.Message(arbitration_id=can_id, data=data, is_extended_id=False))

    def cut(self):
        self.plugged = False

    def mend(self):
        self.plugged = True
        while self.backlog:
            self._arrive(self.backlog.pop(0))

    def take(self):
        """The frames heard since the last call, as ids and hexadecimal text."""
        heard, self.heard = self.heard, []
        return [(can_id, data.hex(" ")) for can_id, data in heard]

    def close(self):
        self._bus.shutdown()

    def _arrive(self, frame, **_):
        assert not frame.is_extended_id
        if self.plugged:
            self.heard.append((frame.arbitration_id, bytes(frame.data)))
            self.hear(*self.heard[-1])
        elif len(self.backlog) < ADAPTER_FRAMES:
            self.backlog.append(frame)
        else:
            raise queue.Full
