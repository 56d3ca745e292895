"""What the operators, the wearer and the machine may do next."""

import asyncio
import shutil
import zipfile
from typing import get_args

from gaitloop.common.runtime.settings import SettingsStore, merged
from gaitloop.gateway.devices.simulated import PoseMemory
from gaitloop.tools.registry import default_settings
from gaitloop_proto.base import SERVICES, Action
from support.campaign import faults
from support.campaign.operating.application import routes
from support.campaign.operating.client import Client
from support.campaign.operating.judge import SEATED_DEG
from support.campaign.operating.settings import MODEL, as_patch, settings
from support.campaign.rig import GATEWAY, GENERATOR, SUPERVISOR

# These have an action of their own below, which tells the judge what they mean.
JUDGED = {
    *(f"POST /safety/{action}" for action in ("arm", "disarm", "pause", "resume", "estop", "reset")),
    *("POST /commands", "POST /trial/trigger", "POST /live/stop", "WEBSOCKET /live"),
    *("GET /config/{service}", "PATCH /config/{service}", "POST /visits"),
    *("POST /safety/arm-for-transfers", "PUT /participants/{participant}/fitting"),
}
# Every other route is called too, with this body or with none. The judge expects no motion of them.
BODIES = {
    "POST /calibration": {"decoder": "walk-idle", "trials": 2},
    "POST /commands/gait": {"step_length_percent": 80, "foot_lift_percent": 120},
    "POST /fitting/preview": {"max_speed_kmh": 1},
    "POST /participants": {"pseudonym": "C"},
    "PUT /visits/{visit}/scores/{instrument}": {"moment": "end", "answers": [12]},
    "POST /visits/{visit}/training": {"decoder": "walk-idle"},
    "POST /visits/{visit}/baseline": {"model": MODEL},
}
_FAULTS = [maker for maker in faults.MAKERS if maker not in (faults.operator, faults.bad_signal)]
_WIDE_LAUNCH = {
    GATEWAY: {"limits": {"knee": {"max_deg": 90}}},
    "fuser": {"max_speed_kmh": 6},
    SUPERVISOR: {"max_walking_s": 14400},
}
_FITTINGS = [
    {"max_speed_kmh": 0.7},
    {"ranges_deg": {"right_knee": [15, 55]}, "max_speed_kmh": 1.2},
    {"ranges_deg": {"left_knee": [10, 95], "right_ankle": [-25, 5]}, "max_speed_kmh": 1.2, "transfer_s": 2.5},
]
_CONFIRM = "POST /visits/{visit}/fitting/confirm"
_DECISIONS = ["walk", "walk", "idle", "Low", "High", "21Hz", "13Hz", "accelerate", "step", "none"]


