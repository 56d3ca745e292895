"""The generator's settings."""

from typing import Literal, Self

from pydantic import Field

from gaitloop.common.runtime.settings import Settings
from gaitloop.generator.adjustments import Adjustments
from gaitloop_proto.base import Name

GAIT_SETTINGS = frozenset(
    {"profile", "heel_strike_reset", "settling_time_s", "phase_decoder", *Adjustments.model_fields}
    | {"angle_tracking", "tracking_range_deg"}
)
AUTO = "auto"


class GeneratorSettings(Adjustments, Settings):
    """The gait, and how it follows the person."""

    locked_while_armed = GAIT_SETTINGS
    bounds = {
        "acceleration_kmh_s": "upper",
        "step_duration_s": "lower",
        "tracking_range_deg": "upper",
        "right_range_percent": "upper",
        "left_range_percent": "upper",
    }

    profile: str | None = Field(default=None, min_length=1, max_length=1024)
    """A gait profile from `gaitloop gait learn`, relative to the data folder; null for the built-in one."""
    acceleration_kmh_s: float = Field(default=1.0, ge=0.1, le=2.0)
    """The most that the speed changes in a second while walking. Changes are gentler below 2 km/h.
    A stop does not wait for it, and coming down to a lowered top speed uses at least 1.
    While armed, it can only be lowered."""
    step_duration_s: float = Field(default=6.0, ge=2.5, le=12.0)
    """The time for one right and one left step on request, from standing to standing. The steps take
    longer if the adjusted cadence, the top speed or the device is slower than that.
    While armed, it can only be raised."""
    heel_strike_reset: Literal["off", "soft", "hard", "both"] = "off"
    """How the gait keeps in step with the feet. `hard` and `both` need joints free of position control."""
    settling_time_s: float = Field(default=1.5, ge=1.0, le=10.0)
    """The time in which a soft reset, or following a phase decoder, makes up an error of phase."""
    phase_decoder: Name | None = AUTO
    """The decoder whose gait phase the walk follows, or null for none. `auto` takes the first loaded
    decoder that gives a phase, except under the `manual` protocol."""
    angle_tracking: bool = False
    """Also follow the joint angles that this decoder reads from the person, within the device's limits."""
    tracking_range_deg: float = Field(default=15.0, ge=1, le=30)
    """How far angle tracking may take a joint from the gait pattern."""

    @property
    def resets_hard(self) -> bool:
        return self.heel_strike_reset in ("hard", "both")

    def quickening_by(self, new: Self) -> list[str]:
        """Why these settings may not become `new` while armed."""
        refusals = []
        if new.acceleration_kmh_s > self.acceleration_kmh_s:
            refusals.append("acceleration_kmh_s cannot be raised while armed; disarm first.")
        if new.step_duration_s < self.step_duration_s:
            refusals.append("step_duration_s cannot be lowered while armed; disarm first.")
        return refusals
