"""The REST routes. Each is relayed to the service that owns the matter, and answered by it."""

from typing import Annotated, Any, Literal, Self, get_args

from fastapi import APIRouter, Depends, Request
from pydantic import BaseModel, ConfigDict, Field, model_validator

from gaitloop.console.refusals import Refusal, documented
from gaitloop.console.service import ConsoleService, R
from gaitloop.console.status import Status
from gaitloop_proto import topics
from gaitloop_proto.base import Action, Fraction, ServiceName, Speed, TransferAction
from gaitloop_proto.messages import GaitChange, GaitInForce, HoldToRun, Reply
from gaitloop_proto.messages.control import HOLD_TO_RUN_S, SafetyAction
from gaitloop_proto.messages.fittings import TransferSeconds
from gaitloop_proto.messages.safety import State
from gaitloop_proto.topics import Topic

REPLY_TIMEOUT_S = 1.5
_GAIT_TIMEOUT_S = 10.0
_STATUSES = {"invalid": 422, "refused": 409, "not_stored": 507, "outdated": 412}


class MotionCommand(BaseModel):
    """An operator's command to the legs."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    action: Literal[Action, TransferAction] = Field(description="What is asked of the legs.")
    confidence: Fraction = Field(default=1.0, description="Scales the change of speed. A stop ignores it.")
    speed_kmh: Speed | None = Field(default=None, description="Needed by `set_speed`; optional for `walk`.")
    only_while_walking: bool = Field(default=False, description="Refuse it if it would start the legs.")
    duration_s: TransferSeconds | None = Field(default=None, description="Of `stand_up` or `sit_down`.")
    by_wearer: bool = Field(
        default=False, description="Only allow `stand_up` or `sit_down`; the wearer starts it."
    )
    while_paused: bool = Field(
        default=False, description="Carry out `stand_up` or `sit_down` in a pause too."
    )

    @model_validator(mode="after")
    def _has_speed(self) -> Self:
        if self.action == "set_speed" and self.speed_kmh is None:
            raise ValueError("set_speed needs speed_kmh")
        return self


class GaitCommand(GaitChange):
    """A change of the gait. What is null or left out stays as it is."""

    model_config = ConfigDict(extra="forbid", strict=True)


class TargetSpeed(BaseModel):
    """The target speed after a command."""

    speed_kmh: float


class SafetyOutcome(BaseModel):
    """The safety state after a request."""

    state: State


class PauseOutcome(SafetyOutcome):
    """Whether the rig is paused after a request."""

    paused: bool


class HoldOutcome(BaseModel):
    """How long the hold lasts unless it is renewed."""

    expires_in_s: float


async def _console(request: Request) -> ConsoleService:
    console: ConsoleService = request.app.state.console
    return console


Console = Annotated[ConsoleService, Depends(_console)]

router = APIRouter(prefix="/api/v1", responses=documented(401, 403, 413, 422, 431))


@router.get("/status")
async def status(console: Console) -> Status:
    """The health of each service, the safety state, why arming would fail, and the device and its state.

    `safety.arming_notice` names any motion that arming or resuming would itself cause. `trust` gives each
    loaded decoder's `state`, `reason` and `repaired` electrodes, as the topic `trust/{decoder}` does. That
    state is `unknown` if the decoder has been silent about it for a second.
    """
    return console.status()


@router.post("/safety/arm", responses=documented(409, 503))
async def arm(console: Console) -> SafetyOutcome:
    """Allow motion if every precondition holds, or else list all that fail."""
    return await _safety(console, "arm")


@router.post("/safety/arm-for-transfers", responses=documented(409, 503))
async def arm_for_transfers(console: Console) -> SafetyOutcome:
    """Arm only to stand up or sit down, when a lost signal or service, or the walking time, forbids walking.

    The rig is then paused, and takes `stand_up` and `sit_down`. `resume` has all the checks of `arm`.
    """
    return await _safety(console, "arm_for_transfers")


@router.post("/safety/disarm", responses=documented(503))
async def disarm(console: Console) -> SafetyOutcome:
    """Finish the step, stand on both feet and lock."""
    return await _safety(console, "disarm")


@router.post("/safety/pause", responses=documented(409, 503))
async def pause(console: Console) -> PauseOutcome:
    """Finish the step and stay armed. Nothing starts the legs until the operator resumes."""
    state = (await _safety(console, "pause")).state
    return PauseOutcome(state=state, paused=state == "armed")


@router.post("/safety/resume", responses=documented(409, 503))
async def resume(console: Console) -> PauseOutcome:
    """End a pause. Only a command or a decision that is made afterwards starts the legs."""
    return PauseOutcome(state=(await _safety(console, "resume")).state, paused=False)


@router.post("/safety/estop", responses=documented(503))
async def estop(console: Console) -> SafetyOutcome:
    """Brake at once and hold the joints, even if the supervisor is down. It also ends a calibration."""
    try:
        return await _safety(console, "estop")
    except Refusal:
        exo = console.recent(topics.EXO_STATE)  # The gateway hears the request too.
        if exo and exo.trip and exo.trip.stop == "emergency":
            return SafetyOutcome(state="estop")
        raise Refusal(503, "The stop was not confirmed. Press the hardware emergency stop.") from None
    finally:
        protocol = console.recent(topics.PROTOCOL)
        if protocol and protocol.calibration and protocol.calibration.state == "running":
            await console.ask(topics.PROTOCOL_REQUEST, timeout_s=0, action="cancel", epoch=console.arming_id)


@router.post("/safety/reset", responses=documented(409, 503))
async def reset(console: Console) -> SafetyOutcome:
    """Clear a latched fault or emergency stop. The exoskeleton is then disarmed."""
    return await _safety(console, "reset")


@router.post("/safety/hold")
async def hold(console: Console) -> HoldOutcome:
    """Hold-to-run. A hold lasts 0.65 s, so repeat it five times a second while the operator holds on."""
    console.tell(topics.HOLD_TO_RUN, HoldToRun(held=True))
    return HoldOutcome(expires_in_s=HOLD_TO_RUN_S)


@router.post("/safety/release")
async def release(console: Console) -> HoldOutcome:
    """Let go of hold-to-run at once. That is a fault while the legs may move, so pause first."""
    console.tell(topics.HOLD_TO_RUN, HoldToRun(held=False))
    return HoldOutcome(expires_in_s=0)


@router.post("/commands", responses=documented(409, 503))
async def command(body: MotionCommand, console: Console) -> TargetSpeed:
    """An operator's motion command. Returns the new target speed.

    `stand_up` and `sit_down` begin with a count-down, which `safety.transfer` of the status follows.
    """
    fields = {"epoch": console.arming_id, **body.model_dump()}
    if body.action not in get_args(TransferAction):
        return TargetSpeed(
            **await relay(console, "fuser", topics.OPERATOR_COMMAND, REPLY_TIMEOUT_S, **fields)
        )
    if body.confidence < 1:
        raise Refusal(
            409, "Only the operator orders standing up or sitting down, and so with a confidence of 1."
        )
    await relay(console, "safety-supervisor", topics.TRANSFER_REQUEST, REPLY_TIMEOUT_S, **fields)
    return TargetSpeed(speed_kmh=0)


@router.post("/commands/gait", responses=documented(409, 503))
async def change_gait(body: GaitCommand, console: Console) -> GaitInForce:
    """Change the step length, cadence or foot lift while armed. A walk blends it in over a stride.

    It lasts until the visit ends, or the fitting or the gait's settings change.
    """
    fields = {"epoch": console.arming_id, **body.model_dump()}
    return GaitInForce(
        **await relay(console, "pcpg-generator", topics.GAIT_REQUEST, _GAIT_TIMEOUT_S, **fields)
    )


async def _safety(console: ConsoleService, action: SafetyAction) -> SafetyOutcome:
    fields = {"action": action, "epoch": console.arming_id}
    result = await relay(console, "safety-supervisor", topics.SAFETY_REQUEST, REPLY_TIMEOUT_S, **fields)
    return SafetyOutcome(**result)


async def relay(
    console: ConsoleService, owner: ServiceName, topic: Topic[R], timeout_s: float | None, **fields: Any
) -> dict[str, Any]:
    """Sends a request to its owner, and gives the result or raises the refusal."""
    return accepted(owner, await console.ask(topic, timeout_s, **fields)).result


def accepted(owner: ServiceName, reply: Reply | None) -> Reply:
    """The reply, unless it is missing or a refusal."""
    if reply is None:
        raise silent(owner)
    if reply.outcome != "done":
        raise Refusal(_STATUSES[reply.outcome], *reply.reasons, errors=reply.errors)
    return reply


def silent(service: ServiceName) -> Refusal:
    """The error for a service that does not answer."""
    return Refusal(503, f"The {service} service is not responding.")
