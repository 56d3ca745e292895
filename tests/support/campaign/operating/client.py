"""One of the two application. It tells the judge what it asks, and what it is answered."""

import asyncio
import math

from gaitloop.common.runtime.settings import merged
from support.campaign.operating import application
from support.campaign.operating.application import API, Answer
from support.campaign.operating.judge import bounds_in
from support.campaign.rig import SUPERVISOR

_PAGE_REPEAT_S, _PAGE_REPEATS = 0.25, 12
_OUTSIDE_API = ("/", "/display", "/sign-in", "/healthz", "/openapi.json", "/assets/{name:path}")


class Client:
    """A page says which state and settings its operator saw. A program, like `curl`, says neither.

    So a program's request counts as made when it arrives, and a page's when its operator made it.
    """

    def __init__(self, rig, random, log, is_page):
        self.rig, self.random, self.log, self.is_page = rig, random, log, is_page
        self.views = {}
        """The answer to the last reading of each service's settings, however old."""

    async def send(self, route, body=None, headers=None, **names):
        """Straight to the console, unless it is dead."""
        rig, (method, path) = self.rig, route.split()
        if "console" not in rig.simulation.processes:
            return Answer()
        path = path if path in _OUTSIDE_API else API + path
        path = path.replace(":path", "").format(**names)
        is_live = method == "WEBSOCKET"
        work = (
            application.converse(body) if is_live else application.request(method, path, body, headers or {})
        )
        rig.serving.append(task := asyncio.ensure_future(work))
        sent_s = rig.now
        await asyncio.wait([task])
        rig.serving.remove(task)
        answer = Answer() if task.cancelled() else task.result()
        rig.judge.seen[route] += 1
        who = "page" if self.is_page else "program"
        self.log(
            f"{who} {method} {path} {body or ''} of {sent_s:.2f}: {answer.status} {answer.content[:150]}"
        )
        return answer

    async def ask(self, kind, route, body=None):
        """Perhaps late, and perhaps twice."""
        made_s, console = self.rig.now, self.rig.service("console")
        is_stop = kind in ("estop", "disarm", "pause", "stop")
        is_dated = self.is_page and console and not is_stop
        headers = {"gaitloop-seen": str(console.now())} if is_dated else {}
        for _ in range(1 + (self.random.random() < 0.1)):
            await self._dawdle()
            ask = self.rig.judge.note(self._meaning(kind), made_s if is_dated else self.rig.now)
            answer = await self.send(route, body, headers)
            ask.is_refused = answer.is_refused
            if answer.is_accepted and is_stop:
                self.rig.judge.accept(ask)
            elif answer.is_accepted and kind in ("wish", "change") and route == "POST /commands":
                ask.speed_kmh = answer.json()["speed_kmh"] or math.inf  # A step has no speed.

    async def stop_until_confirmed(self, action):
        """As the pages do: over the WebSocket, and then again and again by request."""
        stop = {"action": action, "id": f"{self.random.getrandbits(64):016x}"}
        await self._dawdle()
        ask = self.rig.judge.note(action, self.rig.now)
        await self.send("WEBSOCKET /live", [{"say": "stop", "stop": stop}])
        for _ in range(_PAGE_REPEATS):
            await asyncio.sleep(0.02)
            answer = await self.send("POST /live/stop", stop)
            if answer.is_accepted and answer.json()["is_confirmed"]:
                return self.rig.judge.accept(ask)
            await asyncio.sleep(_PAGE_REPEAT_S)
        return None

    async def let_go(self):
        """Nothing answers this, so it counts as accepted only on a sound rig."""
        judge, console = self.rig.judge, self.rig.service("console")
        words = [
            {"say": "hold", "time_s": console.now() if console else 0},
            {"say": "release", "pause": True},
        ]
        ask = judge.note("pause", self.rig.now)
        await self.send("WEBSOCKET /live", words)
        await asyncio.sleep(0.02)
        if not judge.delay_s:
            judge.accept(ask)

    async def read(self, service):
        answer = await self.send("GET /config/{service}", service=service)
        if answer.is_accepted:
            self.views[service] = answer

    async def change(self, service, patch):
        """A page may send back all that it saw, but it means to change only the patch."""
        body, headers, limits = patch, {}, self.rig.judge.limits
        if self.is_page and (view := self.views.pop(service, None)):
            body, headers = merged(view.json(), patch), {"if-match": view.headers["etag"]}
        await self._dawdle()
        bounds = bounds_in(service, patch)
        for key, value in bounds.items():
            limits[key].pending.append(value)
        answer = await self.send("PATCH /config/{service}", body, headers, service=service)
        for key, value in bounds.items():
            limits[key].settle(value, answer)
        return answer

    async def _dawdle(self):
        if self.random.random() < 0.15:
            await asyncio.sleep(self.random.uniform(0, 2))

    def _meaning(self, kind):
        """Arming a rig that is armed already lifts no pause."""
        supervisor = self.rig.service(SUPERVISOR)
        is_idle = kind == "arm" and not self.rig.judge.delay_s and supervisor.is_armed()
        return "nothing" if is_idle else kind
