"""The vocabulary that all messages share, and the envelope that each carries."""

from typing import Annotated, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, StringConstraints

ServiceName = Literal[
    "acquisition",
    "decoder",
    "fuser",
    "pcpg-generator",
    "exoskeleton-gateway",
    "safety-supervisor",
    "console",
    "recorder",
]
SERVICES: tuple[ServiceName, ...] = get_args(ServiceName)

Joint = Literal["right_hip", "right_knee", "right_ankle", "left_hip", "left_knee", "left_ankle"]
JOINTS: tuple[Joint, ...] = get_args(Joint)

Action = Literal["walk", "stop", "accelerate", "decelerate", "set_speed", "step"]
TransferAction = Literal["stand_up", "sit_down"]
Posture = Literal["seated", "rising", "upright", "lowering"]
Mode = Literal["standing", "walking", "stopping", "held"]
Side = Literal["right", "left"]

MAX_SPEED_KMH = 6.0
NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$"

# A name becomes a topic level, an account or a file name, so it can hold no separator or wildcard.
Name = Annotated[str, StringConstraints(pattern=NAME_PATTERN)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Speed = Annotated[float, Field(ge=0, le=MAX_SPEED_KMH)]
ArmingId = Annotated[
    str,
    Field(max_length=64, description="Names one safety state. Motion is valid only in the current one."),
]


class Part(BaseModel):
    """An immutable value. Unknown fields are ignored, so that newer senders can add some."""

    model_config = ConfigDict(
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        json_schema_serialization_defaults_required=True,
    )


class Message(Part):
    """The envelope. The runtime fills it in when it publishes."""

    boot_id: str = Field(default="", max_length=32)
    """Random, and new each time the sender starts."""
    seq: int = Field(default=0, ge=0)
    """Counts from 1 for each boot and topic."""
    time_s: float = 0.0
    """The sender's clock: Unix time at its start plus monotonic time since, so it never jumps."""
    cause_time_s: float | None = None
    """When the sample or the operator's action that caused this message happened."""

    @property
    def is_stop(self) -> bool:
        """A stop is delivered even when it is late, repeated or out of order."""
        return False
