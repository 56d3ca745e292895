"""The REST routes. Each is relayed to the service that owns the matter, and answered by it."""

import asyncio
import math
from collections.abc import Iterator
from typing import Annotated, Any, Self

from fastapi import APIRouter, Body, Depends, Request
from pydantic import BaseModel, ConfigDict, Field, model_validator

from gaitloop.console.refusals import Refusal, documented
from gaitloop.console.service import ConsoleService, R
from gaitloop.console.status import Status
from gaitloop_proto import topics
from gaitloop_proto.base import SERVICES, Action, Fraction, ServiceName, Speed
from gaitloop_proto.messages import ConfigState, FieldError, HoldToRun
from gaitloop_proto.messages.control import HOLD_TO_RUN_S, SafetyAction
from gaitloop_proto.messages.safety import State
from gaitloop_proto.topics import Topic

REPLY_TIMEOUT_S = 1.5
_MAX_DEPTH = 8
_STATUSES = {"invalid": 422, "refused": 409, "not_stored": 507}


class MotionCommand(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    action: Action
    confidence: Fraction = Field(default=1.0, description="Scales the change of speed. A stop ignores it.")
    speed_kmh: Speed | None = Field(default=None, description="Needed by `set_speed`; optional for `walk`.")

    @model_validator(mode="after")
    def _has_speed(self) -> Self:
        if self.action == "set_speed" and self.speed_kmh is None:
            raise ValueError("set_speed needs speed_kmh")
        return self


class TargetSpeed(BaseModel):
    speed_kmh: float


class SafetyOutcome(BaseModel):
    state: State


class HoldOutcome(BaseModel):
    expires_in_s: float


async def _console(request: Request) -> ConsoleService:
    console: ConsoleService = request.app.state.console
    return console


async def _service(service: Annotated[str, Field(json_schema_extra={"enum": list(SERVICES)})]) -> ServiceName:
    for name in SERVICES:
        if name == service:
            return name
    raise Refusal(404, f"There is no such service. The services are {', '.join(SERVICES)}.")


Console = Annotated[ConsoleService, Depends(_console)]
Owner = Annotated[ServiceName, Depends(_service)]

router = APIRouter(prefix="/api/v1", responses=documented(401, 403, 413, 422, 431))


@router.get("/status")
async def status(console: Console) -> Status:
    """The health of each service, the safety state, and why arming would fail."""
    return console.status()


@router.get("/config/{service}", responses=documented(404, 503))
async def read_config(owner: Owner, console: Console) -> dict[str, Any]:
    """The settings in force."""
    return await change_config(owner, {}, console)


@router.get("/config/{service}/schema", responses=documented(404, 503))
async def read_schema(owner: Owner, console: Console) -> ConfigState:
    """The settings with their JSON Schema, and those that are locked while armed."""
    state = console.picture.latest(topics.CONFIG, owner)
    if state is None or not console.is_alive(owner):
        raise _silent(owner)
    return state


@router.patch("/config/{service}", responses=documented(404, 409, 503, 507))
async def change_config(
    owner: Owner, patch: Annotated[dict[str, Any], Body()], console: Console
) -> dict[str, Any]:
    """Validate, apply and store some settings; objects merge key by key. Returns all the settings."""
    if errors := list(_untransportable(patch)):
        raise Refusal(422, errors=errors[:20])
    if not console.is_alive(owner):
        raise _silent(owner)
    timeout_s = console.settings.config_timeout_s
    try:
        # One at a time, so that a stop never waits on the bus behind a crowd of these.
        async with asyncio.timeout(timeout_s), console.config_turns[owner]:
            return await _relay_config(console, owner, patch)
    except TimeoutError:
        raise Refusal(
            503,
            f"The {owner} service is not responding: no answer in {timeout_s:g} s.",
            "Once it is back, read its settings to see which are in force.",
        ) from None


@router.post("/safety/arm", responses=documented(409, 503))
async def arm(console: Console) -> SafetyOutcome:
    """Allow motion, if every precondition holds."""
    return await _safety(console, "arm")


@router.post("/safety/disarm", responses=documented(503))
async def disarm(console: Console) -> SafetyOutcome:
    """Finish the step, stand on both feet and lock."""
    return await _safety(console, "disarm")


@router.post("/safety/estop", responses=documented(503))
async def estop(console: Console) -> SafetyOutcome:
    """Brake at once and hold the joints. It also ends a calibration, with its flashing lights."""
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
            await console.ask(topics.PROTOCOL_REQUEST, timeout_s=0, action="cancel", epoch=console.epoch)


@router.post("/safety/reset", responses=documented(409, 503))
async def reset(console: Console) -> SafetyOutcome:
    """Clear a latched fault or emergency stop. The exoskeleton is then disarmed."""
    return await _safety(console, "reset")


@router.post("/safety/hold")
async def hold(console: Console) -> HoldOutcome:
    """Hold-to-run. Repeat it about five times a second for as long as the operator holds the control."""
    console.tell(topics.HOLD_TO_RUN, HoldToRun(held=True))
    return HoldOutcome(expires_in_s=HOLD_TO_RUN_S)


@router.post("/safety/release")
async def release(console: Console) -> HoldOutcome:
    """Let go of hold-to-run without waiting for it to expire."""
    console.tell(topics.HOLD_TO_RUN, HoldToRun(held=False))
    return HoldOutcome(expires_in_s=0)


@router.post("/commands", responses=documented(409, 503))
async def command(body: MotionCommand, console: Console) -> TargetSpeed:
    """An operator's motion command. Returns the new target speed."""
    fields = {"epoch": console.epoch, **body.model_dump()}
    return TargetSpeed(**await relay(console, "fuser", topics.OPERATOR_COMMAND, REPLY_TIMEOUT_S, **fields))


async def _safety(console: ConsoleService, action: SafetyAction) -> SafetyOutcome:
    fields = {"action": action, "epoch": console.epoch}
    result = await relay(console, "safety-supervisor", topics.SAFETY_REQUEST, REPLY_TIMEOUT_S, **fields)
    return SafetyOutcome(**result)


async def relay(
    console: ConsoleService, owner: ServiceName, topic: Topic[R], timeout_s: float | None, **fields: Any
) -> dict[str, Any]:
    reply = await console.ask(topic, timeout_s, **fields)
    if reply is None:
        raise _silent(owner)
    if reply.outcome != "done":
        raise Refusal(_STATUSES[reply.outcome], *reply.reasons, errors=reply.errors)
    return reply.result


async def _relay_config(console: ConsoleService, owner: ServiceName, patch: dict[str, Any]) -> dict[str, Any]:
    """A service that has restarted will never answer, and other requests wait for their turn."""
    boot_id = console.boot_id_of(owner)
    answer = asyncio.create_task(
        relay(console, owner, topics.CONFIG_REQUEST, None, service=owner, patch=patch)
    )
    try:
        while console.boot_id_of(owner) == boot_id:
            if (await asyncio.wait([answer], timeout=0.1))[0]:
                return answer.result()
    finally:
        answer.cancel()
    raise Refusal(503, f"The {owner} service restarted. Read its settings to see which are in force.")


def _silent(service: ServiceName) -> Refusal:
    return Refusal(503, f"The {service} service is not responding.")


def _untransportable(value: Any, path: tuple[str, ...] = ()) -> Iterator[FieldError]:
    """What Python's parser accepts but no message can carry."""
    if len(path) > _MAX_DEPTH:
        yield FieldError(field=".".join(path), message="Nested too deeply")
    elif isinstance(value, float) and not math.isfinite(value):
        yield FieldError(field=".".join(path), message="Input should be a finite number")
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _untransportable(item, (*path, str(key)))
