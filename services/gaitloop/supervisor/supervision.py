"""Weighs all findings, answers the operator, and writes the permit."""

from collections.abc import Iterator

from gaitloop.common.runtime.latest import LatestMessages
from gaitloop.supervisor.findings import Debounce, Finding, of_walking
from gaitloop.supervisor.hardware import check_decoders
from gaitloop.supervisor.joints import JointWatch
from gaitloop.supervisor.latch import Latch
from gaitloop.supervisor.services import Identities, all_silent, check_fitting, check_services, identities
from gaitloop.supervisor.settings import SupervisorSettings
from gaitloop.supervisor.signals import SignalWatch
from gaitloop.supervisor.transfers import Transfers
from gaitloop.supervisor.walking_time import WalkingTime
from gaitloop_proto import topics
from gaitloop_proto.messages import (
    ExoInfo,
    ExoState,
    Fitting,
    Intent,
    OperatorCommand,
    Permit,
    SafetyRequest,
    SafetyState,
    TransferRequest,
)
from gaitloop_proto.messages.control import HOLD_TO_RUN_S
from gaitloop_proto.messages.motion import Pose
from gaitloop_proto.messages.safety import ESTOP_REASON, NO_STRIDE_REASON, StopKind

EXO_TIMEOUT_S = 0.3
COMMAND_TIMEOUT_S = 0.6
TRAJECTORY_TIMEOUT_S = 0.6
STALL_S = 0.3
_ECHO_S = 0.05
_SILENCE = "The supervisor hears no other service. The broker or the network may be down."
_NOT_HELD = "The operator is not holding the hold-to-run control."
_RETURNING = "The legs are returning slowly to standing, and take no command but a stop until then."
_OUTDATED = "The safety state changed while the request was on its way. Look at it, then ask again."


