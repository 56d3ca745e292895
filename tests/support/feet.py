"""The example on real EEG: a person moves and rests their feet, and the legs follow."""

import json
import subprocess
from contextlib import contextmanager

from support.stack import wait_until
from support.stalls import Disturbed, until_undisturbed

TRAINING = ("S001R05.edf", "S001R09.edf")
LABELS = ("--label", "idle=T0", "--label", "walk=T2")
REPLAYED = "S001R13.edf"


@contextmanager
def mosquitto_sub(rig, output):
    """Yields a function that gives the (topic, message) pairs printed so far."""
    mqtt, prefix = rig.access["mqtt"], f"gaitloop/v1/{rig.access['rig']}/"
    command = ["mosquitto_sub", "-v", "-h", mqtt["host"], "-p", str(mqtt["port"])]
    command += ["-u", mqtt["username"], "-P", mqtt["password"]]
    for topic in ("marker/+", "intent/+", "command", "exo/state"):
        command += ["-t", prefix + topic]
    seen, unfinished = [], b""

    def read():
        nonlocal unfinished
        *lines, unfinished = (unfinished + printed.read()).split(b"\n")
        for path, _, payload in (line.decode().partition(" ") for line in lines):
            seen.append((path.removeprefix(prefix).split("/")[0], json.loads(payload)))
        return seen

    with (
        output.open("wb") as sink,
        output.open("rb") as printed,
        subprocess.Popen(command, stdout=sink) as process,
    ):
        try:
            yield read
        finally:
            process.terminate()


def _knee_deg(state, side):
    return state["angles_deg"][f"{side}_knee"]


def _at_rest(state):
    return state["mode"] == "standing" and max(_knee_deg(state, "right"), _knee_deg(state, "left")) < 15


# Each must be seen after the one before it.
_STORY = [
    ("the feet move", "marker", lambda marker: marker["label"] == "T2"),
    ("the decoder says walk", "intent", lambda intent: intent["action"] == "walk"),
    ("a speed is commanded", "command", lambda command: command["speed_kmh"] > 0),
    ("the right knee swings", "exo", lambda state: _knee_deg(state, "right") > 30),
    ("the decoder says idle", "intent", lambda intent: intent["action"] == "idle"),
    ("the command is zero", "command", lambda command: command["speed_kmh"] == 0),
    ("the knees come to rest", "exo", _at_rest),
]


def _untold(seen):
    remaining = iter(seen)
    for step, wanted, holds in _STORY:
        if not any(topic == wanted and holds(message) for topic, message in remaining):
            return step
    return None


def check_that_the_legs_follow_the_feet(rig, folder):
    """They must be stopped by the person, and not by a fault."""

    def attempt():
        with mosquitto_sub(rig, folder / "mosquitto_sub.txt") as read:
            rig.arm()
            try:
                status = rig.wait_with_no_trip(
                    lambda _: not _untold(read()), lambda: f"Not seen: {_untold(read())}."
                )
            except Disturbed:
                _rewind(rig)
                raise
            assert status["safety"]["state"] == "armed"
            return [message for topic, message in read() if topic == "exo"]

    assert max(_knee_deg(state, "left") for state in until_undisturbed(attempt)) > 30


def check_that_an_unplugged_cap_moves_nothing(rig, folder):
    """The same replay, unplugged once armed, until the person has moved their feet and a fault is latched."""

    def has_moved_feet(seen):
        return any(topic == "marker" and message["label"] == "T2" for topic, message in seen)

    def attempt():
        _disturb(rig, "sound")
        _rewind(rig)
        rig.arm()
        _disturb(rig, "unplugged")
        with mosquitto_sub(rig, folder / "unplugged.txt") as read:
            if rig.rest("GET", "/status").json()["exo"]["mode"] != "standing":
                raise Disturbed("the legs set off before the cap was unplugged")
            reasons = rig.wait_until_stopped()["safety"]["reasons"]
            if not any("does not match" in reason for reason in reasons):
                raise Disturbed(reasons)
            wait_until(lambda: has_moved_feet(read()))
            return reasons, read()

    reasons, seen = until_undisturbed(attempt)
    assert "cap is plugged in" in reasons[0]
    assert {message["speed_kmh"] for topic, message in seen if topic == "command"} == {0}
    assert all(_at_rest(message) for topic, message in seen if topic == "exo")
    assert rig.rest("POST", "/safety/reset").is_success
    refusal = rig.rest("POST", "/safety/arm")
    assert refusal.status_code == 409 and "cap is plugged in" in refusal.text
    _disturb(rig, "sound")


def _disturb(rig, cap):
    rig.rest("PATCH", "/config/acquisition", {"disturbance": {"cap": cap}}).raise_for_status()


def _rewind(rig):
    rig.disarm()
    source = rig.rest("GET", "/config/acquisition").json()["source"]
    rig.rest("PATCH", "/config/acquisition", {"source": source}).raise_for_status()
