"""Keeps the one target, and decides which intents and commands may change it."""

from dataclasses import dataclass, replace

from gaitloop.fuser.interpreter import Interpreter, Proposal
from gaitloop.fuser.settings import FuserSettings
from gaitloop.fuser.speed import bounded, next_speed
from gaitloop.fuser.trials import Trials
from gaitloop_proto.base import Action
from gaitloop_proto.messages import DecoderInfo, Evidence, Intent, OperatorCommand, ProtocolRequest, Trigger

NOT_ARMED = "The exoskeleton is not armed."
_PACE_DEADBAND_KMH = 0.15
"""No rhythm is quite steady. The generator follows what is left by its cadence."""


@dataclass(frozen=True)
class Target:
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
    def __init__(self, settings: FuserSettings) -> None:
        self.settings = settings
        self.interpreter = Interpreter(settings)
        self.target = Target()
        self.epoch: str | None = None
        """The armed epoch; None while motion is not allowed."""
        self.trials: Trials | None = None
        self.triggers: list[Trigger] = []
        """Not yet published."""
        self.standing = False
        self.takes_steps = True
        """False for a device that can only walk or stop."""
        self._armed_at, self._steps = 0.0, 0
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
    def _is_paused(self) -> bool:
        """One untrusted decoder is enough, since it may be the one that the wearer would stop with."""
        return bool(self._untrusted) and self.settings.protocol != "manual"

    def load(self, decoders: list[DecoderInfo]) -> None:
        self.interpreter.decoders = {decoder.name: decoder for decoder in decoders}
        self._untrusted.intersection_update(self.interpreter.decoders)

    def configure(self, settings: FuserSettings) -> None:
        self.settings = self.interpreter.settings = settings
        speed_kmh = self.target.speed_kmh
        if speed_kmh and bounded(speed_kmh, settings) != speed_kmh:
            self.target = Target(bounded(speed_kmh, settings), evidence=_own("speed_bounds"))

    def enter(self, epoch: str | None, now: float) -> None:
        """Follow the safety state. Nothing that was asked for earlier survives a change of it."""
        if epoch != self.epoch:
            self.epoch, self._armed_at, self.target = epoch, now, Target()
            self._leader = self._last = self._chosen_kmh = self._pacer = None
            self.interpreter.close_gates()
            self.trials = (
                Trials(self.settings.trial, now) if epoch and self.settings.protocol == "cued" else None
            )

    def advance(self, now: float) -> None:
        if self.trials:
            self.trials.advance(self.standing, now)
        if self._leader and now - self._leader[1] > self.settings.intent_expiry_s:
            self._act("stop", _own("intent_expired"), None)

    def operate(self, command: OperatorCommand, now: float) -> str | None:
        """Apply the operator's command, or return why not."""
        if not command.is_stop and (refusal := self._refusal(command)):
            return refusal
        evidence = Evidence(source="operator", action=command.action, confidence=command.confidence)
        self._act(command.action, (evidence,), command.cause_time_s, command.speed_kmh)
        # No decoder may undo the operator's stop at once.
        stop = Proposal("stop", None, (evidence,), 1, may_start=True, sustained=False)
        self._last = _Applied(stop, now, 0) if command.is_stop else None
        return None

    def conduct(self, request: ProtocolRequest, sent_at: float, now: float) -> str | None:
        """Apply the operator's part in a trial, or return why not."""
        if self.trials is None:
            return "The protocol is not `cued`." if self.settings.protocol != "cued" else NOT_ARMED
        if request.action == "deactivate":
            self.trials.activated = False
            return None
        if request.epoch != self.epoch:
            return "The request was made before the exoskeleton was last armed."
        if request.action == "activate":
            return self.trials.activate(request.trial)
        evidence = (Evidence(source="operator", action="trigger", confidence=1),)
        if self._trigger(self.trials, evidence, request.cause_time_s, sent_at, now):
            return None
        if self._is_paused:
            return f"The trigger was recorded and ignored: the {min(self._untrusted)} decoder is paused."
        return "The trigger was recorded and ignored: it needs an activated trial, in its attempt interval."

    def hear(self, intent: Intent, sent_at: float, now: float) -> None:
        """A decision counts only if it was made after arming, and while every decoder's signal is trusted."""
        if intent.trusted:
            self._untrusted.discard(intent.decoder)
        else:
            self._untrusted.add(intent.decoder)
        if self._is_paused:
            self._pause(intent.cause_time_s)
        if (
            self._is_paused
            or self.epoch is None
            or self.settings.protocol == "manual"
            or sent_at < self._armed_at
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

    def _pause(self, cause_time_s: float | None) -> None:
        """An activated trial stays so: it still needs a trigger that is made after the pause."""
        self.interpreter.close_gates()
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
        return proposal.action != "step" or (self.takes_steps and self.standing and not self.target.speed_kmh)

    def _outcome(self, proposal: Proposal, speed_kmh: float) -> float:
        preset_kmh = proposal.speed_kmh or self._chosen_kmh
        return next_speed(
            speed_kmh, proposal.action, proposal.evidence[0].confidence, preset_kmh, self.settings
        )

    def _trigger(
        self,
        trials: Trials,
        evidence: tuple[Evidence, ...],
        cause_s: float | None,
        made_at: float,
        now: float,
    ) -> bool:
        trigger = trials.trigger(evidence[0], made_at, self.standing, now, self._is_paused)
        self.triggers.append(trigger.model_copy(update={"cause_time_s": cause_s}))
        if trigger.accepted:
            self._act("step", evidence, cause_s)
        return trigger.accepted

    def _refusal(self, command: OperatorCommand) -> str | None:
        if self.epoch is None:
            return NOT_ARMED
        if command.epoch != self.epoch:
            return "The command was given before the exoskeleton was last armed."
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
        if command.action == "step" and (self.target.speed_kmh or not self.standing):
            return "A step starts from standing, and the legs are not standing."
        return None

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
        if self.trials:
            self.trials.activated = False


def _own(action: str) -> tuple[Evidence, ...]:
    return (Evidence(source="fuser", action=action, confidence=1),)