class Supervision:
    """Decides whether the legs may move."""

    def __init__(self, boot_id: str, settings: SupervisorSettings) -> None:
        self.settings = settings
        self.messages = LatestMessages()
        self.latch = Latch(boot_id)
        self.walking_time, self.transfers = WalkingTime(), Transfers(self.latch)
        self.fitting, self.fitting_id = Fitting(), ""
        self.own_problems: list[str] = []
        self.own_warnings: list[str] = []
        self._findings: list[Finding] = []
        self._armed_with: Identities = {}
        self._cleared_stop: str | None = None
        self._joints, self._signals = JointWatch(), SignalWatch()
        self._debounce = Debounce()
        self._reviewed_at = 0.0
        self._hold_is_due = False
        """From arming or resuming until a pause, so that letting go is never blamed for a later fault."""

    def note_exo(self, exo: ExoState, sent_at: float, now: float) -> None:
        self.messages.note(topics.EXO_STATE, exo, sent_at)
        if exo.trip and exo.trip.id != self._cleared_stop:
            self.latch.latch_stop(exo.trip.stop, exo.trip.reason, now)
        if info := self._device(exo):
            self._joints.note(exo, info)
        if self._joints.findings or self._gateway_restarted(exo):
            self.review(now)
        if self.latch.phase == "returning" and exo.mode == "standing":
            self._come_to_rest(now)
        self.transfers.advance(self._is_moving(now), now)

    def note_intent(self, intent: Intent, now: float) -> None:
        """The wearer's own emergency stop needs no protocol and no mapping."""
        if intent.is_stop and (self.latch.is_armed or self._is_moving(now)):
            self.latch.latch_stop(
                "emergency", f"The wearer signalled an emergency stop ({intent.decoder}).", now
            )

    def note_command(self, command: OperatorCommand, now: float) -> None:
        """The fuser can stop neither the return to standing nor a transfer, which follow no command."""
        if command.is_stop and self.latch.phase == "returning":
            self.pause(now)
        elif command.is_stop:
            self.transfers.end(now)

    def review(self, now: float) -> None:
        """Run every check, and latch what stops the legs."""
        self._latch_root_cause(now)
        self._latch_findings(now)

    def must_wait(self, request: SafetyRequest, now: float) -> bool:
        """A reset waits for the gateway's word on the stop, or the gateway's latch would outlive it."""
        unheard = (
            now - EXO_TIMEOUT_S <= self.messages.sent_at(topics.EXO_STATE) < self.latch.changed_at + _ECHO_S
        )
        return request.action == "reset" and self.latch.is_latched and unheard

    def decide(self, request: SafetyRequest, now: float) -> list[str]:
        """Carry out the operator's request, or return why not. A stop is never refused."""
        latch = self.latch
        if request.action == "estop":
            latch.enter("estop", now)
            latch.latch_stop("emergency", ESTOP_REASON, now)
        elif request.action == "pause":
            self.pause(now)
        elif request.action == "disarm":
            if not latch.is_latched:
                latch.enter("disarmed", now)
        elif request.epoch != latch.arming_id:
            return [_OUTDATED]
        elif request.action == "reset" and latch.is_latched:
            exo = self.messages.latest(topics.EXO_STATE)
            self._cleared_stop = exo.trip.id if exo and exo.trip else None
            latch.enter("disarmed", now)
        elif request.action == "resume" and not latch.is_armed:
            return ["The exoskeleton is not armed, so there is no pause to resume."]
        elif (request.action, latch.phase) == ("resume", "paused") or (
            request.action == "arm" and not latch.is_armed
        ):
            return self._permit_motion(now)
        elif request.action == "arm_for_transfers" and (latch.phase == "paused" or not latch.is_armed):
            return self._permit_motion(now, for_transfers=True)
        return []

    def decide_transfer(self, request: TransferRequest, now: float) -> list[str]:
        """Begin to stand up or sit down, or return why not."""
        self.review(now)
        exo = self.messages.latest(topics.EXO_STATE)
        device = self._device(exo) if exo else None
        if not (self.latch.is_armed and exo and device):
            return ["The exoskeleton is not armed."]
        if request.epoch != self.latch.arming_id:
            return [_OUTDATED]
        if refusal := self.transfers.refusal(request, exo, device, self._uses_signal()):
            return [refusal]
        if blockers := self._blockers(now, for_transfers=True):
            return blockers
        self.transfers.begin(request, self.fitting.transfer_s, now)
        return []

    def pause(self, now: float) -> None:
        """Even where nothing may move, the new arming id voids an `arm` or a `resume` that is on its way."""
        if not self.latch.is_latched:
            self.latch.enter("paused" if self.latch.is_armed else "disarmed", now)
            self._hold_is_due = False

    def state(self, now: float) -> SafetyState:
        latch = self.latch
        warnings = [each.reason for each in self._findings if each.stop is None and each.warns]
        will_return = self._is_waiting() and self._pose() == "in-stride" and not self._is_moving(now)
        action = "Resuming" if latch.phase == "paused" else "Arming"
        return SafetyState(
            state=latch.state,
            epoch=latch.arming_id,
            reasons=latch.reasons,
            arm_blockers=self._blockers(now) if self._is_waiting() else [],
            warnings=[_RETURNING, *warnings] if latch.phase == "returning" else warnings,
            paused=latch.phase == "paused",
            arming_notice=f"{action} will move the legs slowly back to standing." if will_return else "",
            returning=latch.phase == "returning",
            transfer=self.transfers.state(now),
            for_transfers=latch.for_transfers and latch.is_armed,
            transfer_blockers=self._blockers(now, for_transfers=True) if self._is_waiting() else [],
        )

    def permit(self) -> Permit:
        exo, transfer = self.messages.latest(topics.EXO_STATE), self.transfers.state(self.latch.changed_at)
        return Permit(
            epoch=self.latch.arming_id,
            order=self.latch.instruction,
            gateway_boot_id=exo.boot_id if exo else "",
            gateway_time_s=exo.time_s if exo else 0.0,
            reason=self.latch.reasons[0] if self.latch.reasons else "",
            cleared_trip=self._cleared_stop,
            return_only=self.latch.phase == "returning",
            transfer=transfer.action if transfer else None,
            transfer_s=self.transfers.duration_s if transfer else 0.0,
        )

    def _latch_root_cause(self, now: float) -> None:
        """A failure of the supervisor's own ends the collecting of causes, so it is judged before them."""
        stalled_s, self._reviewed_at = now - self._reviewed_at, now
        if self.latch.is_armed or self.latch.is_collecting_causes(now):
            if stalled_s > STALL_S:
                self.latch.latch_root_cause(f"The safety supervisor stalled for {stalled_s:.1f} s.", now)
            elif self._hears_nothing(now):
                self.latch.latch_root_cause(_SILENCE, now)

    def _latch_findings(self, now: float) -> None:
        armed, collecting_causes = self.latch.is_armed, self.latch.is_collecting_causes(now)
        legs_are_moving = self._is_moving(now)
        if not (armed or collecting_causes):
            self._armed_with = {}
        self._findings = list(dict.fromkeys(self._check(now)))
        for finding in self._findings:
            is_emergency = finding.stop == "emergency"
            must_latch = armed or collecting_causes or (is_emergency and legs_are_moving)
            is_needless = finding.is_of_walking and self.latch.for_transfers
            if finding.stop and must_latch and not is_needless:
                self.latch.latch_stop(finding.stop, finding.reason, now)

    def _permit_motion(self, now: float, for_transfers: bool = False) -> list[str]:
        """Arming and resuming have the same preconditions."""
        self.review(now)
        if blockers := self._blockers(now, for_transfers):
            return blockers
        self._armed_with, self._hold_is_due = identities(self.messages, for_transfers), True
        self.latch.for_transfers = for_transfers
        if self._pose() == "in-stride":
            self.latch.enter("returning", now)
        else:
            self._come_to_rest(now)
        return []

    def _come_to_rest(self, now: float) -> None:
        self._hold_is_due = not self.latch.for_transfers
        self.latch.enter("paused" if self.latch.for_transfers else "ready", now)

    def _is_waiting(self) -> bool:
        """For the operator to arm or to resume."""
        return self.latch.phase == "paused" or not self.latch.is_armed

    def _blockers(self, now: float, for_transfers: bool = False) -> list[str]:
        findings = (each for each in self._findings if not (for_transfers and each.is_of_walking))
        blockers = [each.reason for each in findings if each.stop or each.blocks_arming]
        if self._is_moving(now):
            blockers.append("The legs are still moving.")
        if self._pose() == "out-of-stride":
            blockers.append(NO_STRIDE_REASON)
        if self.latch.is_latched:
            blockers.insert(0, f"A stop is latched; reset it first. {self.latch.reasons[0]}")
        return blockers

    def _check(self, now: float) -> Iterator[Finding]:
        yield from map(Finding, self.own_problems)
        yield from (Finding(warning, None) for warning in self.own_warnings)
        exo = self.messages.since(topics.EXO_STATE, now - EXO_TIMEOUT_S)
        is_walking = self._is_moving(now) and exo is not None and exo.posture == "upright"
        tired = list(self.walking_time.check(is_walking, self._fitted_settings(), now))
        yield from of_walking(() if self.transfers.is_under_way else tired)
        if self._hears_nothing(now):
            yield Finding(_SILENCE)
            return
        # The effort of a transfer disturbs the signal, on which nothing depends by then.
        uses_signal = self._uses_signal() and not self.transfers.is_under_way
        yield from check_services(self.messages, self._armed_with, uses_signal, now)
        yield from check_fitting(self.messages, self.fitting_id)
        if self.messages.sent_at(topics.COMMAND) < now - COMMAND_TIMEOUT_S:
            yield Finding("No speed command is arriving from the fuser.", is_of_walking=True)
        if uses_signal:
            yield from of_walking(self._signals.check(self.messages, now))
        if exo is None:
            yield Finding("The exoskeleton's state is not arriving from the gateway.")
        else:
            yield from self._check_device(exo, uses_signal, now)

    def _check_device(self, exo: ExoState, uses_signal: bool, now: float) -> Iterator[Finding]:
        info = self._device(exo)
        if self._gateway_restarted(exo):
            yield Finding("The exoskeleton-gateway service restarted while the exoskeleton was armed.")
        if info is None:
            yield Finding("The gateway has not said which device it drives.")
            return
        yield from self._joints.findings
        if "own_gait" in info.abilities and (wish := self._wish_for_steps()):
            yield Finding(f"{wish} needs single steps, but the device {info.device} can only walk or stop.")
        following = self._debounce.lasts("following", exo.epoch is not None, TRAJECTORY_TIMEOUT_S, now)
        if following and self.messages.sent_at(topics.TRAJECTORY) < now - TRAJECTORY_TIMEOUT_S:
            yield Finding("No trajectory is arriving from the gait generator.")
        if not info.simulated:
            yield from of_walking(check_decoders(self.messages, uses_signal))
        if self.settings.hold_to_run or not info.simulated:
            hold = self.messages.since(topics.HOLD_TO_RUN, now - HOLD_TO_RUN_S)
            if hold is None or not hold.held:
                is_due = self._hold_is_due or self.transfers.is_under_way
                stop: StopKind | None = "controlled" if is_due else None
                yield Finding(_NOT_HELD, stop, blocks_arming=True, warns=False)

    def _uses_signal(self) -> bool:
        command = self.messages.latest(topics.COMMAND)
        return command is not None and command.uses_decoders

    def _fitted_settings(self) -> SupervisorSettings:
        longest_s = self.fitting.max_walking_s
        is_shorter = longest_s is not None and longest_s < self.settings.max_walking_s
        return self.settings.model_copy(update={"max_walking_s": longest_s}) if is_shorter else self.settings

    def _wish_for_steps(self) -> str | None:
        command = self.messages.latest(topics.COMMAND)
        if command and command.protocol == "cued":
            return "The cued protocol"
        return (
            "The step command" if command and command.step and command.epoch == self.latch.arming_id else None
        )

    def _device(self, exo: ExoState) -> ExoInfo | None:
        info = self.messages.latest(topics.EXO_INFO)
        return info if info and info.boot_id == exo.boot_id else None

    def _gateway_restarted(self, exo: ExoState) -> bool:
        """Seen on the state itself, so that no permit to move ever echoes a gateway that was not armed."""
        return self.latch.is_armed and exo.boot_id != self._armed_with["exoskeleton-gateway"][0]

    def _pose(self) -> Pose:
        exo = self.messages.latest(topics.EXO_STATE)
        return exo.pose if exo else "standing"

    def _hears_nothing(self, now: float) -> bool:
        return self.messages.sent_at(topics.EXO_STATE) < now - EXO_TIMEOUT_S and all_silent(
            self.messages, now
        )

    def _is_moving(self, now: float) -> bool:
        exo = self.messages.since(topics.EXO_STATE, now - EXO_TIMEOUT_S)
        return exo is not None and exo.mode in ("walking", "stopping")
