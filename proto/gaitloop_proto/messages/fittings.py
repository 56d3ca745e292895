"""One participant's body, ranges and speeds, and the gait that is made for them."""

import json
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, JsonValue, ValidationInfo, field_validator

from gaitloop_proto.base import MAX_SPEED_KMH, Joint, Message, Part, Side
from gaitloop_proto.messages.motion import ExoInfo

MAX_GAIT_BYTES = 32 * 1024

_HUMAN_DEG = {"hip": (-45, 140), "knee": (-15, 160), "ankle": (-70, 50)}


def _in_metres(value: Any) -> Any:
    if isinstance(value, int | float) and 20 <= value <= 100:
        raise ValueError(f"{value:g} looks like centimetres. Give it in metres, as {value / 100:g}")
    return value


def _rising(span: list[float]) -> list[float]:
    least, most = span
    if least > most:
        raise ValueError(f"The range is the wrong way round. Give the least angle first: {most:g}, {least:g}")
    return span


def _as_percent(value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 < value < 2:
        raise ValueError(f"{value:g} looks like a share. Give it in percent, as {100 * value:g}")
    return value


Metres, Percent = BeforeValidator(_in_metres), BeforeValidator(_as_percent)
Range = Annotated[list[float], Field(min_length=2, max_length=2), AfterValidator(_rising)]
TransferSeconds = Annotated[float, Field(ge=2.5, le=8)]


class GaitChange(Part):
    """What a therapist can change while the person walks. What is null stays as it is."""

    step_length_percent: Annotated[float, Field(ge=70, le=120), Percent] | None = None
    """The step's length, in percent of the usual one at that speed."""
    cadence_percent: Annotated[float, Field(ge=70, le=130), Percent] | None = None
    """The cadence, in percent of the usual one at that speed."""
    foot_lift_percent: Annotated[float, Field(ge=100, le=150), Percent] | None = None
    """Above 100, the swinging foot is lifted higher."""


class Fitting(GaitChange):
    """It only narrows the rig's limits. What is null or left out stays as the rig has it."""

    mass_kg: float | None = Field(default=None, ge=20, le=200)
    """The body's mass."""
    thigh_m: Annotated[float, Field(ge=0.28, le=0.56), Metres] | None = None
    """From the hip's axis to the knee's."""
    shank_m: Annotated[float, Field(ge=0.28, le=0.56), Metres] | None = None
    """From the knee's axis to the ankle's."""
    ranges_deg: dict[Joint, Range] = {}
    """Each joint's least and greatest angle. Flexion and dorsiflexion are positive."""
    spasm_torques_nm: dict[Joint, Annotated[float, Field(ge=3, le=300)]] = {}
    """The torque of the wearer at each joint that counts as a spasm, and causes an emergency stop."""
    max_speed_kmh: float | None = Field(default=None, ge=0.2, le=MAX_SPEED_KMH)
    """The top speed."""
    walk_speed_kmh: float | None = Field(default=None, ge=0.2, le=MAX_SPEED_KMH)
    """The usual speed, which is that of a `walk`."""
    adjustment_percent: float | None = Field(default=None, ge=0, le=60)
    """By how many points step length, cadence and foot lift may be changed while walking. Null: freely."""
    assistance_percent: dict[Side, Annotated[float, Field(ge=20, le=100), Percent]] = {}
    """The most stiffness with which each leg is led while it walks. 100 is full position control."""
    max_walking_s: float | None = Field(default=None, ge=10, le=14400)
    """The longest walk without a rest."""
    seat_height_m: Annotated[float, Field(ge=0.35, le=0.7), Metres] | None = None
    """From the floor to the top of the seat, with the person on its cushion."""
    transfer_s: TransferSeconds | None = None
    """How long it takes to stand up or to sit down."""
    gait: dict[str, JsonValue] | None = None
    """The content of a file from `gaitloop gait learn`."""

    @field_validator("shank_m")
    @classmethod
    def _suits_the_thigh(cls, shank_m: float | None, info: ValidationInfo) -> float | None:
        thigh_m = info.data.get("thigh_m")
        if shank_m and thigh_m and not 0.75 <= shank_m / thigh_m <= 1.33:
            raise ValueError(f"A shank of {shank_m:g} m does not go with a thigh of {thigh_m:g} m")
        return shank_m

    @field_validator("walk_speed_kmh")
    @classmethod
    def _is_within_the_top_speed(cls, speed_kmh: float | None, info: ValidationInfo) -> float | None:
        top_kmh = info.data.get("max_speed_kmh")
        if speed_kmh and top_kmh and speed_kmh > top_kmh:
            raise ValueError(f"The usual speed of {speed_kmh:g} km/h is above the top speed of {top_kmh:g}")
        return speed_kmh

    @field_validator("ranges_deg")
    @classmethod
    def _are_human(cls, ranges: dict[Joint, list[float]]) -> dict[Joint, list[float]]:
        for joint, (least, most) in ranges.items():
            lowest, highest = _HUMAN_DEG[joint.partition("_")[2]]
            if least < lowest or most > highest:
                raise ValueError(
                    f"No {joint.replace('_', ' ')} moves from {least:g}° to {most:g}°. Flexion is positive, "
                    f"and {joint} must lie between {lowest}° and {highest}°"
                )
        return ranges

    @field_validator("gait")
    @classmethod
    def _is_small(cls, gait: dict[str, JsonValue] | None) -> dict[str, JsonValue] | None:
        if len(json.dumps(gait, allow_nan=False)) > MAX_GAIT_BYTES:
            raise ValueError(f"A gait profile has at most {MAX_GAIT_BYTES} bytes")
        return gait

    def with_range(self, joint: Joint, span: list[float]) -> Self:
        return self.model_copy(update={"ranges_deg": self.ranges_deg | {joint: span}})


class GaitInForce(Part):
    """The gait that the generator has made for the settings, the fitting and the device."""

    step_length_percent: float
    """The step's length, in percent of the usual one at that speed."""
    cadence_percent: float
    """The cadence, in percent of the usual one at that speed."""
    foot_lift_percent: float
    """Above 100, the swinging foot is lifted higher."""
    bounds_percent: dict[str, list[float]]
    """For each of those three, the least and the most that a command may ask for."""
    top_speed_kmh: float
    """The fastest that it can be walked within the limits; 0 if it cannot be walked."""
    bottleneck: str
    """The limit that forbids a faster gait, if any."""
    reshaped: list[Joint]
    """The joints that move differently from the usual gait, so as to keep within their ranges."""


class GaitState(GaitInForce, Message):
    """The gait in force, with the therapist's changes."""

    fitting_id: str = ""
    """The fitting that it was made for, if any."""


class FittingPreview(Part):
    """What a fitting would lead to on this rig."""

    device: ExoInfo
    """The limits and the poses that would be in force."""
    gait: GaitInForce
    """The gait that would be walked."""
    speed_kmh: float
    """The speed of `stride_deg`."""
    stride_s: float
    """How long one stride would take."""
    step_m: float
    """How long one step would be."""
    clearance_m: float
    """The least height of the swinging foot as it passes the other one."""
    stride_deg: dict[Joint, list[float]]
    """Each joint's angle at even times through one stride."""
    notes: list[str]
    """What the operator should know, such as a value that the rig's own limit overrules."""