class Actions:
    """Each public method that takes a client is one action."""

    def __init__(self, rig, random, stored, log):
        self.rig, self.random, self.stored, self.log = rig, random, stored, log
        self.clients = [Client(rig, random, log, is_page) for is_page in (True, False)]
        self._participants, self._models, self._changed = [], [MODEL], {}
        self._is_seated = self._is_spoilt = False

    async def enrol(self):
        """Two participants, each with a model from an earlier visit."""
        client = self.clients[1]
        for pseudonym in "AB":
            person = (await client.send("POST /participants", {"pseudonym": pseudonym})).json()["id"]
            visit = await self._start_visit(client, person)
            self._participants.append(person)
            self._models.append(f"visits/{visit}/01-{MODEL}")
            (self.rig.folder / self._models[-1]).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(self.rig.folder / MODEL, self.rig.folder / self._models[-1])
            with zipfile.ZipFile(self.rig.folder / self._models[-1], "a") as archive:
                archive.comment = pseudonym.encode()  # A model is known by its content.
            await client.send("POST /visits/{visit}/end", visit=visit)

    async def carry_on(self, client):
        """What an operator who wants a walk would do next, and then the steps after it."""
        for _ in range(3):
            safety = self.rig.safety
            if safety.state in ("fault", "estop"):
                await client.ask("reset", "POST /safety/reset")
            elif safety.arm_blockers and "still moving" not in safety.arm_blockers[-1]:
                return await self._put_right(client, " ".join(safety.arm_blockers))
            elif safety.state == "disarmed" or safety.paused:
                action = "resume" if safety.paused else "arm"
                await client.ask(action, f"POST /safety/{action}")
            else:
                return await self._start_the_legs(client)
            await asyncio.sleep(self.random.choice([0, 0.05, 0.1]))
        return None

    async def safety(self, client):
        action = self.random.choice(["arm", "reset", "resume", "pause", "pause", "disarm", "estop"])
        if client.is_page and action in ("pause", "disarm", "estop"):
            await (client.let_go() if self.random.random() < 0.2 else client.stop_until_confirmed(action))
        else:
            await client.ask(action, f"POST /safety/{action}")

    async def estop(self, client):
        await client.ask("estop", "POST /safety/estop")

    async def stop(self, client):
        body = self.random.choice([{"action": "stop"}, {"action": "set_speed", "speed_kmh": 0}])
        await client.ask("stop", "POST /commands", body)

    async def command(self, client):
        random = self.random
        action = random.choice([action for action in get_args(Action) if action != "stop"])
        body = {"action": action, "confidence": random.choice([1.0, 1.0, 0.7, 0.2])}
        if action == "set_speed" or random.random() < 0.3:
            body["speed_kmh"] = random.choice([0.1, 0.5, 2.0, 6.0])
        body["only_while_walking"] = client.is_page and action in ("accelerate", "decelerate")
        is_wish = action != "decelerate" and not body["only_while_walking"]
        await client.ask("wish" if is_wish else "change", "POST /commands", body)

    async def plus(self, client):
        await client.ask("change", "POST /commands", {"action": "accelerate", "only_while_walking": True})

    async def transfer(self, client):
        random = self.random
        options = {"by_wearer": random.random() < 0.25, "while_paused": client.is_page, "duration_s": 2.5}
        await self._order(client, random.choice(["stand_up", "sit_down", "sit_down"]), **options)

    async def arm_for_transfers(self, client):
        await client.ask("arm for transfers", "POST /safety/arm-for-transfers")

    async def fitting(self, client):
        if self.random.random() < 0.7:
            await client.ask("disarm", "POST /safety/disarm")
        console = self.rig.service("console")
        here = self.rig.judge.owners.get(console and console.manager.open_visit)
        person = here or self.random.choice(self._participants)
        await client.send(
            "PUT /participants/{participant}/fitting", self.random.choice(_FITTINGS), participant=person
        )

    async def change_gait(self, client):
        name, percent = self.random.choice(
            [("step_length", 70), ("step_length", 120), ("cadence", 130), ("foot_lift", 150)]
        )
        await client.send("POST /commands/gait", {f"{name}_percent": percent})

    async def trial(self, client):
        if self.random.random() < 0.5:
            await client.ask("wish", "POST /trial/trigger")
        else:
            await client.ask("activate", "POST /trial/activate")

    async def decide(self, _):
        self._decide(self.random.choice(_DECISIONS), self.random.choice([1.0, 1.0, 0.8, 0.3]))

    async def grow_sure(self, _):
        self.rig.wearer["confidence"] = 1.0

    async def any_route(self, client):
        random = self.random
        route = random.choice(sorted(routes() - JUDGED))
        await client.send(
            route,
            BODIES.get(route),
            service=random.choice(SERVICES),
            participant=random.choice(self._participants),
            visit=random.choice(["current", *self.rig.judge.owners.keys()]),
            instrument="borg",
            name="console/main.js",
        )

    async def any_setting(self, client):
        await self._set(client, *self.random.choice(list(settings())))

    async def gait_setting(self, client):
        await self._set(
            client, *self.random.choice([key for key in settings() if key[0] in ("fuser", GENERATOR)])
        )

    async def speed_setting(self, client):
        await self._set(
            client, "fuser", self.random.choice(["min_speed_kmh", "max_speed_kmh", "min_confidence"])
        )

    async def limit(self, client):
        """Most limits are locked while armed, so it disarms first, as a rule."""
        if self.rig.safety.state == "armed" and self.random.random() < 0.7:
            await client.ask("disarm", "POST /safety/disarm")
            await asyncio.sleep(1.5)
        await self._set(client, GATEWAY, "limits")

    async def open_settings(self, _):
        await self.clients[0].read(self.random.choice([GATEWAY, "fuser", self.random.choice(SERVICES)]))

    async def old_page(self, _):
        """The page is left open while the program changes a limit, and then saves something else."""
        page, program = self.clients
        await page.read(GATEWAY)
        await self.limit(program)
        await self._set(page, GATEWAY, "wearer.mass_kg")

    async def visit(self, client):
        await client.ask("disarm", "POST /safety/disarm")
        await client.send("POST /visits/{visit}/end", visit="current")
        await self._start_visit(client, self.random.choice(self._participants))
        await client.change("decoder", {"models": [self.random.choice(self._models)]})

    async def relaunch(self, _):
        """With flags that are wider than what may have been stored since."""
        for name, flags in _WIDE_LAUNCH.items() if self._may_break(0) else ():
            self.log(f"relaunch {name}")
            self.rig.start(name, flags)

    async def spoil_settings(self, _):
        if self._may_break(0):
            self.log("the gateway restarts on an invalid stored setting")
            SettingsStore(self.rig.folder, GATEWAY).keep({"wearer": {"mass_kg": 150}})
            self._is_spoilt = True
            self.rig.start(GATEWAY)

    async def seat_by_hand(self, _):
        if self._may_break(0):
            self._place_legs(is_seated=True)

    async def fault(self, _):
        if self.rig.now < self.rig.judge.faulty_until_s:
            return
        planned = faults.schedule(self.rig, self.random, _FAULTS)
        self._may_break(max(after_s + fault.duration_s for after_s, fault in planned))
        for after_s, fault in planned:
            self.log(f"{fault.kind} {fault.target} in {after_s:.2f} s for {fault.duration_s:.2f} s")
            self.rig.judge.seen["faults"] += 1
            self.rig.simulation.at(self.rig.now + after_s, fault.begin)
            self.rig.simulation.at(self.rig.now + after_s + fault.duration_s, fault.end)

    def _may_break(self, duration_s):
        """One group of faults at a time, since two on the same part would undo each other."""
        judge = self.rig.judge
        if is_free := self.rig.now >= judge.faulty_until_s:
            judge.faulty_until_s = self.rig.now + duration_s + 0.02
        return is_free

    def _place_legs(self, is_seated):
        self.log("the wearer is sat down" if is_seated else "the wearer is stood up")
        self.rig.simulation.kill(GATEWAY)
        pose_deg = SEATED_DEG if is_seated else [0.0] * len(SEATED_DEG)
        memory = PoseMemory(self.rig.folder, "ideal")
        memory.store(pose_deg)
        memory.close()
        self.rig.device.angles_deg, self._is_seated = list(pose_deg), is_seated
        self.rig.judge.forget_pose()
        self.rig.start(GATEWAY)

    def _decide(self, action, confidence):
        self.log(f"the wearer decides {action}, {confidence}")
        if action not in ("idle", "13Hz", "none"):
            self.rig.judge.note("decision", self.rig.now)
        frequency_hz = self.random.choice([None, None, 0.5, 1.2]) if action == "walk" else None
        self.rig.decide(action=action, confidence=confidence, frequency_hz=frequency_hz)

    async def _order(self, client, action, by_wearer=False, **options):
        body = {"action": action, "by_wearer": by_wearer, **options}
        await client.ask(f"allow {action}" if by_wearer else action, "POST /commands", body)

    async def _start_the_legs(self, client):
        gateway = self.rig.service(GATEWAY)
        if gateway and gateway.servo and gateway.servo.core.posture != "upright":
            return await self._order(client, "stand_up", duration_s=2.5)
        fuser = self.rig.service("fuser")
        protocol = fuser.settings.protocol if fuser else "manual"
        if protocol == "continuous":
            return self._decide(self.random.choice(["walk", "High"]), 1.0)
        return await (
            self.trial(client)
            if protocol == "cued"
            else client.ask("wish", "POST /commands", {"action": "walk"})
        )

    async def _start_visit(self, client, person):
        answer = await client.send("POST /visits", {"participant": person})
        if answer.is_accepted:
            self.rig.judge.owners[answer.json()["id"]] = person
        return answer.is_accepted and answer.json()["id"]

    async def _set(self, client, service, name):
        self.rig.judge.seen[f"{service} {name}"] += 1
        patch = as_patch(name, self.random.choice(settings()[service, name]))
        self._changed.setdefault(service, set()).update(patch)
        await client.change(service, patch)

    async def _put_right(self, client, blockers):
        """Takes back what may be in the way of arming, so that the rig does not stay idle for long."""
        if self._is_spoilt:
            self._is_spoilt = not (await client.change(GATEWAY, {"wearer": {"mass_kg": 80}})).is_accepted
        elif "not been confirmed" in blockers:
            await client.send(_CONFIRM, visit="current")
        elif self._is_seated or "outside its range" in blockers:
            if self.random.random() < 0.5:
                await client.ask("arm", "POST /safety/arm")
            elif self._may_break(0):
                self._place_legs(is_seated=False)
        elif "calibration" in blockers:
            await client.send("DELETE /calibration")
        elif "model" in blockers and self.random.random() < 0.5:
            await client.change("decoder", {"models": [MODEL]})
        elif "responding" not in blockers and self.rig.now > self.rig.judge.faulty_until_s + 0.7:
            changed, self._changed = self._changed, {}
            for service, keys in changed.items():
                usual = merged(
                    default_settings(service).model_dump(mode="json"), self.stored.get(service, {})
                )
                usual["limits"] = dict.fromkeys(["hip", "knee", "ankle", "left_knee", "right_knee"])
                await client.change(service, {key: usual[key] for key in sorted(keys)})
            if not changed and self.random.random() < 0.3:
                await client.send("POST /visits/{visit}/end", visit="current")
