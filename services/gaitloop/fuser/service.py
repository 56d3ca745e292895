from gaitloop.common.calibration import FLASH_INTERVAL_S, FLASH_S, design_in, schedule
from gaitloop.common.errors import SettingError, UserError
from gaitloop.common.runtime.service import Service
from gaitloop.fuser.fusion import PAUSED, Fusion, Target
from gaitloop.fuser.presenter import Presenter
from gaitloop.fuser.settings import FuserSettings
from gaitloop_proto import topics
from gaitloop_proto.messages import (
    CalibrationDesign,
    CalibrationPlan,
    Command,
    DecoderCatalogue,
    DecoderState,
    ExoInfo,
    ExoMode,
    Intent,
    OperatorCommand,
    ProtocolRequest,
    ProtocolState,
    SafetyState,
    Stimulus,
)

_SUPERVISOR_SILENCE_S = 1.0
_CUT_SHORT_SHOWN_S = 30.0


class FuserService(Service[FuserSettings]):
    """Publishes the target speed, and runs the cues, trials and calibrations."""

    name = "fuser"
    defaults = FuserSettings()
    uses_fitting = True

    def setup(self) -> None:
        self._fusion, self._presenter = Fusion(self.settings), Presenter(self.bus.boot_id)
        self._published: Target | None = None
        self._announced: tuple[object, ...] = ()
        self._safety_at = self.now()
        self._is_walking = False
        self._cut_short: tuple[float, str] | None = None
        """When a calibration with passive walking had to end, and why."""
        self._catalogue: DecoderCatalogue | None = None
        self.bus.subscribe(topics.CATALOGUE, self._on_catalogue)
        self.bus.subscribe(topics.SAFETY_STATE, self._on_safety)
        self.bus.subscribe(topics.DECODERS, self._on_decoders)
        self.bus.subscribe(topics.INTENT, self._on_intent)
        self.bus.subscribe(topics.OPERATOR_COMMAND, self._on_operator)
        self.bus.subscribe(topics.PROTOCOL_REQUEST, self._on_protocol_request)
        self.bus.subscribe(topics.EXO_INFO, self._on_exo_info)
        self.bus.subscribe(topics.EXO_MODE, self._on_exo)
        self.every(FLASH_INTERVAL_S / 4, self._tick)
        self.every(topics.COMMAND.period_s, self._publish_command)
        self.every(topics.PROTOCOL.period_s, self._announce)

    def apply(self, settings: FuserSettings, touched: frozenset[str]) -> None:
        self._fusion.configure(settings.fitted(self.fitting))
        self._publish_command()

    def fit(self) -> None:
        self.apply(self.settings, frozenset())

    def refusals(self, settings: FuserSettings) -> list[str]:
        if self.settings.min_speed_kmh != settings.min_speed_kmh > settings.max_speed_kmh:
            raise SettingError("min_speed_kmh", "min_speed_kmh must not exceed max_speed_kmh")
        in_force, asked = self._fusion.settings, settings.fitted(self.fitting)
        return (
            (self.settings.quickening_by(settings) or in_force.quickening_by(asked))
            if self.is_armed()
            else []
        )

    def problems(self) -> list[str]:
        needs_locked_legs = self._presenter.is_calibrating and not self._presenter.needs_walking
        return ["A calibration is running; wait for it or cancel it."] if needs_locked_legs else []

    def warnings(self) -> list[str]:
        settings, loaded = self.settings, self._fusion.interpreter.decoders
        gates = {name for gated, gate in settings.gates.items() if gate for name in (gated, gate.decoder)}
        absent = (
            sorted({*settings.mapping, *(settings.starters or ()), *gates} - set(loaded)) if loaded else []
        )
        found = [f"The fuser's settings name the decoder {name}, which is not loaded." for name in absent]
        if self._cut_short and self.now() - self._cut_short[0] < _CUT_SHORT_SHOWN_S:
            found.append(f"The calibration with passive walking ended early, because {self._cut_short[1]}.")
        return found

    def _on_safety(self, safety: SafetyState) -> None:
        self._safety_at = self.bus.sent_at(safety)
        may_move = safety.state == "armed" and not safety.paused
        self._fusion.transfer = safety.transfer
        self._fusion.enter(safety.epoch if may_move else None, self._safety_at, safety.paused)
        self._watch_passive_walking()
        self._publish_changes()

    def _on_catalogue(self, catalogue: DecoderCatalogue) -> None:
        self._catalogue = catalogue

    def _on_decoders(self, state: DecoderState) -> None:
        self._fusion.load(state.decoders)

    def _on_exo_info(self, info: ExoInfo) -> None:
        self._fusion.takes_steps = "own_gait" not in info.abilities

    def _on_exo(self, exo: ExoMode) -> None:
        self._fusion.see(exo, self.bus.sent_at(exo), self.now())
        self._is_walking = exo.mode == "walking"
        self._publish_changes()

    def _on_intent(self, intent: Intent) -> None:
        self._fusion.hear(intent, self.bus.sent_at(intent), self.now())
        self._publish_changes()

    def _on_operator(self, command: OperatorCommand) -> None:
        refusal = self._fusion.operate(command, self.bus.sent_at(command), self.now())
        self._publish_changes()
        self.answer(command, [refusal] if refusal else [], {"speed_kmh": self._fusion.target.speed_kmh})

    def _on_protocol_request(self, request: ProtocolRequest) -> None:
        if request.action in ("calibrate", "cancel"):
            refusal = self._calibrate(request)
            self.beat()
        else:
            refusal = self._fusion.conduct(request, self.bus.sent_at(request), self.now())
        self._tick()
        self.answer(request, [refusal] if refusal else [], self._state().model_dump(mode="json"))

    def _calibrate(self, request: ProtocolRequest) -> str | None:
        if request.action == "cancel" or request.plan is None:
            self._presenter.cancel()
            return None
        try:
            design = design_in(self._catalogue, request.plan.decoder)
            self._check_may_start(request.plan, design)
            self._presenter.calibrate(request.plan, design, self.now())
        except UserError as error:
            return str(error)
        self._cut_short = None
        return None

    def _check_may_start(self, plan: CalibrationPlan, design: CalibrationDesign) -> None:
        if self._presenter.is_calibrating:
            raise UserError("A calibration is running already.")
        if plan.purpose != "passive-walking":
            if self.is_armed():
                raise UserError("A calibration is done with the legs locked; disarm first.")
            return
        schedule(plan, design=design)  # Nobody should be walked for a plan that is then refused.
        if self.settings.protocol != "manual":
            raise UserError("Passive walking needs the protocol `manual`, so that only you move the legs.")
        if self._fusion.is_paused:
            raise UserError(PAUSED)
        if self._fusion.arming_id is None:
            raise UserError("Passive walking is calibrated while the legs walk; arm and start them first.")
        if not self._is_walking:
            raise UserError("Passive walking is calibrated while the legs walk; start them first.")

    def _watch_passive_walking(self) -> None:
        if self._presenter.needs_walking and not (self._fusion.arming_id and self._is_walking):
            why = (
                "the legs stopped"
                if self._fusion.arming_id or self._fusion.is_paused
                else "the exoskeleton is no longer armed"
            )
            self._cut_short = (self.now(), why)
            self._presenter.cancel()

    def _tick(self) -> None:
        now, fusion = self.now(), self._fusion
        if now - self._safety_at > _SUPERVISOR_SILENCE_S:
            fusion.enter(None, now)
        fusion.advance(now)
        self._watch_passive_walking()
        menus = [decoder.menu for decoder in fusion.interpreter.decoders.values() if decoder.menu]
        arming_id = fusion.arming_id if fusion.awaits_a_decision else None
        self._presenter.follow(
            arming_id, self.settings, menus[0] if menus and fusion.uses_decoders else [], now
        )
        if flash := self._presenter.flash(now):
            self.bus.publish(topics.STIMULUS, Stimulus(label=flash, duration_s=FLASH_S))
        if cue := self._presenter.cue(fusion.trials.state(now) if fusion.trials and arming_id else None, now):
            self.bus.publish(topics.CUE, cue)
        self._publish_changes()

    def _publish_changes(self) -> None:
        fusion, calibration = self._fusion, self._presenter.calibration
        if fusion.target is not self._published:
            self._publish_command()
        while fusion.triggers:
            self.bus.publish(topics.TRIGGER, fusion.triggers.pop(0))
        while fusion.wishes:
            self.bus.publish(topics.TRANSFER_WISH, fusion.wishes.pop(0))
        trials = fusion.trials
        gist = (trials and (trials.number, trials.phase, trials.activated), calibration and calibration.state)
        if gist != self._announced:
            self._announced = gist
            self._announce()

    def _publish_command(self) -> None:
        target = self._published = self._fusion.target
        command = Command(
            epoch=self._fusion.arming_id or "",
            speed_kmh=target.speed_kmh,
            max_speed_kmh=self._fusion.settings.max_speed_kmh,
            step=target.step,
            protocol=self._fusion.settings.protocol,
            uses_decoders=self._fusion.uses_decoders,
            evidence=list(target.evidence),
            cause_time_s=target.cause_time_s,
        )
        self.bus.publish(topics.COMMAND, command)

    def _announce(self) -> None:
        self.bus.publish(topics.PROTOCOL, self._state())

    def _state(self) -> ProtocolState:
        trial = self._fusion.trials.state(self.now()) if self._fusion.trials else None
        return ProtocolState(
            protocol=self.settings.protocol, trial=trial, calibration=self._presenter.calibration
        )
