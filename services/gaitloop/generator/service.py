"""Follows the fuser's command, and keeps the gateway supplied with a plan that ends standing."""

import math
import sys
from typing import Literal

import numpy as np

from gaitloop.common.errors import SettingError, UserError
from gaitloop.common.runtime.service import Service
from gaitloop.common.text import spoken
from gaitloop.generator.command_filter import CommandFilter
from gaitloop.generator.gait_maker import GaitMaker, positioned_joints
from gaitloop.generator.pace import SLOWEST_KMH
from gaitloop.generator.profile import default_profile, load_profile
from gaitloop.generator.recipe import profile_of
from gaitloop.generator.settings import AUTO, GAIT_SETTINGS, GeneratorSettings
from gaitloop.generator.tracking import Tracker
from gaitloop_proto import topics
from gaitloop_proto.base import JOINTS
from gaitloop_proto.messages import (
    Command,
    DecoderState,
    ExoInfo,
    ExoMode,
    GaitEvent,
    GaitPhase,
    LegPose,
    Trajectory,
)

FOLLOW_S = 0.15
_OLDEST_STRIKE_S = 0.4
_SWITCH_INTERVAL_S = 0.0003
"""How long the thread that makes a gait can keep a plan waiting, each time."""


class GeneratorService(Service[GeneratorSettings]):
    """Steps the walker, and publishes its plans."""

    name = "pcpg-generator"
    defaults = GeneratorSettings()
    uses_fitting = True

    def setup(self) -> None:
        sys.setswitchinterval(_SWITCH_INTERVAL_S)
        self._commands = CommandFilter()
        self._gaits = GaitMaker(self)
        self._walker = self._gaits.walker
        self._planned_s = -math.inf
        self._phased: list[str] = []
        self._posed: list[str] = []
        self._tracker: Tracker | None = None
        self.bus.subscribe(topics.COMMAND, self._on_command)
        self.bus.subscribe(topics.EXO_MODE, self._on_exo_mode)
        self.bus.subscribe(topics.EXO_INFO, self._on_exo_info)
        self.bus.subscribe(topics.GAIT_EVENT, self._on_gait_event)
        self.bus.subscribe(topics.PHASE, self._on_phase)
        self.bus.subscribe(topics.POSE, self._on_pose)
        self.bus.subscribe(topics.DECODERS, self._on_decoders)
        self.every(topics.TRAJECTORY.period_s, self._replan)

    def apply(self, settings: GeneratorSettings, touched: frozenset[str]) -> None:
        if "heel_strike_reset" in touched and (refusal := self._hard_reset_refusal(settings)):
            raise SettingError("heel_strike_reset", refusal)
        if "profile" in touched:
            path = settings.profile
            try:
                self._gaits.profile = (
                    load_profile(self.context.data_dir / path) if path else default_profile()
                )
            except UserError as error:
                raise SettingError("profile", str(error)) from None
        if touched & GAIT_SETTINGS:
            self._gaits.settings = settings
            self._gaits.forget_changes()
            self._refit()

    def fit(self) -> None:
        profile_of(self.fitting)
        self._gaits.forget_changes()
        self._refit()

    def fitting_in_force(self) -> str:
        return self._gaits.fitting_id

    def refusals(self, settings: GeneratorSettings) -> list[str]:
        return self.settings.quickening_by(settings) if self.is_armed() else []

    def problems(self) -> list[str]:
        envelope = self._gaits.walker.envelope
        if self._gaits.recipe and not envelope.top_pace_kmh:
            if self._gaits.recipe.fitting:
                return ["The fitting allows no safe step on this rig. Open it to see what would be enough."]
            return [f"This gait cannot be walked at any speed within {envelope.bottleneck}."]
        refusal = self._hard_reset_refusal(self._gaits.settings)
        return [refusal] if refusal else []

    def warnings(self) -> list[str]:
        envelope, warnings = self._gaits.walker.envelope, []
        if self._gaits.recipe is None and self._commands.arming_id is not None:
            warnings.append("The device has not reported its limits, so the legs stay standing.")
        if 0 < envelope.top_speed_kmh < envelope.adjustments.speed_kmh(self._commands.speed_kmh(self.now())):
            warnings.append(
                f"The speed is held to {envelope.top_speed_kmh:.2f} km/h by {envelope.bottleneck}."
            )
        if envelope.may_drag:
            warnings.append("With this gait and these joint ranges, a swinging foot may drag.")
        if self._gaits.settings.angle_tracking and self._followed not in self._posed:
            warnings.append("Angle tracking is on, but no decoder that is followed gives joint angles.")
        return warnings

    @property
    def _followed(self) -> str | None:
        chosen = self._gaits.settings.phase_decoder
        return next(iter(self._phased), None) if chosen == AUTO else chosen

    def _heeds(self, decoder: str) -> bool:
        """Under the operator's control, a decoder counts only if it was chosen by name."""
        is_wanted = self._gaits.settings.phase_decoder != AUTO or self._commands.uses_decoders(self.now())
        return decoder == self._followed and is_wanted

    def _hard_reset_refusal(self, settings: GeneratorSettings) -> str | None:
        if not (settings.resets_hard and (positioned := positioned_joints(self._gaits.device))):
            return None
        return (
            f"A hard reset would jerk the {spoken(positioned[0])}, which is under position "
            "control. Set heel_strike_reset to soft or off."
        )

    def _on_decoders(self, state: DecoderState) -> None:
        self._phased = [decoder.name for decoder in state.decoders if decoder.gives_phase]
        self._posed = [decoder.name for decoder in state.decoders if decoder.gives_pose]
        if self._gaits.follows_a_decoder != (self._followed is not None):
            self._refit()

    def _refit(self) -> None:
        self._gaits.follows_a_decoder = self._followed is not None
        self._gaits.refit()

    def _on_exo_info(self, info: ExoInfo) -> None:
        before, self._gaits.device = self._gaits.device, info
        if before is None or _gist(before) != _gist(info):
            self._gaits.refit()
            self.beat()

    def _on_gait_event(self, event: GaitEvent) -> None:
        if (
            event.kind != "heel_strike"
            or self._gaits.settings.heel_strike_reset == "off"
            or event.cause_time_s is None
        ):
            return
        age_s = self.now() - self.bus.sent_at(event) + event.time_s - event.cause_time_s
        if -_OLDEST_STRIKE_S < age_s < _OLDEST_STRIKE_S and self._walker is self._gaits.walker:
            self._catch_up(self.now())
            self._walker.heel_strike(event.side, age_s)
            self._replan()

    def _on_phase(self, signal: GaitPhase) -> None:
        # The next plan is soon enough for a correction that takes a second or more.
        age_s = self._planned_s - self.bus.sent_at(signal)
        if self._heeds(signal.decoder) and age_s > -FOLLOW_S:
            self._walker.phase_signal(signal.phase, signal.frequency_hz, signal.confidence, age_s)

    def _on_pose(self, pose: LegPose) -> None:
        if self._tracker and self._heeds(pose.decoder):
            self._tracker.observe(pose, self.bus.sent_at(pose) - pose.age_s)

    def _on_exo_mode(self, state: ExoMode) -> None:
        if state.epoch != self._commands.arming_id:
            self._commands.begin(state.epoch)
            self._walker.halt()
            self._tracker = None
            self._replan()

    def _on_command(self, command: Command) -> None:
        if self._commands.take(command, self.now()):
            self._replan(command.cause_time_s)

    def _replan(self, cause_time_s: float | None = None) -> None:
        if self._commands.arming_id is None:
            return
        now = self.now()
        self._catch_up(now)
        mode = self._obey(now)
        plan = self._walker.plan(FOLLOW_S)
        if self._tracker:
            plan = self._tracker.steer(plan, now, FOLLOW_S, self._walker.is_striding)
            if self._tracker.is_idle and mode == "standing":
                self._tracker = None
            elif mode == "standing":
                mode = "stopping"
        elif (
            self._gaits.settings.angle_tracking
            and self._gaits.recipe
            and self._gaits.recipe.limits
            and mode == "walking"
        ):
            self._tracker = Tracker(
                self._gaits.recipe.limits,
                self._gaits.settings.tracking_range_deg,
                self._walker.envelope.shape,
            )
        trajectory = Trajectory(
            cause_time_s=cause_time_s,
            epoch=self._commands.arming_id,
            mode=mode,
            follow_s=FOLLOW_S,
            interval_s=plan.interval_s,
            angles_deg=dict(zip(JOINTS, (np.round(plan.angles_deg, 3) + 0.0).tolist(), strict=True)),
            speeds_kmh=np.round(plan.speeds_kmh, 3).tolist(),
            phases=np.round(plan.phases, 4).tolist(),
        )
        self.bus.publish(topics.TRAJECTORY, trajectory, time_s=now)

    def _catch_up(self, now: float) -> None:
        elapsed_s, self._planned_s = now - self._planned_s, now
        self._walker.advance(min(elapsed_s, FOLLOW_S))
        if elapsed_s > FOLLOW_S:  # We were held up, and the gateway has begun the stop in our last plan.
            self._walker.stop()
            self._walker.advance(elapsed_s - FOLLOW_S)

    def _obey(self, now: float) -> Literal["standing", "walking", "stopping"]:
        if self._walker.is_standing:
            self._walker = self._gaits.walker
        walker, commands = self._walker, self._commands
        # A new profile or new limits can be taken up only standing.
        outdated = walker is not self._gaits.walker
        speed_kmh = 0.0 if outdated else commands.speed_kmh(now)
        if commands.pop_step_request(now) and speed_kmh < SLOWEST_KMH:
            walker.take_steps(self.settings.step_duration_s, commands.max_speed_kmh(now))
        if walker.is_stepping and commands.allows_steps(now) and not outdated:
            return "walking"
        if speed_kmh >= SLOWEST_KMH and not walker.is_stepping:
            walker.walk(speed_kmh, self.settings.acceleration_kmh_s, commands.max_speed_kmh(now))
        else:
            walker.stop()
        if walker.is_standing:
            return "standing"
        return "walking" if speed_kmh >= SLOWEST_KMH else "stopping"


def _gist(device: ExoInfo) -> tuple[object, ...]:
    """What the gait depends on."""
    return device.limits, device.fitting_id, positioned_joints(device)
