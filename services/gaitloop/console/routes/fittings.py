"""The routes of a participant's fitting: read, try, keep, confirm."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Header, Response
from pydantic import ConfigDict

from gaitloop.console.refusals import Refusal, documented
from gaitloop.console.routes.config import etags
from gaitloop.console.routes.control import Console, relay, silent
from gaitloop.console.routes.visits import Chosen, VisitDetail, changed
from gaitloop.console.service import ConsoleService
from gaitloop.console.visits.manager import in_thread
from gaitloop.console.visits.store import FittingVersion
from gaitloop_proto import topics
from gaitloop_proto.messages import Fitting, FittingPreview

_PREVIEW_TIMEOUT_S = 30.0

IfMatch = Annotated[str | None, Header(max_length=256, description="The `ETag` of the fitting last read.")]

router = APIRouter(prefix="/api/v1", responses=documented(401, 403, 404, 413, 422, 431, 507))


class NewFitting(Fitting):
    """A whole fitting. It only narrows the rig's limits. What is null or left out stays as the rig has it."""

    model_config = ConfigDict(extra="forbid", strict=True)


class Preview(FittingPreview):
    """What a fitting would lead to on this rig."""

    max_speed_kmh: float
    """The top speed that would be in force."""
    max_walking_s: float
    """The longest walk that would be allowed."""


@router.get("/participants/{participant}/fitting")
async def read_fitting(participant: str, console: Console, response: Response) -> Fitting:
    """Their latest fitting, with its number as the `ETag`. It is 404 if they have none."""
    if not (history := await in_thread(console.manager.store.fittings, participant)):
        raise Refusal(404, "This participant has no fitting, and gets the rig's own settings.")
    return _tagged(history[-1], response)


@router.get("/participants/{participant}/fitting/history")
async def read_history(participant: str, console: Console) -> list[FittingVersion]:
    """Every fitting that they have had, oldest first."""
    return await in_thread(console.manager.store.fittings, participant)


@router.put("/participants/{participant}/fitting", responses=documented(409, 412, 503))
async def put_fitting(
    participant: str, body: NewFitting, console: Console, response: Response, if_match: IfMatch = None
) -> Fitting:
    """Replace their fitting, if it allows a safe step on this rig. The old one stays in its history.

    During their visit the rig must be disarmed, and the new fitting must be confirmed.
    """
    manager, fitting = console.manager, Fitting(**dict(body))
    await in_thread(manager.store.participant, participant)
    await _preview(console, fitting)
    async with manager.turn:
        person = await in_thread(manager.store.participant, participant)
        history = await in_thread(manager.store.fittings, participant)
        _check_unchanged(history, if_match)
        if history and history[-1].fitting == fitting:
            return _tagged(history[-1], response)
        visit = next((each for each in person.visits if each.ended is None), None)
        if visit and console.is_armed():
            raise Refusal(409, "A fitting changes only with the legs locked; disarm first.")
        kept = await in_thread(manager.store.keep_fitting, participant, fitting)
        if visit:
            await changed(console, visit)
        return _tagged(kept, response)


@router.post("/fitting/preview", responses=documented(409, 503))
async def preview_fitting(body: NewFitting, console: Console) -> Preview:
    """The limits, poses and gait that a fitting would lead to, or its refusal. Nothing is kept."""
    return await _preview(console, Fitting(**dict(body)))


@router.post("/visits/{visit}/fitting/confirm", responses=documented(409, 412))
async def confirm_fitting(visit: Chosen, console: Console, if_match: IfMatch = None) -> VisitDetail:
    """Say that the operator has seen the fitting. A participant who has one cannot be armed before this."""
    manager = console.manager
    async with manager.turn:
        if visit.id != manager.open_visit:
            raise Refusal(409, "That visit has ended.")
        history = await in_thread(manager.store.fittings, visit.participant)
        _check_unchanged(history, if_match)
        if history:
            await in_thread(manager.store.confirm_fitting, visit.id, history[-1].number)
        return await changed(console, visit)


async def _preview(console: ConsoleService, fitting: Fitting) -> Preview:
    if not console.is_alive("pcpg-generator"):
        raise silent("pcpg-generator")
    rig_kmh, rig_s = (
        console.setting("fuser", "max_speed_kmh"),
        console.setting("safety-supervisor", "max_walking_s"),
    )
    top_kmh, longest_s = (
        min(fitting.max_speed_kmh or rig_kmh, rig_kmh),
        min(fitting.max_walking_s or rig_s, rig_s),
    )
    speed_kmh = min(fitting.walk_speed_kmh or console.setting("fuser", "walk_speed_kmh"), top_kmh)
    try:
        async with asyncio.timeout(_PREVIEW_TIMEOUT_S), console.preview_turn:
            found = await relay(
                console, "pcpg-generator", topics.PREVIEW_REQUEST, None, fitting=fitting, speed_kmh=speed_kmh
            )
    except TimeoutError:
        raise silent("pcpg-generator") from None
    if (fitting.max_speed_kmh or 0) > rig_kmh:
        found["notes"].append(f"The rig's own top speed of {rig_kmh:g} km/h is lower, and holds.")
    if (fitting.max_walking_s or 0) > rig_s:
        found["notes"].append(f"The rig's own walking time of {rig_s / 60:g} min is shorter, and holds.")
    return Preview(**found, max_speed_kmh=top_kmh, max_walking_s=longest_s)


def _check_unchanged(history: list[FittingVersion], if_match: str | None) -> None:
    seen = etags(if_match)
    if seen is not None and str(history[-1].number if history else 0) not in seen.split(","):
        raise Refusal(412, "The fitting was changed elsewhere since it was read. Look at it again.")


def _tagged(version: FittingVersion, response: Response) -> Fitting:
    response.headers["ETag"] = f'"{version.number}"'
    return version.fitting
