"""The console on the bus. HTTP handlers run in another thread and reach it through `ask` and `tell`."""

import asyncio
import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from gaitloop.common.runtime.latest import LatestMessages
from gaitloop.common.runtime.service import Service
from gaitloop.console.broadcast import PageBroadcast
from gaitloop.console.refusals import Refusal
from gaitloop.console.settings import ConsoleSettings
from gaitloop.console.status import Safety, ServiceHealth, Status, Trust
from gaitloop.console.stops import Stops
from gaitloop.console.visits.manager import VisitManager
from gaitloop_proto import topics
from gaitloop_proto.base import SERVICES, ServiceName
from gaitloop_proto.messages import DecoderState, Reply, Request
from gaitloop_proto.topics import M, Topic

R = TypeVar("R", bound=Request)

_STALE_S = 1.0
_HTTP_HUNG_S = 0.6
_FITTING_S = 3.0
_FITTED: tuple[ServiceName, ...] = (
    "console",
    "fuser",
    "pcpg-generator",
    "exoskeleton-gateway",
    "safety-supervisor",
)


class ConsoleService(Service[ConsoleSettings]):
    """Follows the rig's state for the routes and pages, and relays their requests."""

    name = "console"
    defaults = ConsoleSettings()

    def setup(self) -> None:
        self.messages = LatestMessages()
        self.http_alive_at: float | None = None
        self.config_turns = {name: asyncio.Lock() for name in SERVICES}
        self.preview_turn = asyncio.Lock()
        self._waiting: dict[str, Callable[[Reply], None]] = {}
        followed: tuple[Topic[Any], ...] = (
            topics.HEARTBEAT,
            topics.SAFETY_STATE,
            topics.EXO_INFO,
            topics.EXO_STATE,
            topics.COMMAND,
            topics.PROTOCOL,
            topics.CONFIG,
            topics.TRUST,
            topics.GAIT,
        )
        for topic in followed:
            self.messages.follow(self.bus, topic)
        self.stops = Stops(self.tell, self.recent, self.now)
        self.bus.subscribe(topics.SAFETY_STATE, self.stops.on_safety)
        self.bus.subscribe(topics.DECODERS, self._on_decoders)
        self.bus.subscribe(topics.REPLY, self._on_reply)
        self.pages = PageBroadcast(self.context)
        self.manager = VisitManager(self.context.data_dir)
        self.every(topics.VISIT.period_s, self.announce_visit)

    def warnings(self) -> list[str]:
        of_models = self.manager.owners.warnings(self.messages.latest(topics.DECODERS))
        return [*self.manager.warnings(), *of_models, *self.pages.warnings()]

    def close(self) -> None:
        self.manager.close()

    def announce_visit(self) -> None:
        self.tell(topics.VISIT, self.manager.state)

    def fitting_in_force(self) -> str:
        return self.manager.state.fitting_id

    async def wait_for_the_fitting(self) -> None:
        """Until each service has taken it up or has said why not, so that an arming may follow at once."""
        deadline_s = self.now() + _FITTING_S
        while self.now() < deadline_s:
            beats = (self.recent(topics.HEARTBEAT, name) for name in _FITTED)
            if all(not beat or beat.problems or beat.fitting_id == self.fitting_in_force() for beat in beats):
                return
            await asyncio.sleep(0.02)

    def setting(self, service: ServiceName, name: str) -> float:
        """One of the rig's own numbers."""
        config = self.messages.latest(topics.CONFIG, service)
        if config and isinstance(value := config.values.get(name), int | float):
            return value
        raise Refusal(503, f"The {service} service is not responding, or its {name} is invalid.")

    def problems(self) -> list[str]:
        hung = self.http_alive_at is not None and self.now() - self.http_alive_at > _HTTP_HUNG_S
        own = ["The console is not answering, so its stop button would not work."] if hung else []
        return (
            own
            + self.manager.problems()
            + self.manager.owners.problems(self.messages.latest(topics.DECODERS))
        )

    @property
    def arming_id(self) -> str:
        return self.safety.epoch if self.safety else ""

    def recent(self, topic: Topic[M], key: str = "") -> M | None:
        return self.messages.since(topic, self.now() - _STALE_S, key)

    def is_alive(self, service: ServiceName) -> bool:
        return self.recent(topics.HEARTBEAT, service) is not None

    def boot_id_of(self, service: ServiceName) -> str | None:
        beat = self.messages.latest(topics.HEARTBEAT, service)
        return beat.boot_id if beat else None

    def tell(self, topic: Topic[M], message: M) -> None:
        if message.is_stop:
            self.stops.note()
        self.context.call_soon(partial(self.bus.publish, topic, message, self.now()))

    async def ask(self, topic: Topic[R], timeout_s: float | None, **fields: Any) -> Reply | None:
        """Send a request and wait for its reply; None if there is none in time."""
        request = topic.schema(request_id=secrets.token_hex(8), cause_time_s=self.now(), **fields)
        loop = asyncio.get_running_loop()
        replies: asyncio.Queue[Reply] = asyncio.Queue()

        def hand_over(reply: Reply) -> None:
            loop.call_soon_threadsafe(replies.put_nowait, reply)

        self._waiting[request.request_id] = hand_over
        try:
            self.tell(topic, request)
            with suppress(TimeoutError):
                return await asyncio.wait_for(replies.get(), timeout_s)
            return None
        finally:
            del self._waiting[request.request_id]

    def status(self) -> Status:
        safety, exo, command = (
            self.recent(topics.SAFETY_STATE),
            self.recent(topics.EXO_STATE),
            self.recent(topics.COMMAND),
        )
        loaded = self.recent(topics.DECODERS)
        connected = self.is_alive(self.name)  # Our own heartbeat has made the round trip.
        silence = ["The safety-supervisor service is not responding." if connected else "The broker is down."]
        return Status(
            rig=self.bus.rig,
            broker_connected=connected,
            services={name: self._health(name) for name in SERVICES},
            safety=Safety(**safety.model_dump())
            if safety
            else Safety(state="unknown", reasons=silence, arm_blockers=silence, transfer_blockers=silence),
            device=self.messages.latest(topics.EXO_INFO) if exo else None,
            exo=exo,
            visit=self.manager.open_visit,
            fitting_id=self.manager.state.fitting_id,
            is_fitting_confirmed=self.manager.state.is_confirmed,
            gait=self.messages.since(topics.GAIT, self.now() - 2 * topics.GAIT.period_s),
            target_speed_kmh=command.speed_kmh if command else None,
            trust={each.name: self._trust(each.name) for each in (loaded.decoders if loaded else ())},
        )

    def _trust(self, decoder: str) -> Trust:
        trust = self.recent(topics.TRUST, decoder)
        return Trust(**trust.model_dump()) if trust else Trust(state="unknown")

    def _health(self, service: ServiceName) -> ServiceHealth:
        beat = self.recent(topics.HEARTBEAT, service)
        return ServiceHealth(alive=True, **beat.model_dump()) if beat else ServiceHealth(alive=False)

    def _on_decoders(self, loaded: DecoderState) -> None:
        before = self.problems()
        self.messages.note(topics.DECODERS, loaded, self.bus.sent_at(loaded))
        if self.problems() != before:
            self.beat()

    def _on_reply(self, reply: Reply) -> None:
        self.stops.on_reply(reply.request_id)
        if hand_over := self._waiting.get(reply.request_id):
            hand_over(reply)
