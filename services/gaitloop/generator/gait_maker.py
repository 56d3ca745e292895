"""Makes the gait for the next walk, and answers the requests that change it or try a fitting."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import TypeVar

from gaitloop.common.errors import SettingError
from gaitloop.common.runtime.priority import relaxed
from gaitloop.common.runtime.service import Service
from gaitloop.generator.envelope import Envelope
from gaitloop.generator.follower import FollowingOptions
from gaitloop.generator.preview import preview
from gaitloop.generator.profile import default_profile
from gaitloop.generator.recipe import Recipe, profile_of
from gaitloop.generator.settings import GeneratorSettings
from gaitloop.generator.walker import Walker
from gaitloop_proto import topics
from gaitloop_proto.base import Joint
from gaitloop_proto.messages import (
    ExoInfo,
    Fitting,
    GaitChange,
    GaitInForce,
    GaitRequest,
    GaitState,
    JointLimits,
    PreviewRequest,
    Request,
    VisitState,
)

T = TypeVar("T")


class GaitMaker:
    """The service sets `profile`, `settings`, `device` and `follows_a_decoder`, and then calls `refit`."""

    def __init__(self, service: Service[GeneratorSettings]) -> None:
        self.profile, self.settings, self.follows_a_decoder = default_profile(), service.defaults, False
        self.device: ExoInfo | None = None
        self.recipe: Recipe | None = None
        self.walker = Walker(self.profile, Envelope(top_pace_kmh=0))
        self.fitting_id = ""
        """The fitting that `walker` was made for."""
        self._service, self._visit = service, ""
        self._change = GaitChange()
        self._described: GaitInForce | None = None
        service.bus.subscribe(topics.VISIT, self._on_visit)
        service.bus.subscribe(topics.GAIT_REQUEST, self._on_gait_request)
        service.bus.subscribe(topics.PREVIEW_REQUEST, self._on_preview_request)
        service.every(topics.GAIT.period_s, self._publish)

    def forget_changes(self) -> None:
        """The therapist's. They were made for one fitting, one set of settings and one set of limits."""
        self._change = GaitChange()

    def refit(self) -> None:
        """It waits until the gateway has the same fitting."""
        service, device, settings = self._service, self.device, self.settings
        if device is None or device.fitting_id != service.fitting_id:
            return
        if self.recipe and self.recipe.limits != device.limits:
            self.forget_changes()
        recipe = self.recipe = replace(self._recipe_for(service.fitting, device.limits), change=self._change)
        soft, hard = recipe.varies_cadence, settings.resets_hard and not positioned_joints(device)
        following = FollowingOptions(soft, hard, settings.settling_time_s) if soft or hard else None
        with nullcontext() if service.is_armed() else relaxed():
            self.walker = Walker(recipe.profile, recipe.envelope(), following)
        self._described, self.fitting_id = recipe.described(self.walker.envelope), service.fitting_id
        self._publish()

    def _recipe_for(self, fitting: Fitting | None, limits: dict[Joint, JointLimits]) -> Recipe:
        own, settings = profile_of(fitting), self.settings
        is_soft = settings.heel_strike_reset in ("soft", "both") or self.follows_a_decoder
        return Recipe(own or self.profile, bool(own or settings.profile), settings, limits, is_soft, fitting)

    def _on_visit(self, visit: VisitState) -> None:
        """The therapist's changes end with the visit, also for a participant who has no fitting."""
        before, self._visit = self._visit, visit.visit or ""
        if before != self._visit and self._change != GaitChange():
            self.forget_changes()
            self.refit()

    def _on_gait_request(self, request: GaitRequest) -> None:
        safety, recipe, answer = self._service.safety, self.recipe, partial(self._service.answer, request)
        if not (safety and safety.state == "armed" and recipe):
            return answer(["The gait is changed by command while armed. Until then, change the fitting."])
        if request.epoch != safety.epoch:
            return answer(["The safety state changed while the command was on its way. Ask again."])
        asked = request.model_dump(include=set(GaitChange.model_fields), exclude_none=True)
        if refusals := recipe.out_of_bounds(asked):
            return answer(refusals)
        changed, tempo = (
            replace(recipe, change=recipe.change.model_copy(update=asked)),
            self.walker.envelope.tempo,
        )

        def take_up(other: Walker) -> None:
            if self.recipe is not recipe:
                return answer(["The gait was changed meanwhile. Look at it, and ask again."])
            if not other.envelope.top_pace_kmh:
                return answer(["That gait allows no safe step within the limits in force."])
            self.recipe, self._described = changed, changed.described(other.envelope)
            self._change = changed.change
            self.walker.change_to(other)
            self._publish()
            return answer([], self._described.model_dump())

        return self._work_out(request, lambda: Walker(changed.profile, changed.envelope([tempo])), take_up)

    def _on_preview_request(self, request: PreviewRequest) -> None:
        if (device := self.device) is None:
            return self._service.answer(request, ["The gateway has not said which device it drives."])
        limits = device.rig_limits or device.limits
        return self._work_out(
            request,
            lambda: preview(self._recipe_for(request.fitting, limits), device, request.speed_kmh),
            lambda found: self._service.answer(request, [], found.model_dump(mode="json")),
        )

    def _work_out(self, request: Request, work: Callable[[], T], then: Callable[[T], None]) -> None:
        """Making a gait takes longer than a plan may wait."""
        context = self._service.context

        def in_thread() -> None:
            try:
                context.call_soon(partial(then, work()))
            except SettingError as error:
                context.call_soon(partial(self._service.answer_invalid, request, error))

        context.run_in_thread(in_thread)

    def _publish(self) -> None:
        if self._described:
            self._service.bus.publish(
                topics.GAIT, GaitState(**dict(self._described), fitting_id=self.fitting_id)
            )


def positioned_joints(device: ExoInfo | None) -> list[Joint]:
    """Those whose targets are enforced, and so may not jump."""
    return [joint for joint in device.limits if device.control.get(joint) != "torque"] if device else []
