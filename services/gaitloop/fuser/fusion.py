"""Keeps the one target, and decides which intents and commands may change it."""

from dataclasses import dataclass, replace

from gaitloop.fuser.interpreter import Interpreter, Proposal
from gaitloop.fuser.readiness import MotionReadiness
from gaitloop.fuser.settings import FuserSettings
from gaitloop.fuser.speed import next_speed
from gaitloop.fuser.trials import TrialProtocol
from gaitloop_proto.base import Action
from gaitloop_proto.messages import (
    DecoderInfo,
    Evidence,
    ExoMode,
    Intent,
    OperatorCommand,
    ProtocolRequest,
    Transfer,
    TransferWish,
    Trigger,
)

NOT_ARMED = "The exoskeleton is not armed."
PAUSED = "The walk is paused; resume it first."
NOT_FOLLOWING = "The legs are not following yet. Wait until they stand, then ask again."
_NOT_UPRIGHT = {
    "seated": "The person is seated. Stand them up first.",
    "rising": "The person is half way up. They must be standing first.",
    "lowering": "The person is half way down. They must be standing first.",
}
_IN_TRANSFER = "The person is about to stand up or sit down. Stop that first."
_OUTDATED = "It was asked for before the latest stop, or before the legs were ready. Ask again."
_PACE_DEADBAND_KMH = 0.15
"""No rhythm is quite steady. The generator follows what is left by its cadence."""


@dataclass(frozen=True)
class Target:
    """What the legs are asked to do, and why."""

    speed_kmh: float = 0.0
    step: int = 0
    evidence: tuple[Evidence, ...] = ()
    cause_time_s: float | None = None


@dataclass(frozen=True)
class _Applied:
    proposal: Proposal
    at: float
    speed_before_kmh: float


