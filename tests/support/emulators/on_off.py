"""The microcontroller of an on/off orthosis, and its machine, on a pseudo-terminal."""

import os
import threading
import tty
from contextlib import suppress

KEEP_ALIVE_S = 0.3


def sealed(text):
    """With its CRC-16/CCITT-FALSE."""
    crc = 0xFFFF
    for byte in text.encode():
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ 0x1021 if crc & 0x8000 else crc << 1) & 0xFFFF
    return f"{text}*{crc:04X}\n".encode()


class OnOffEmulator:
    def __init__(self, clock, port, has_stop_relay=True):
        self.clock, self.port, self.has_stop_relay = clock, port, has_stop_relay
        self.heard, self.history = [], [(clock(), "STANDING")]
        self.connected, self.fault, self.version = True, None, 1
        self.walked_s = 0.0
        self._locks_s = None
        self._free_at_s = self._heard_s = self._ticked_s = clock()
        self._may_walk, self._unfinished = False, b""
        self._lock, self._closed = threading.Lock(), threading.Event()
        self.plug_in()
        self._thread = threading.Thread(target=self._answer_greetings)
        self._thread.start()

    @property
    def state(self):
        return self.history[-1][1]

    @property
    def pose_deg(self):
        """It has no joints to report, so this stands for its progress."""
        return [100 * self.walked_s]

    def plug_in(self):
        with self._lock:
            self._master, self._slave = os.openpty()
            tty.setraw(self._slave)
            os.set_blocking(self._master, False)
            self.port.symlink_to(os.ttyname(self._slave))

    def unplug(self):
        with self._lock:
            self.port.unlink()
            os.close(self._master)
            os.close(self._slave)
            self._master = None

    def restart(self):
        self._locks_s = None

    def cut(self):
        self.connected = False

    def mend(self):
        self.connected = True

    def fail(self):
        self.fault = "the treadmill stopped"
        self.press_stop()

    def repair(self):
        self.fault = None

    def press_walk(self):
        if self.state == "STANDING":
            self._enter("STARTING", self.clock() + self._locks_s[0])

    def press_stop(self):
        if self.state in ("STARTING", "WALKING"):
            self._enter("STOPPING", max(self._free_at_s, self.clock()) + self._locks_s[1])

    def say(self, data):
        os.write(self._master, data)

    def tick(self):
        with self._lock:
            now = self.clock()
            self.walked_s += (now - self._ticked_s) * (self.state != "STANDING")
            self._ticked_s = now
            if now - self._heard_s > KEEP_ALIVE_S:
                self._may_walk = False
                self.press_stop()
            if now >= self._free_at_s and self.state in ("STARTING", "STOPPING"):
                self._enter("WALKING" if self.state == "STARTING" else "STANDING", now)
            self._listen()

    def close(self):
        self._closed.set()
        self._thread.join()
        if self._master is not None:
            self.unplug()

    def _answer_greetings(self):
        """A driver that is being opened waits in real time, while the simulated clock stands still."""
        seen_s = None
        while not self._closed.wait(0.005):
            with self._lock:
                if seen_s == self._ticked_s:
                    self._listen()
                seen_s = self._ticked_s

    def _listen(self):
        with suppress(BlockingIOError):
            data = b"" if self._master is None else os.read(self._master, 4096)
            *lines, self._unfinished = (self._unfinished + data).split(b"\n")
            for line in lines if self.connected else ():
                text = line.decode().partition("*")[0]
                if line + b"\n" == sealed(text):
                    self.heard.append(line)
                    number, *order = text.split()
                    self.say(sealed(f"{number} {self._obey(*order)}"))

    def _obey(self, order, *arguments):
        self._heard_s = self.clock()
        if order == "HELLO":
            self._locks_s, self._may_walk = [int(ms) / 1000 for ms in arguments[1:]], False
            self.press_stop()
            return f"HELLO {self.version}"
        if self._locks_s is None:
            return "RESTARTED"
        if order == "WALK":
            if self._may_walk and not self.fault:
                self.press_walk()
            self._may_walk = False
        else:
            self.press_stop()
            if order == "HALT" and self.has_stop_relay and self.state != "STANDING":
                self._enter("STANDING", self.clock())
            self._may_walk = order == "STOP" and self.state == "STANDING"
        return f"{self.state} {self.fault}" if self.fault else self.state

    def _enter(self, state, free_at_s):
        self.history.append((self.clock(), state))
        self._free_at_s = free_at_s
