from typing import Literal, Self

from pydantic import Field, model_validator

from gaitloop.runtime.settings import Settings
from gaitloop_proto.base import MAX_SPEED_KMH


class FuserSettings(Settings):
    locked_while_armed = frozenset({"protocol"})

    protocol: Literal["manual", "continuous"] = "manual"
    """`manual` takes the operator's commands only; `continuous` walks while the decoder says walk."""
    walk_speed_kmh: float = Field(default=2.0, gt=0, le=MAX_SPEED_KMH)
    """The preset that `walk` moves towards."""
    speed_step_kmh: float = Field(default=0.5, gt=0, le=2)
    """What `accelerate` and `decelerate` change at full confidence."""
    min_speed_kmh: float = Field(default=0.2, gt=0, le=MAX_SPEED_KMH)
    """The slowest walk. Decelerating below it stops."""
    max_speed_kmh: float = Field(default=4.0, gt=0, le=MAX_SPEED_KMH)
    """No command or preset goes faster."""
    min_confidence: float = Field(default=0.5, ge=0, le=1)
    """Anything less sure is ignored, except a stop."""
    intent_expiry_s: float = Field(default=1.0, ge=0.3, le=5)
    """A walk ends when its decoder has been silent for this long."""
    cue_period_s: float | None = Field(default=None, ge=1, le=3600)
    """While armed, alternate `walk` and `idle` cues of this length. Null gives no cues."""

    @model_validator(mode="after")
    def _bounds_are_ordered(self) -> Self:
        if self.min_speed_kmh > self.max_speed_kmh:
            raise ValueError("min_speed_kmh must not exceed max_speed_kmh")
        return self
