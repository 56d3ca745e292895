"""The one table of topics. Broker ACLs, message expiry, AsyncAPI and the JSON Schemas come from it."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Generic, Literal, TypeVar

from gaitloop_proto import messages as m
from gaitloop_proto.base import Message, ServiceName

M = TypeVar("M", bound=Message)

KIB = 1024
MAX_PAYLOAD_BYTES = 1024 * KIB


@dataclass(frozen=True, eq=False)
class Topic(Generic[M]):
    """One row of the table: a topic's message, publisher and delivery."""

    pattern: str
    """The path below the rig. A last level in braces is that field of the message."""
    schema: type[M]
    publisher: ServiceName | Literal["each"]
    """With `each`, every service publishes under its own name."""
    rate_hz: float | None
    """The usual rate; None for a topic that carries events."""
    max_age_s: float | None = None
    """A message delayed for longer is dropped."""
    qos: Literal[0, 1] = 0
    retained: bool = False
    max_bytes: int = 64 * KIB

    @cached_property
    def key(self) -> str | None:
        """The field that fills the last level, if there is one."""
        return self.pattern.partition("{")[2].removesuffix("}") or None

    @cached_property
    def stem(self) -> str:
        return self.pattern.partition("{")[0]

    @property
    def period_s(self) -> float:
        if self.rate_hz is None:
            raise ValueError(f"{self.pattern} carries events and has no rate")
        return 1 / self.rate_hz

    def path(self, rig: str, message: M) -> str:
        return self.filter(rig, getattr(message, self.key) if self.key else "")

    def filter(self, rig: str, key: str = "+") -> str:
        return f"{prefix(rig)}{self.stem}{key if self.key else ''}"


STREAM = Topic("stream/{stream}", m.StreamInfo, "acquisition", 1, retained=True)
SIGNAL = Topic("signal/{stream}", m.SignalChunk, "acquisition", 32, 0.5, max_bytes=MAX_PAYLOAD_BYTES)
QUALITY = Topic("quality/{stream}", m.SignalQuality, "acquisition", 8, 0.5)
MARKER = Topic("marker/{stream}", m.Marker, "acquisition", None, qos=1)
CATALOGUE = Topic("catalogue", m.DecoderCatalogue, "decoder", None, qos=1, retained=True, max_bytes=256 * KIB)
DECODERS = Topic("decoders", m.DecoderState, "decoder", 2)
INTENT = Topic("intent/{decoder}", m.Intent, "decoder", 4, 0.5)
TRUST = Topic("trust/{decoder}", m.SignalTrust, "decoder", 2, 0.5)
PHASE = Topic("phase/{decoder}", m.GaitPhase, "decoder", 20, 0.2)
POSE = Topic("pose/{decoder}", m.LegPose, "decoder", 20, 0.2)
CUE = Topic("cue", m.Cue, "fuser", 2, 0.5)
STIMULUS = Topic("stimulus", m.Stimulus, "fuser", None, 0.1)
PROTOCOL = Topic("protocol", m.ProtocolState, "fuser", 2)
TRIGGER = Topic("trigger", m.Trigger, "fuser", None, qos=1)
TRANSFER_WISH = Topic("transfer-wish", m.TransferWish, "fuser", None, 0.5, qos=1)
COMMAND = Topic("command", m.Command, "fuser", 10, 0.25)
TRAJECTORY = Topic("trajectory", m.Trajectory, "pcpg-generator", 20, 0.2, max_bytes=128 * KIB)
GAIT = Topic("gait", m.GaitState, "pcpg-generator", 1)
EXO_INFO = Topic("exo/info", m.ExoInfo, "exoskeleton-gateway", 1, retained=True)
EXO_STATE = Topic("exo/state", m.ExoState, "exoskeleton-gateway", 62.5, 0.25)
EXO_MODE = Topic("exo/mode", m.ExoMode, "exoskeleton-gateway", 5, 0.25)
EXO_TIMING = Topic("exo/timing", m.ExoTiming, "exoskeleton-gateway", 2)
GAIT_EVENT = Topic("exo/event", m.GaitEvent, "exoskeleton-gateway", None, 0.25)
SAFETY_STATE = Topic("safety/state", m.SafetyState, "safety-supervisor", 5, 0.5)
PERMIT = Topic("safety/permit", m.Permit, "safety-supervisor", 25, 0.25)
SAFETY_REQUEST = Topic("operator/safety", m.SafetyRequest, "console", None, 0.5, qos=1)
HOLD_TO_RUN = Topic("operator/hold", m.HoldToRun, "console", None, 0.25)
OPERATOR_COMMAND = Topic("operator/command", m.OperatorCommand, "console", None, 0.5, qos=1)
TRANSFER_REQUEST = Topic("operator/transfer", m.TransferRequest, "console", None, 0.5, qos=1)
GAIT_REQUEST = Topic("operator/gait", m.GaitRequest, "console", None, 0.5, qos=1)
PREVIEW_REQUEST = Topic("operator/preview", m.PreviewRequest, "console", None, 5, qos=1)
PROTOCOL_REQUEST = Topic("operator/protocol", m.ProtocolRequest, "console", None, 0.5, qos=1)
DISPLAY = Topic("display/state", m.DisplayState, "console", 2, 0.5)
SHOWN = Topic("display/shown", m.Shown, "console", None, 0.5)
VISIT = Topic("visit", m.VisitState, "console", 1, retained=True)
CONFIG_REQUEST = Topic(
    "operator/config/{service}", m.ConfigRequest, "console", None, 5, 1, max_bytes=256 * KIB
)
REPLY = Topic("reply/{service}", m.Reply, "each", None, qos=1, max_bytes=MAX_PAYLOAD_BYTES)
CONFIG = Topic("config/{service}", m.ConfigState, "each", None, qos=1, retained=True, max_bytes=256 * KIB)
HEARTBEAT = Topic("heartbeat/{service}", m.Heartbeat, "each", 5, 0.5)

TOPICS: tuple[Topic[Any], ...] = tuple(
    value for value in list(globals().values()) if isinstance(value, Topic)
)
_BY_STEM = {topic.stem: topic for topic in TOPICS}


def prefix(rig: str) -> str:
    """What all of a rig's topics begin with."""
    return f"gaitloop/v1/{rig}/"


@lru_cache(maxsize=256)
def find(path: str) -> Topic[Any] | None:
    """The topic that a full MQTT path belongs to, whatever its rig; None if there is none.

    Args:
        path: Such as `gaitloop/v1/rig1/intent/walk-idle`.
    """
    levels = path.split("/", 3)
    if len(levels) < 4 or levels[:2] != ["gaitloop", "v1"]:
        return None
    return _BY_STEM.get(levels[3]) or _BY_STEM.get(levels[3].rpartition("/")[0] + "/")


def writable(rig: str, service: ServiceName) -> list[str]:
    """The MQTT filters that a service may publish to."""
    return [
        topic.filter(rig, service if topic.publisher == "each" else "+")
        for topic in TOPICS
        if topic.publisher in (service, "each")
    ]
