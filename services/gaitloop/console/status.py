"""The answer of `GET /status`."""

from typing import Literal

from pydantic import BaseModel

from gaitloop_proto.base import ServiceName
from gaitloop_proto.messages import ExoInfo, ExoState, GaitState, Repair, Transfer
from gaitloop_proto.messages.safety import State


class ServiceHealth(BaseModel):
    """What one service's latest heartbeat says."""

    alive: bool
    boot_id: str | None = None
    problems: list[str] = []
    warnings: list[str] = []
    dropped: dict[str, int] = {}


class Safety(BaseModel):
    """The supervisor's state, and why it is so."""

    state: State | Literal["unknown"]
    reasons: list[str] = []
    arm_blockers: list[str] = []
    warnings: list[str] = []
    paused: bool = False
    arming_notice: str = ""
    returning: bool = False
    transfer: Transfer | None = None
    for_transfers: bool = False
    transfer_blockers: list[str] = []


class Trust(BaseModel):
    """One decoder's trust in its signal."""

    state: Literal["trusted", "paused", "lost", "unknown"]
    reason: str = ""
    repaired: list[Repair] = []


class Status(BaseModel):
    """Nothing here is stale: what has not been heard lately is null, unknown or not alive."""

    rig: str
    broker_connected: bool
    services: dict[ServiceName, ServiceHealth]
    safety: Safety
    device: ExoInfo | None
    exo: ExoState | None
    target_speed_kmh: float | None
    visit: str | None = None
    """The id of the visit in progress."""
    fitting_id: str = ""
    """Names the fitting of that visit's participant; empty if there is none."""
    is_fitting_confirmed: bool = False
    gait: GaitState | None = None
    """The gait in force, with the therapist's changes."""
    trust: dict[str, Trust] = {}
    """For each loaded decoder, whether its signal is like the person's calibration."""
