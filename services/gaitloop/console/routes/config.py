"""The routes of settings. The service that owns them checks and answers each request."""

import asyncio
import math
from collections.abc import Iterator
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, Header, Response
from pydantic import Field

from gaitloop.console.refusals import Refusal, documented
from gaitloop.console.routes.control import Console, accepted, silent
from gaitloop.console.service import ConsoleService
from gaitloop.console.visits.manager import in_thread
from gaitloop_proto import topics
from gaitloop_proto.base import SERVICES, ServiceName
from gaitloop_proto.messages import ConfigState, FieldError, Reply

_MAX_DEPTH = 8
_MAX_MODELS = 16  # The decoder refuses more.


async def _service(service: Annotated[str, Field(json_schema_extra={"enum": list(SERVICES)})]) -> ServiceName:
    for name in SERVICES:
        if name == service:
            return name
    raise Refusal(404, f"There is no such service. The services are {', '.join(SERVICES)}.")


Owner = Annotated[ServiceName, Depends(_service)]
IfMatch = Annotated[str | None, Header(max_length=256, description="The `ETag` of the settings last read.")]

router = APIRouter(prefix="/api/v1/config", responses=documented(401, 403, 404, 413, 422, 431, 503))


@router.get("/{service}")
async def read_config(owner: Owner, console: Console, response: Response) -> dict[str, Any]:
    """The settings in force, with their `ETag`."""
    return _tagged(await configure(console, owner, {}), response)


@router.get("/{service}/schema")
async def read_schema(owner: Owner, console: Console) -> ConfigState:
    """The settings with their JSON Schema, and those that are locked while armed."""
    state = console.messages.latest(topics.CONFIG, owner)
    if state is None or not console.is_alive(owner):
        raise silent(owner)
    return state


@router.patch("/{service}", responses=documented(409, 412, 507))
async def change_config(
    owner: Owner,
    patch: Annotated[dict[str, Any], Body()],
    console: Console,
    response: Response,
    if_match: IfMatch = None,
) -> dict[str, Any]:
    """Validate, apply and store some settings; objects merge key by key. Returns all the settings."""
    if errors := list(_untransportable(patch)):
        raise Refusal(422, errors=errors[:20])
    if owner == "decoder" and isinstance(models := patch.get("models"), list):
        paths = [path for path in models[:_MAX_MODELS] if isinstance(path, str)]
        if reasons := await in_thread(console.manager.owners.refusals, paths):
            raise Refusal(409, *reasons)
    return _tagged(await configure(console, owner, patch, etags(if_match)), response)


async def configure(
    console: ConsoleService, owner: ServiceName, patch: dict[str, Any], if_match: str | None = None
) -> Reply:
    """Asks a service to change its settings, or with an empty patch to give them."""
    if not console.is_alive(owner):
        raise silent(owner)
    timeout_s = console.settings.config_timeout_s
    try:
        # One at a time, so that a stop never waits on the bus behind a crowd of these.
        async with asyncio.timeout(timeout_s), console.config_turns[owner]:
            return accepted(owner, await _ask(console, owner, patch=patch, if_match=if_match))
    except TimeoutError:
        raise Refusal(
            503,
            f"The {owner} service is not responding: no answer in {timeout_s:g} s.",
            "Once it is back, read its settings to see which are in force.",
        ) from None


async def _ask(console: ConsoleService, owner: ServiceName, **fields: Any) -> Reply | None:
    """A service that has restarted will never answer, and other requests wait for their turn."""
    boot_id = console.boot_id_of(owner)
    answer = asyncio.create_task(console.ask(topics.CONFIG_REQUEST, None, service=owner, **fields))
    try:
        while console.boot_id_of(owner) == boot_id:
            if (await asyncio.wait([answer], timeout=0.1))[0]:
                return answer.result()
    finally:
        answer.cancel()
    raise Refusal(503, f"The {owner} service restarted. Read its settings to see which are in force.")


def etags(if_match: str | None) -> str | None:
    """A proxy that compresses an answer marks its tag as weak, and the settings are the same."""
    if if_match is None or if_match.strip() == "*":
        return None
    return ",".join(tag.strip().removeprefix("W/").strip('"') for tag in if_match.split(","))


def _tagged(reply: Reply, response: Response) -> dict[str, Any]:
    response.headers["ETag"] = f'"{reply.etag}"'
    return reply.result


def _untransportable(value: Any, path: tuple[str, ...] = ()) -> Iterator[FieldError]:
    """What Python's parser accepts but no message can carry."""
    if len(path) > _MAX_DEPTH:
        yield FieldError(field=".".join(path), message="Nested too deeply")
    elif isinstance(value, float) and not math.isfinite(value):
        yield FieldError(field=".".join(path), message="Input should be a finite number")
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _untransportable(item, (*path, str(key)))
