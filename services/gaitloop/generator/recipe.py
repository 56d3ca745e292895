"""All that a gait is made from: the settings, the device, the fitting and the therapist's changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from gaitloop.common.body.kinematics import Body
from gaitloop.common.errors import SettingError, UserError
from gaitloop.common.text import spoken
from gaitloop.generator.adjustments import USUAL_LEG_M, Adjustments
from gaitloop.generator.envelope import TEMPOS, Envelope, fit_envelope
from gaitloop.generator.pattern import USUAL_SHAPE
from gaitloop.generator.profile import Profile, checked_profile
from gaitloop.generator.reshaping import fit_gait
from gaitloop_proto.base import JOINTS, Joint
from gaitloop_proto.messages import Fitting, GaitChange, GaitInForce, JointLimits

_USUAL_TOP_KMH = 4.0
"""A fitting with no top speed is reshaped for this one."""
_SPANS = {
    name: (each["minimum"], each["maximum"])
    for name, each in Adjustments.model_json_schema()["properties"].items()
}


def profile_of(fitting: Fitting | None) -> Profile | None:
    """The fitting's learned gait, if it has one."""
    try:
        return (
            checked_profile(fitting.gait, "The learned gait")
            if fitting and fitting.gait is not None
            else None
        )
    except UserError as error:
        raise SettingError("gait", str(error)) from None


@dataclass(frozen=True)
class Recipe:
    """The fitting outranks the settings, and a change outranks both."""

    profile: Profile
    is_learned: bool
    settings: Adjustments
    limits: dict[Joint, JointLimits]
    varies_cadence: bool
    fitting: Fitting | None = None
    change: GaitChange = field(default_factory=GaitChange)

    @property
    def adjustments(self) -> Adjustments:
        return self._unchanged.model_copy(update=self.change.model_dump(exclude_none=True))

    @property
    def bounds_percent(self) -> dict[str, list[float]]:
        """How far a change may go."""
        reach = self.fitting.adjustment_percent if self.fitting else None
        start = self._unchanged.model_dump()
        return {
            name: np.clip(
                start[name] + np.array([-1, 1]) * (100 if reach is None else reach), *_SPANS[name]
            ).tolist()
            for name in GaitChange.model_fields
        }

    def out_of_bounds(self, asked: Mapping[str, float]) -> list[str]:
        """Why these percentages may not be asked for."""
        return [
            f"The fitting allows a {spoken(name.removesuffix('_percent'))} of {least:g}% to {most:g}%."
            for name, (least, most) in self.bounds_percent.items()
            if not least <= asked.get(name, least) <= most
        ]

    def envelope(self, tempos: Sequence[float] = TEMPOS) -> Envelope:
        """With no fitting, the rig's limits only slow the gait and lower its lift."""
        if self.fitting is None:
            return fit_envelope(
                self.profile, self.limits, self.adjustments, self.varies_cadence, tempos=tempos
            )
        top_kmh, body = self.fitting.max_speed_kmh or _USUAL_TOP_KMH, Body.of(self.fitting)
        return fit_gait(
            self.profile, self.limits, self.adjustments, body, top_kmh, self.varies_cadence, tempos
        )

    def described(self, envelope: Envelope) -> GaitInForce:
        is_reshaped = (envelope.shape.table != USUAL_SHAPE.table).any(axis=-1).ravel()
        return GaitInForce(
            **self.adjustments.model_dump(include=set(GaitChange.model_fields)),
            bounds_percent=self.bounds_percent,
            top_speed_kmh=round(envelope.top_speed_kmh, 2),
            bottleneck=envelope.bottleneck,
            reshaped=[
                joint
                for joint, is_so in zip(JOINTS, is_reshaped, strict=True)
                if is_so and joint in self.limits
            ],
        )

    @property
    def _unchanged(self) -> Adjustments:
        fitting, values = self.fitting or Fitting(), self.settings.model_dump(include=set(_SPANS))
        values |= fitting.model_dump(include=set(GaitChange.model_fields), exclude_none=True)
        if self.is_learned:
            values["leg_length_m"] = USUAL_LEG_M
        elif fitting.thigh_m or fitting.shank_m:
            values["leg_length_m"] = np.clip(USUAL_LEG_M * Body.of(fitting).scale, *_SPANS["leg_length_m"])
        return Adjustments(**values)
