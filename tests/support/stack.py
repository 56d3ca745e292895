"""Starts a real local stack, and talks to any stack as an outside program would."""

import json
import os
import select
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import httpx
import psutil
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from gaitloop_proto import codec, topics
from support.stalls import Disturbed, until_undisturbed

GAITLOOP = (sys.executable, "-m", "gaitloop")
PATIENCE_S = float(os.environ.get("GAITLOOP_TEST_PATIENCE_S", 120))


def wait_until(condition, explain=lambda: "", timeout_s=PATIENCE_S):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"Waited {timeout_s} s in vain. {explain()}"
        time.sleep(0.05)
    return value


def gaitloop(*arguments, **options):
    command = [*GAITLOOP, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=3 * PATIENCE_S, **options)


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def is_still(status):
    return status["exo"] and status["exo"]["mode"] in ("standing", "held")


def processes_using(data_dir):
    """The children of the launcher that had this data folder, even if they are orphans by now."""
    logs = Path(data_dir) / "logs"
    return [
        process
        for process in psutil.process_iter(["open_files"])
        if any(Path(file.path).parent == logs for file in process.info["open_files"] or [])
    ]


class Subscriber:
    """An MQTT client that keeps all it receives, as (path, payload), in `received`."""

    def __init__(self, host, port, username=None, password=None, filters=(), will=None, client_id=""):
        self.received = []
        self.refused = None
        self._filters, self._ready = filters, threading.Event()
        self.client = Client(CallbackAPIVersion.VERSION2, client_id)
        if username:
            self.client.username_pw_set(username, password)
        if will:
            self.client.will_set(*will)
        self.client.reconnect_delay_set(1, 1)
        self.client.on_connect = self._on_connect
        self.client.on_subscribe = lambda *_: self._ready.set()
        self.client.on_message = lambda _, __, message: self.received.append((message.topic, message.payload))
        self.client.connect(host, port)
        self.client.loop_start()
        assert self._ready.wait(PATIENCE_S)

    def _on_connect(self, client, _, __, reason, ___):
        self.refused = reason.is_failure
        if self._filters and not self.refused:
            client.subscribe([(path, 0) for path in self._filters])
        else:
            self._ready.set()

    def messages(self, topic):
        return [
            codec.decode(topic, payload) for path, payload in self.received[:] if topics.find(path) is topic
        ]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
        # Break the cycles, so that paho closes its sockets now and not in a later collection.
        self.client.on_connect = self.client.on_subscribe = self.client.on_message = None
        self.client = None


class Rig:
    """A running stack, known by the JSON that it printed."""

    def __init__(self, access):
        self.access = access

    def rest(self, method, route, body=None, timeout_s=PATIENCE_S):
        headers = {"Authorization": f"Bearer {self.access['token']}"}
        url = f"{self.access['url']}/api/v1{route}"
        return httpx.request(
            method, url, json=body, headers=headers, timeout=timeout_s, trust_env=False, verify=False
        )

    def status(self):
        """None while the console is down."""
        try:
            return self.rest("GET", "/status").raise_for_status().json()
        except httpx.TransportError:
            return None

    def wait_for_status(self, condition, explain=lambda: ""):
        def met():
            status = self.status()
            return status if status and status["safety"] and condition(status) else None

        return wait_until(met, lambda: f"{explain()} {self.status()}")

    def wait_for_mode(self, mode):
        return self.wait_for_status(lambda status: status["exo"] and status["exo"]["mode"] == mode)

    def arm(self):
        """Resets and arms, as soon as the supervisor allows it."""

        def armed():
            state = ((self.status() or {}).get("safety") or {}).get("state")
            if state in ("fault", "estop"):
                self.rest("POST", "/safety/reset")
            return state == "armed" or (state and self.rest("POST", "/safety/arm").is_success)

        wait_until(armed, self.status)

    def wait_until_stopped(self):
        return self.wait_for_status(lambda status: status["safety"]["state"] != "armed" and is_still(status))

    def disarm(self):
        self.rest("POST", "/safety/disarm")
        self.wait_until_stopped()

    def disarm_to_standing(self):
        assert self.rest("POST", "/safety/disarm").is_success
        self.wait_with_no_trip(lambda status: status["exo"]["mode"] == "standing")

    def wait_with_no_trip(self, condition, explain=lambda: ""):
        """Like `wait_for_status`, but raises `Disturbed` as soon as a stop is latched."""

        def met(status):
            if status["safety"]["state"] in ("fault", "estop"):
                raise Disturbed(status["safety"]["reasons"])
            return status["exo"] and condition(status)

        return self.wait_for_status(met, explain)

    def walk(self):
        def attempt():
            self.arm()
            self.wait_with_no_trip(lambda _: self.rest("POST", "/commands", {"action": "walk"}).is_success)
            self.wait_with_no_trip(lambda status: status["exo"]["mode"] == "walking")

        until_undisturbed(attempt)

    def walk_and_stand(self):
        def attempt():
            self.walk()
            self.disarm_to_standing()

        until_undisturbed(attempt)

    def subscribe(self, *wanted):
        return Subscriber(
            **self.access["mqtt"], filters=[topic.filter(self.access["rig"]) for topic in wanted]
        )


class LocalRig(Rig):
    def __init__(self, access, launcher, data_dir, stderr):
        super().__init__(access)
        self.launcher, self.data_dir, self.stderr = launcher, data_dir, stderr
        self.pids = access["pids"]


@contextmanager
def local_stack(folder, *arguments, command="run", program=GAITLOOP, **options):
    """Runs `gaitloop run --port 0 --json` with its data under `folder`, and yields once it is ready."""
    data_dir, stderr = folder / "data", folder / "launcher.stderr"
    line = [*program, command, "--port", "0", "--json", "--no-browser", "--data-dir", data_dir, *arguments]
    with (
        stderr.open("w") as errors,
        subprocess.Popen(list(map(str, line)), stdout=subprocess.PIPE, stderr=errors, **options) as launcher,
    ):
        try:
            ready = select.select([launcher.stdout], [], [], 2 * PATIENCE_S)[0] and launcher.stdout.readline()
            assert ready, stderr.read_text()
            yield LocalRig(json.loads(ready), launcher, data_dir, stderr)
        finally:
            launcher.terminate()
            try:
                launcher.wait(PATIENCE_S)
            finally:
                launcher.kill()
                print(stderr.read_text())  # pytest shows it when the test fails.
