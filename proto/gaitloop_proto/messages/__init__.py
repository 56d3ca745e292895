"""Every message of the contract."""

from gaitloop_proto.messages.control import (
    ConfigRequest,
    ConfigState,
    FieldError,
    Heartbeat,
    OperatorCommand,
    Reply,
    Request,
    SafetyRequest,
)
from gaitloop_proto.messages.motion import (
    Command,
    Cue,
    Evidence,
    ExoInfo,
    ExoState,
    GaitEvent,
    JointLimits,
    Trajectory,
)
from gaitloop_proto.messages.safety import Permit, SafetyState, Trip
from gaitloop_proto.messages.signals import (
    Channel,
    DecoderInfo,
    DecoderState,
    Intent,
    Marker,
    SignalChunk,
    SignalQuality,
    StreamInfo,
)

__all__ = [
    "Channel",
    "Command",
    "ConfigRequest",
    "ConfigState",
    "Cue",
    "DecoderInfo",
    "DecoderState",
    "Evidence",
    "ExoInfo",
    "ExoState",
    "FieldError",
    "GaitEvent",
    "Heartbeat",
    "Intent",
    "JointLimits",
    "Marker",
    "OperatorCommand",
    "Permit",
    "Reply",
    "Request",
    "SafetyRequest",
    "SafetyState",
    "SignalChunk",
    "SignalQuality",
    "StreamInfo",
    "Trajectory",
    "Trip",
]
