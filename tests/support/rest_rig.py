"""Every service on the simulated clock, used through the console's real routes."""

import asyncio

from gaitloop_proto import topics
from support.campaign.operating import application
from support.campaign.rig import GATEWAY, Rig

STIFF_KNEE = {
    "mass_kg": 62,
    "thigh_m": 0.39,
    "shank_m": 0.38,
    "ranges_deg": {"right_knee": [15, 55]},
    "max_speed_kmh": 1.2,
}


class RestRig(Rig):
    def __init__(self, folder, gateway=(), **settings):
        quiet = {"acquisition": {"source": "none"}, "recorder": {"enabled": False}}
        self.states = []
        super().__init__(folder, quiet | settings | {GATEWAY: {"device": "ideal", **dict(gateway)}})
        self.loop = application.SimulatedLoop(self.simulation)
        self.simulation.watch(topics.EXO_STATE, self.states.append)
        self.run(1.2)

    @property
    def exo(self):
        return self.states[-1]

    def start(self, name, settings=None):
        if name == GATEWAY and settings and settings["device"] == "sim":
            self._probe = lambda: None  # Only `ideal` shows its angles.
        super().start(name, settings)
        if name == "console":
            application.application().state.console = self.service(name)

    def rest(self, method, route, body=None, **headers):
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        task = self.loop.create_task(application.request(method, application.API + route, body, headers))
        while not task.done():
            self.loop.run_what_is_due()
            self.simulation.run(0.002)
        return task.result()

    def do(self, route, body=None, method="POST"):
        answer = self.rest(method, route, body)
        assert answer.is_accepted, answer.content
        return answer.json() if answer.content else None

    def refusal(self, route, body=None, method="POST", status=409):
        answer = self.rest(method, route, body)
        assert answer.status == status, answer.content
        return answer.json()["detail"]

    def enrol(self, pseudonym, fitting=None):
        person = self.do("/participants", {"pseudonym": pseudonym})["id"]
        if fitting is not None:
            self.do(f"/participants/{person}/fitting", fitting, "PUT")
        return person

    def begin_visit(self, fitting=None, pseudonym="A"):
        person = self.enrol(pseudonym, fitting)
        self.do("/visits", {"participant": person})
        self.do("/visits/current/fitting/confirm")
        return person

    def arm(self):
        """And waits for any return to standing."""
        self.do("/safety/arm")
        assert self.run(8, until=lambda: not self.safety.returning)
        self.run(0.1)

    def order(self, action, **fields):
        return self.do("/commands", {"action": action, **fields})

    def come_to_rest(self, patience_s=15):
        def is_at_rest():
            return self.exo.mode in ("standing", "held") and not self.safety.transfer

        self.run(0.1)
        assert self.run(patience_s, until=is_at_rest), self.safety
        self.run(0.1)
        return self.exo.posture

    def close(self):
        for task in asyncio.all_tasks(self.loop):
            task.cancel()
        self.loop.close()
        self.simulation.close()
