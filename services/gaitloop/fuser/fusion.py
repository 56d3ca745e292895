"""Keeps the one target, and decides which intents and commands may change it."""

from dataclasses import dataclass

from gaitloop.fuser.settings import FuserSettings
from gaitloop.fuser.speed import bounded, next_speed
from gaitloop_proto.base import Action
from gaitloop_proto.messages import Evidence, Intent, OperatorCommand

_ACTIONS: dict[str, Action] = {"walk": "walk", "idle": "stop"}


@dataclass(frozen=True)
class Target:
    speed_kmh: float = 0.0
    step: int = 0
    evidence: tuple[Evidence, ...] = ()
    cause_time_s: float | None = None


class Fusion:
    def __init__(self, settings: FuserSettings) -> None:
        self.settings = settings
        self.target = Target()
        self.epoch: str | None = None
        """The armed epoch; None while motion is not allowed."""
        self.armed_at = 0.0
        self._steps = 0
        self._spent: dict[str, tuple[str, int]] = {}
        self._heard_at: dict[str, float] = {}

    @property
    def uses_decoders(self) -> bool:
        return self.settings.protocol != "manual"

    def configure(self, settings: FuserSettings) -> None:
        self.settings = settings
        speed_kmh = self.target.speed_kmh
        if speed_kmh and bounded(speed_kmh, settings) != speed_kmh:
            evidence = Evidence(source="fuser", action="speed_bounds", confidence=1)
            self.target = Target(bounded(speed_kmh, settings), evidence=(evidence,))

    def enter(self, epoch: str | None, now: float) -> None:
        """Follow the safety state. Nothing that was asked for earlier survives a change of it."""
        if epoch != self.epoch:
            self.epoch, self.armed_at, self.target = epoch, now, Target()
            self._heard_at.clear()

    def operate(self, command: OperatorCommand, standing: bool) -> list[str]:
        """Apply the operator's command, or return why not."""
        if not command.is_stop and (refusal := self._refusal(command, standing)):
            return [refusal]
        evidence = Evidence(source="operator", action=command.action, confidence=command.confidence)
        if command.action == "step":
            self._steps += 1
            self.target = Target(0.0, self._steps, (evidence,), command.cause_time_s)
        else:
            self._act(command.action, evidence, command.cause_time_s, command.speed_kmh)
        return []

    def hear(self, intent: Intent, sent_at: float, now: float) -> None:
        """A decision moves the legs once, and only if it was made after arming. A stop always counts."""
        decision = (intent.boot_id, intent.decision)
        action = _ACTIONS.get(intent.action)
        if self.epoch is None or not self.uses_decoders or sent_at < self.armed_at:
            self._spent[intent.decoder] = decision
            return
        evidence = Evidence(source=intent.decoder, action=intent.action, confidence=intent.confidence)
        if action == "stop":
            self._heard_at.pop(intent.decoder, None)
            if self.target.speed_kmh:
                self._act("stop", evidence, intent.cause_time_s)
        elif action and now - sent_at <= self.settings.intent_expiry_s:
            self._heard_at[intent.decoder] = sent_at
            if (
                intent.confidence >= self.settings.min_confidence
                and self._spent.get(intent.decoder) != decision
            ):
                self._spent[intent.decoder] = decision
                self._act(action, evidence, intent.cause_time_s)

    def expire(self, now: float) -> None:
        for decoder, heard_at in list(self._heard_at.items()):
            if now - heard_at > self.settings.intent_expiry_s:
                del self._heard_at[decoder]
                self._act("stop", Evidence(source="fuser", action="intent_expired", confidence=1), None)

    def _refusal(self, command: OperatorCommand, standing: bool) -> str | None:
        if self.epoch is None:
            return "The exoskeleton is not armed."
        if command.epoch != self.epoch:
            return "The command was given before the exoskeleton was last armed."
        if command.confidence < self.settings.min_confidence:
            return (
                f"Confidence {command.confidence:g} is below the minimum, {self.settings.min_confidence:g}."
            )
        if command.action == "set_speed" and command.speed_kmh is None:
            return "set_speed needs speed_kmh."
        if self.uses_decoders and not self.target.speed_kmh:
            return f"Under the {self.settings.protocol} protocol only the decoder starts the legs."
        if command.action == "step" and (self.target.speed_kmh or not standing):
            return "A step starts from standing, and the legs are not standing."
        return None

    def _act(
        self, action: Action, evidence: Evidence, cause_time_s: float | None, preset_kmh: float | None = None
    ) -> None:
        preset_kmh = preset_kmh if action in ("walk", "set_speed") else None
        speed_kmh = next_speed(self.target.speed_kmh, action, evidence.confidence, preset_kmh, self.settings)
        self.target = Target(speed_kmh, 0, (evidence,), cause_time_s)
