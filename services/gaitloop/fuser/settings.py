from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gaitloop.common.runtime.settings import Section, Settings
from gaitloop_proto.base import MAX_SPEED_KMH, Action, Fraction, Name
from gaitloop_proto.messages import Fitting

# The other way, each of these could start the legs, quicken them or put off a stop.
_ONLY_LOWERED_WHILE_ARMED = ("max_speed_kmh", "min_speed_kmh", "intent_expiry_s")
_ONLY_RAISED_WHILE_ARMED = ("min_confidence", "conflict_window_s")


class Rule(Section):
    """What one class of one decoder does."""

    action: Action
    """What it does to the legs."""
    speed_kmh: float | None = Field(default=None, gt=0, le=MAX_SPEED_KMH)
    """The preset of `set_speed` or `walk`."""

    @model_validator(mode="after")
    def _has_speed(self) -> Self:
        if self.action == "set_speed" and self.speed_kmh is None:
            raise ValueError("set_speed needs speed_kmh")
        return self


class Gate(Section):
    """Another decoder's intent that must come first."""

    decoder: Name
    """The decoder that enables the gated one."""
    intent: str = Field(max_length=64)
    """The class with which it does so."""
    open_s: float = Field(default=5, gt=0, le=120)
    """For how long after that intent the gated decoder counts."""


class TrialSettings(Section):
    """The lengths of a cued trial's phases."""

    rest_s: float = Field(default=5, ge=1, le=60)
    """The rest with which each trial begins."""
    prepare_s: float = Field(default=3, ge=0.5, le=30)
    """The preparation that follows."""
    attempt_s: float = Field(default=3, ge=0.5, le=30)
    """The longest time for the attempt."""


class RhythmSettings(Section):
    """Two points of the straight line from strides a second to speed. The defaults fit the built-in gait."""

    hz_at_1_kmh: float = Field(default=0.48, ge=0.2, le=2)
    """The strides a second that ask for 1 km/h."""
    hz_at_4_kmh: float = Field(default=0.86, ge=0.2, le=2)
    """The strides a second that ask for 4 km/h."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.hz_at_4_kmh < self.hz_at_1_kmh + 0.1:
            raise ValueError("hz_at_4_kmh must exceed hz_at_1_kmh by 0.1 or more")
        return self


class FuserSettings(Settings):
    """Who moves the legs, and how fast."""

    locked_while_armed = frozenset({"protocol", "mapping", "gates", "starters", "trial", "rhythm"})
    bounds = {"max_speed_kmh": "upper", "intent_expiry_s": "upper", "min_confidence": "lower"}

    protocol: Literal["manual", "continuous", "cued"] = "manual"
    """`manual`: the operator only. `continuous`: the decoders. `cued`: one gait cycle an activated trial."""
    walk_speed_kmh: float = Field(default=2.0, gt=0, le=MAX_SPEED_KMH)
    """The preset that `walk` moves towards."""
    speed_step_kmh: float = Field(default=0.5, gt=0, le=2)
    """What `accelerate` and `decelerate` change at full confidence."""
    min_speed_kmh: float = Field(default=0.2, gt=0, le=MAX_SPEED_KMH)
    """The slowest walk. Decelerating below it stops. It gives way to a lower top speed.

    While armed, it can only be lowered.
    """
    max_speed_kmh: float = Field(default=4.0, gt=0, le=MAX_SPEED_KMH)
    """The top speed. No command, decoder or rhythm goes faster."""
    min_confidence: float = Field(default=0.5, ge=0, le=1)
    """Anything less sure is ignored, except a stop."""
    intent_expiry_s: float = Field(default=1.0, ge=0.3, le=5)
    """A walk ends when its decoder has been silent for this long."""
    cue_period_s: float | None = Field(default=None, ge=1, le=3600)
    """While armed, show each of `cue_labels` in turn for this long. Null gives no cues."""
    cue_labels: list[Annotated[str, Field(min_length=1, max_length=64)]] = Field(
        default=["walk", "idle"], min_length=1, max_length=64
    )
    """The cues that are shown in turn."""
    mapping: dict[Name, dict[str, Rule | None]] = {}
    """For a decoder, what a class does in place of its usual action. Null makes it do nothing."""
    starters: list[Name] | None = None
    """The decoders that may start the legs. Null: those that report a state, or all if none does."""
    gates: dict[Name, Gate | None] = {}
    """For a decoder, the intent of another that enables it. Stops need no enabling."""
    weights: dict[Name, Fraction | None] = {}
    """A decoder's weight in a conflict. Null: its reliability as measured in training."""
    conflict: Literal["reliable", "slower"] = "reliable"
    """Which of two differing decisions stands: the higher confidence times weight, or the slower."""
    conflict_window_s: float = Field(default=0.75, ge=0, le=5)
    """Decisions of two decoders that come this close together are one wish, or a conflict.

    While armed, it can only be raised.
    """
    trial: TrialSettings = TrialSettings()
    """The intervals of the `cued` protocol."""
    rhythm: RhythmSettings = RhythmSettings()
    """The speed that a decoded rhythm, such as swinging arms, asks for."""

    @property
    def slowest_kmh(self) -> float:
        """A minimum above the top speed gives way, and leaves room for a menu's choices."""
        return self.min_speed_kmh if self.min_speed_kmh <= self.max_speed_kmh else self.max_speed_kmh / 3

    def fitted(self, fitting: Fitting | None) -> Self:
        """With the participant's usual speed, and their top speed if it is the lower."""
        fitting = fitting or Fitting()
        top_kmh = min(fitting.max_speed_kmh or self.max_speed_kmh, self.max_speed_kmh)
        speeds = {"max_speed_kmh": top_kmh, "walk_speed_kmh": fitting.walk_speed_kmh or self.walk_speed_kmh}
        return self.model_copy(update=speeds)

    def quickening_by(self, new: Self) -> list[str]:
        """Why these settings may not become `new` while armed."""
        raised = [key for key in _ONLY_LOWERED_WHILE_ARMED if getattr(new, key) > getattr(self, key)]
        lowered = [key for key in _ONLY_RAISED_WHILE_ARMED if getattr(new, key) < getattr(self, key)]
        if not raised and new.slowest_kmh > self.slowest_kmh:
            return ["That would raise the slowest speed, which cannot rise while armed; disarm first."]
        return [f"{key} cannot be raised while armed; disarm first." for key in raised] + [
            f"{key} cannot be lowered while armed; disarm first." for key in lowered
        ]
