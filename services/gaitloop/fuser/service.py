from gaitloop.fuser.cues import alternating_cue
from gaitloop.fuser.fusion import Fusion, Target
from gaitloop.fuser.settings import FuserSettings
from gaitloop.runtime.service import Service
from gaitloop_proto import topics
from gaitloop_proto.messages import Command, Cue, ExoState, Intent, OperatorCommand, SafetyState

_SUPERVISOR_SILENCE_S = 1.0


class FuserService(Service[FuserSettings]):
    name = "fuser"
    defaults = FuserSettings()

    def setup(self) -> None:
        self._fusion = Fusion(self.settings)
        self._published: Target | None = None
        self._exo: ExoState | None = None
        self._cue: Cue | None = None
        self._safety_at = self.now()
        self.bus.subscribe(topics.SAFETY_STATE, self._on_safety)
        self.bus.subscribe(topics.INTENT, self._on_intent)
        self.bus.subscribe(topics.OPERATOR_COMMAND, self._on_operator)
        self.bus.subscribe(topics.EXO_STATE, self._on_exo)
        self.every(topics.COMMAND.period_s, self._tick)

    def apply(self, settings: FuserSettings, touched: frozenset[str]) -> None:
        self._fusion.configure(settings)
        self._publish()

    def _on_safety(self, safety: SafetyState) -> None:
        self._safety_at = self.bus.sent_at(safety)
        self._fusion.enter(safety.epoch if safety.state == "armed" else None, self._safety_at)
        self._publish_change()

    def _on_intent(self, intent: Intent) -> None:
        self._fusion.hear(intent, self.bus.sent_at(intent), self.now())
        self._publish_change()

    def _on_operator(self, command: OperatorCommand) -> None:
        standing = self._exo is not None and self._exo.mode == "standing"
        refusals = self._fusion.operate(command, standing)
        self._publish_change()
        self.answer(command, refusals, {"speed_kmh": self._fusion.target.speed_kmh})

    def _on_exo(self, exo: ExoState) -> None:
        self._exo = exo

    def _tick(self) -> None:
        if self.now() - self._safety_at > _SUPERVISOR_SILENCE_S:
            self._fusion.enter(None, self.now())
        self._fusion.expire(self.now())
        self._publish()
        self._publish_cue()

    def _publish_change(self) -> None:
        if self._fusion.target is not self._published:
            self._publish()

    def _publish(self) -> None:
        target = self._published = self._fusion.target
        command = Command(
            epoch=self._fusion.epoch or "",
            speed_kmh=target.speed_kmh,
            step=target.step,
            protocol=self._fusion.settings.protocol,
            uses_decoders=self._fusion.uses_decoders,
            evidence=list(target.evidence),
            cause_time_s=target.cause_time_s,
        )
        self.bus.publish(topics.COMMAND, command)

    def _publish_cue(self) -> None:
        if self._fusion.epoch is None or self.settings.cue_period_s is None:
            self._cue = None
            return
        cue = alternating_cue(self.now() - self._fusion.armed_at, self.settings.cue_period_s)
        last = self._cue
        if (
            not last
            or cue.index != last.index
            or last.remaining_s - cue.remaining_s >= topics.CUE.period_s - 0.01
        ):
            self._cue = cue
            self.bus.publish(topics.CUE, cue)
