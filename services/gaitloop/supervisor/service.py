import logging
import math
from typing import Any

from gaitloop.common.runtime.service import Service
from gaitloop.supervisor.settings import SupervisorSettings
from gaitloop.supervisor.supervision import Supervision
from gaitloop.supervisor.walking_time_file import WalkingTimeFile
from gaitloop_proto import topics
from gaitloop_proto.messages import (
    ExoState,
    Fitting,
    Heartbeat,
    HoldToRun,
    Intent,
    OperatorCommand,
    SafetyRequest,
    TransferRequest,
    TransferWish,
    VisitState,
)
from gaitloop_proto.topics import Topic

log = logging.getLogger(__name__)

_REVIEW_PERIOD_S = 0.05
_WATCHED: tuple[Topic[Any], ...] = (
    topics.HEARTBEAT,
    topics.STREAM,
    topics.QUALITY,
    topics.DECODERS,
    topics.INTENT,
    topics.TRUST,
    topics.COMMAND,
    topics.TRAJECTORY,
    topics.EXO_INFO,
    topics.HOLD_TO_RUN,
    topics.VISIT,
)


class SupervisorService(Service[SupervisorSettings]):
    """Feeds the supervision, and publishes its state and permits."""

    name = "safety-supervisor"
    defaults = SupervisorSettings()
    uses_fitting = True

    def setup(self) -> None:
        self._supervision = Supervision(self.bus.boot_id, self.settings)
        self._walking_time_file = WalkingTimeFile(self.context, self._supervision.walking_time)
        self._walking_time_file.load()
        self._waiting: list[SafetyRequest] = []
        self._announced: tuple[str, int] | None = None
        self._reviewed_at = self._permit_at = -math.inf
        for topic in _WATCHED:
            self._supervision.messages.follow(self.bus, topic)
        self.bus.subscribe(topics.HEARTBEAT, self._on_heartbeat)
        self.bus.subscribe(topics.HOLD_TO_RUN, self._on_hold)
        self.bus.subscribe(topics.INTENT, self._on_intent)
        self.bus.subscribe(topics.OPERATOR_COMMAND, self._on_command)
        self.bus.subscribe(topics.VISIT, self._on_visit)
        self.bus.subscribe(topics.EXO_STATE, self._on_exo)
        self.bus.subscribe(topics.SAFETY_REQUEST, self._on_request)
        self.bus.subscribe(topics.TRANSFER_REQUEST, self._on_transfer_request)
        self.bus.subscribe(topics.TRANSFER_WISH, self._on_transfer_wish)
        self.every(_REVIEW_PERIOD_S, self._review)
        self.every(topics.SAFETY_STATE.period_s, self._announce)

    def apply(self, settings: SupervisorSettings, touched: frozenset[str]) -> None:
        self._supervision.settings = settings

    def fit(self) -> None:
        self._supervision.fitting, self._supervision.fitting_id = self.fitting or Fitting(), self.fitting_id

    def is_armed(self) -> bool:
        return self._supervision.latch.is_armed

    def warnings(self) -> list[str]:
        return [self._walking_time_file.warning] if self._walking_time_file.warning else []

    def _on_visit(self, visit: VisitState) -> None:
        self._supervision.walking_time.note_wearer(visit.wearer_key)

    def _on_heartbeat(self, heartbeat: Heartbeat) -> None:
        if heartbeat.open_stop:
            self._supervision.latch.inherit(heartbeat.open_stop, self.now())
            self._announce_change()

    def _on_hold(self, hold: HoldToRun) -> None:
        if not hold.held:
            if hold.pause:
                self._supervision.pause(self.now())
            self._review()

    def _on_command(self, command: OperatorCommand) -> None:
        self._supervision.note_command(command, self.now())
        self._announce_change()

    def _on_intent(self, intent: Intent) -> None:
        self._supervision.note_intent(intent, self.now())
        self._announce_change()

    def _on_exo(self, exo: ExoState) -> None:
        self._supervision.note_exo(exo, self.bus.sent_at(exo), self.now())
        self._announce_change()
        # Renewed as the state arrives, which leaves most of the lease to ride out a delay.
        if self.now() - self._permit_at >= 0.75 * topics.PERMIT.period_s:
            self._send_permit()

    def _on_request(self, request: SafetyRequest) -> None:
        self._waiting.append(request)
        self._decide()

    def _on_transfer_request(self, request: TransferRequest) -> None:
        refusals = self._supervision.decide_transfer(request, self.now())
        self._announce_change()
        self.answer(request, refusals)

    def _on_transfer_wish(self, wish: TransferWish) -> None:
        self._supervision.transfers.hear(wish, self.now())
        self._announce_change()

    def _review(self) -> None:
        self._supervision.own_problems = self.all_problems()
        self._supervision.own_warnings = self.all_warnings()
        self._supervision.review(self.now())
        self._reviewed_at = self.now()
        self._announce_change()
        self._decide()
        self._walking_time_file.save_if_due()

    def _decide(self) -> None:
        requests, self._waiting = self._waiting, []
        for request in requests:
            if self._supervision.must_wait(request, self.now()):
                self._waiting.append(request)
                continue
            refusals = self._supervision.decide(request, self.now())
            self._announce_change()
            latch = self._supervision.latch
            self.answer(request, refusals, {"state": latch.state, "paused": latch.phase == "paused"})

    def _announce_change(self) -> None:
        latch = self._supervision.latch
        if self._announced != (latch.arming_id, len(latch.reasons)):
            self._announced = (latch.arming_id, len(latch.reasons))
            self._announce()
            log.info(
                "safety state", extra={"state": latch.state, "phase": latch.phase, "reasons": latch.reasons}
            )

    def _announce(self) -> None:
        self._send_permit()
        self.bus.publish(topics.SAFETY_STATE, self._supervision.state(self.now()))

    def _send_permit(self) -> None:
        # If the checks keep failing to run, nothing may renew the lease.
        checks_are_running = self.now() - self._reviewed_at < 4 * _REVIEW_PERIOD_S
        if checks_are_running or self._supervision.latch.instruction != "move":
            self._permit_at = self.now()
            self.bus.publish(topics.PERMIT, self._supervision.permit())