class Fusion:
    """Turns intents and the operator's commands into the target."""

    def __init__(self, settings: FuserSettings) -> None:
        self.settings = settings
        self.interpreter = Interpreter(settings)
        self.target = Target()
        self.arming_id: str | None = None
        """The armed arming id; None while motion is not allowed."""
        self.is_paused = False
        """By the operator. There is then no arming id."""
        self.trials: TrialProtocol | None = None
        self.triggers: list[Trigger] = []
        """Not yet published."""
        self.transfer: Transfer | None = None
        self.wishes: list[TransferWish] = []
        """Not yet published."""
        self.takes_steps = True
        """False for a device that can only walk or stop."""
        self._readiness = MotionReadiness()
        self._steps, self._first_trial = 0, 1
        self._leader: tuple[str, float] | None = None
        self._last: _Applied | None = None
        self._chosen_kmh: float | None = None
        self._untrusted: set[str] = set()
        """The decoders whose latest intent was not trusted. Falling silent does not clear one."""
        self._pacer: str | None = None
        """The decoder whose rhythm sets the speed, until anyone else sets it."""

    @property
    def uses_decoders(self) -> bool:
        """With no model, `cued` runs on manual triggers alone, for familiarisation."""
        protocol = self.settings.protocol
        return protocol == "continuous" or (protocol == "cued" and bool(self.interpreter.decoders))

    @property
    def awaits_a_decision(self) -> bool:
        """Whether cues and menus have a use: the person can walk, or may start a transfer."""
        is_allowed = self.transfer is not None and self.transfer.stage == "allowed"
        return self.arming_id is not None and (is_allowed or self._why_not_upright() is None)

    @property
    def _is_distrusted(self) -> bool:
        """One untrusted decoder is enough, since it may be the one that the wearer would stop with."""
        return bool(self._untrusted) and self.settings.protocol != "manual"

    def load(self, decoders: list[DecoderInfo]) -> None:
        self.interpreter.decoders = {decoder.name: decoder for decoder in decoders}
        self._untrusted.intersection_update(self.interpreter.decoders)

    def configure(self, settings: FuserSettings) -> None:
        self.settings = self.interpreter.settings = settings
        if self.target.speed_kmh > settings.max_speed_kmh:
            self.target = Target(settings.max_speed_kmh, evidence=_own("speed_bounds"))

    def enter(self, arming_id: str | None, now: float, is_paused: bool = False) -> None:
        """Follow the safety state. Nothing that was asked for earlier survives a change of it."""
        if self.trials:
            self._first_trial = self.trials.number + 1  # A pause gives up the trial in progress.
        if not (arming_id or is_paused):
            self._first_trial = 1
        self.is_paused = is_paused
        if arming_id != self.arming_id:
            self.arming_id, self.target = arming_id, Target()
            self._readiness.enter(arming_id, now)
            self._leader = self._last = self._chosen_kmh = self._pacer = None
            self.interpreter.dismiss_all()
            is_cued = arming_id and self.settings.protocol == "cued"
            self.trials = TrialProtocol(self.settings.trial, now, self._first_trial) if is_cued else None

    def see(self, exo: ExoMode, sent_at: float, now: float) -> None:
        self._drop_what_must_wait(sent_at)
        self._readiness.note_exo(exo, sent_at)
        self._drop_what_must_wait(now)

    def advance(self, now: float) -> None:
        self._drop_what_must_wait(now)
        if self.trials and not self.awaits_a_decision:
            self.trials.wait(now)
        elif self.trials:
            self.trials.advance(self._readiness.is_standing, now)
        if self._leader and now - self._leader[1] > self.settings.intent_expiry_s:
            self._act("stop", _own("intent_expired"), None)

    def operate(self, command: OperatorCommand, sent_at: float, now: float) -> str | None:
        """Apply the operator's command, or return why not."""
        if not command.is_stop and (refusal := self._refusal(command, sent_at, now)):
            return refusal
        evidence = Evidence(source="operator", action=command.action, confidence=command.confidence)
        self._act(command.action, (evidence,), command.cause_time_s, command.speed_kmh)
        self._last = None
        if not (self.target.speed_kmh or self.target.step):  # Decelerating to zero is a stop too.
            self._readiness.note_stop(sent_at)
        return None

    def conduct(self, request: ProtocolRequest, sent_at: float, now: float) -> str | None:
        """Apply the operator's part in a trial, or return why not."""
        if self.trials is None:
            if self.settings.protocol != "cued":
                return "The protocol is not `cued`."
            return PAUSED if self.is_paused else NOT_ARMED
        if request.action == "deactivate":
            self.trials.activated = False
            return None
        if request.epoch != self.arming_id:
            return "The request was made before the exoskeleton was last armed or resumed."
        if reason := self._why_not_upright():
            return reason
        if request.action == "activate":
            if not self._readiness.is_following(now):
                return NOT_FOLLOWING
            if sent_at < self._readiness.counts_from:
                return _OUTDATED
            return self.trials.activate(request.trial)
        evidence = (Evidence(source="operator", action="trigger", confidence=1),)
        if self._trigger(self.trials, evidence, request.cause_time_s, sent_at, now):
            return None
        if self._is_distrusted:
            return f"The trigger was recorded and ignored: the {min(self._untrusted)} decoder is paused."
        return "The trigger was recorded and ignored: it needs an activated trial, in its attempt interval."

    def hear(self, intent: Intent, sent_at: float, now: float) -> None:
        """A decision counts only if it was made while it could be met, and while every signal is trusted."""
        if intent.trusted:
            self._untrusted.discard(intent.decoder)
        else:
            self._untrusted.add(intent.decoder)
        if self._is_distrusted:
            self._distrust(intent.cause_time_s)
        if (
            self.transfer
            and self.uses_decoders
            and not self._is_distrusted
            and sent_at >= self._readiness.entered_at
        ):
            return self._hear_in_transfer(self.transfer, intent, sent_at, now)
        if (
            self._is_distrusted
            or self.settings.protocol == "manual"
            or self._must_wait(now)
            or sent_at < self._readiness.counts_from
        ):
            return self.interpreter.dismiss(intent)
        if self._leader and self._leader[0] == intent.decoder:
            self._leader = (intent.decoder, sent_at)
        proposal = self.interpreter.read(intent, sent_at, now)
        if proposal is None:
            return self._keep_pace(intent) if intent.decoder == self._pacer else None
        if self.trials is None:
            self._follow(proposal, intent.cause_time_s, sent_at)
        elif proposal.action in ("step", "walk"):
            self._trigger(self.trials, proposal.evidence, intent.cause_time_s, sent_at, now)
        elif proposal.action == "stop" and not proposal.sustained:  # Relaxing after an attempt is no stop.
            self._act("stop", proposal.evidence, intent.cause_time_s)
        return None

    def _hear_in_transfer(self, transfer: Transfer, intent: Intent, sent_at: float, now: float) -> None:
        """What would start a walk starts the transfer that is allowed, and a deliberate stop ends any."""
        if (proposal := self.interpreter.read(intent, sent_at, now)) is None:
            return
        is_stop = proposal.action == "stop" and not proposal.sustained
        is_start = proposal.action in ("walk", "step", "set_speed") and proposal.may_start
        if is_stop or (is_start and transfer.stage == "allowed"):
            source = {
                "source": intent.decoder,
                "confidence": intent.confidence,
                "cause_time_s": intent.cause_time_s,
            }
            self.wishes.append(TransferWish(epoch=self.arming_id or "", goes_ahead=not is_stop, **source))

    def _why_not_upright(self) -> str | None:
        return _NOT_UPRIGHT.get(self._readiness.posture) or (_IN_TRANSFER if self.transfer else None)

    def _must_wait(self, now: float) -> bool:
        """Only under `continuous` could anyone but the operator undo the operator's stop."""
        is_stop_in_force = self.settings.protocol == "continuous" and not self._readiness.has_stood_since_stop
        return is_stop_in_force or not self._readiness.is_following(now) or self.transfer is not None

    def _drop_what_must_wait(self, now: float) -> None:
        if self.arming_id and self._must_wait(now):
            self._readiness.counts_from = max(self._readiness.counts_from, now)
            if self.target.speed_kmh or self.target.step:
                self._act("stop", _own("not_following"), None)

    def _distrust(self, cause_time_s: float | None) -> None:
        """An activated trial stays so: it still needs a trigger that is made after the pause."""
        self.interpreter.dismiss_all()
        if self.target.speed_kmh or self.target.step:
            evidence = Evidence(source=min(self._untrusted), action="untrusted", confidence=1)
            self.target = Target(0.0, 0, (evidence,), cause_time_s)
            self._leader = self._last = self._pacer = None

    def _keep_pace(self, intent: Intent) -> None:
        speed_kmh, wanted_kmh = self.target.speed_kmh, self.interpreter.paced_kmh(intent)
        if speed_kmh and wanted_kmh and abs(wanted_kmh - speed_kmh) > _PACE_DEADBAND_KMH:
            evidence = Evidence(source=intent.decoder, action=intent.action, confidence=intent.confidence)
            speed_kmh = next_speed(speed_kmh, "set_speed", intent.confidence, wanted_kmh, self.settings)
            self.target = Target(speed_kmh, 0, (evidence,), intent.cause_time_s)

    def _follow(self, proposal: Proposal, cause_time_s: float | None, now: float) -> None:
        speed_kmh = self.target.speed_kmh
        if proposal.action == "stop":
            # Resting is how a step ends, so only a deliberate stop cuts one short.
            if speed_kmh or (self.target.step and not proposal.sustained):
                self._act("stop", proposal.evidence, cause_time_s)
            self._last = _Applied(proposal, now, speed_kmh)
        elif not (speed_kmh or proposal.may_start):
            # The choice of speed waits for the decoder that starts the legs.
            self._chosen_kmh = (
                self._outcome(proposal, self._chosen_kmh or self.settings.walk_speed_kmh) or None
            )
        elif (base_kmh := self._resolve(proposal, now)) is not None and self._is_possible(proposal):
            if proposal.action == "step":
                self._act("step", proposal.evidence, cause_time_s)
            else:
                self.target = Target(self._outcome(proposal, base_kmh), 0, proposal.evidence, cause_time_s)
                self._pacer = proposal.evidence[0].source if proposal.is_paced else None
                if not speed_kmh:
                    self._leader = (proposal.evidence[0].source, now)
            self._last = _Applied(proposal, now, base_kmh)

    def _resolve(self, new: Proposal, now: float) -> float | None:
        """The speed that a proposal acts on; None if it yields to another source's recent one."""
        last, speed_kmh = self._last, self.target.speed_kmh
        if last is None or now - last.at > self.settings.conflict_window_s:
            return speed_kmh
        old = last.proposal
        if old.evidence[0].source == new.evidence[0].source:
            return speed_kmh
        if old.action == "stop":
            return None
        if old.may_start != new.may_start:  # One starts and the other sets the speed: they do not compete.
            return speed_kmh
        if (old.action, old.speed_kmh) == (new.action, new.speed_kmh):  # One wish, seen twice.
            self.target = replace(self.target, evidence=self.target.evidence + new.evidence)
            return None
        if self.settings.conflict == "slower":
            wins = self._outcome(new, last.speed_before_kmh) < speed_kmh
        else:
            wins = new.strength > old.strength
        return last.speed_before_kmh if wins else None

    def _is_possible(self, proposal: Proposal) -> bool:
        return proposal.action != "step" or (
            self.takes_steps and self._readiness.is_standing and not self.target.speed_kmh
        )

    def _outcome(self, proposal: Proposal, speed_kmh: float) -> float:
        preset_kmh = proposal.speed_kmh or self._chosen_kmh
        return next_speed(
            speed_kmh, proposal.action, proposal.evidence[0].confidence, preset_kmh, self.settings
        )

    def _trigger(
        self,
        trials: TrialProtocol,
        evidence: tuple[Evidence, ...],
        cause_s: float | None,
        made_at: float,
        now: float,
    ) -> bool:
        trigger = trials.trigger(evidence[0], made_at, self._readiness.is_standing, now, self._is_distrusted)
        self.triggers.append(trigger.model_copy(update={"cause_time_s": cause_s}))
        if trigger.accepted:
            self._act("step", evidence, cause_s)
        return trigger.accepted

    def _refusal(self, command: OperatorCommand, sent_at: float, now: float) -> str | None:
        if self.arming_id is None:
            return PAUSED if self.is_paused else NOT_ARMED
        if command.epoch != self.arming_id:
            return "The command was given before the exoskeleton was last armed or resumed."
        if reason := self._why_not_upright():
            return reason
        if not self._readiness.is_following(now):
            return NOT_FOLLOWING
        if command.only_while_walking and not self.target.speed_kmh:
            return "That only changes a walk, and the legs are not walking."
        if command.confidence < self.settings.min_confidence:
            return (
                f"Confidence {command.confidence:g} is below the minimum, {self.settings.min_confidence:g}."
            )
        if command.action == "set_speed" and command.speed_kmh is None:
            return "set_speed needs speed_kmh."
        if self.trials:
            return "Under the cued protocol only a trigger in an activated trial moves the legs."
        if self.uses_decoders and not self.target.speed_kmh:
            return "Under the continuous protocol only the decoder starts the legs."
        if command.action == "step" and not self.takes_steps:
            return "This device can only walk or stop; it takes no single steps."
        if command.action == "step" and (self.target.speed_kmh or not self._readiness.is_standing):
            return "A step starts from standing, and the legs are not standing."
        return _OUTDATED if sent_at < self._readiness.counts_from else None

    def _act(
        self,
        action: Action,
        evidence: tuple[Evidence, ...],
        cause_s: float | None,
        preset_kmh: float | None = None,
    ) -> None:
        self._pacer = None
        if action == "step":
            self._steps += 1
            self.target = Target(0.0, self._steps, evidence, cause_s)
            return
        preset_kmh = preset_kmh if action in ("walk", "set_speed") else None
        speed_kmh = next_speed(
            self.target.speed_kmh, action, evidence[0].confidence, preset_kmh, self.settings
        )
        self.target = Target(speed_kmh, 0, evidence, cause_s)
        if not speed_kmh:
            self._leader = None
            self.interpreter.dismiss_all()
        if self.trials:
            self.trials.activated = False


def _own(action: str) -> tuple[Evidence, ...]:
    return (Evidence(source="fuser", action=action, confidence=1),)
