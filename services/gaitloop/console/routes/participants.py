"""The routes of participants: list, add, hand over, delete."""

import unicodedata
from typing import Annotated

from fastapi import APIRouter
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints
from starlette.responses import Response, StreamingResponse

from gaitloop.console.refusals import Refusal, documented
from gaitloop.console.routes.control import Console
from gaitloop.console.routes.visits import unload_models
from gaitloop.console.visits.archive import archive
from gaitloop.console.visits.manager import ParticipantModel, in_thread
from gaitloop.console.visits.store import Participant
from gaitloop_proto.messages import Fitting

_CAUTIOUS = Fitting(max_speed_kmh=0.7, walk_speed_kmh=0.7)

router = APIRouter(prefix="/api/v1/participants", responses=documented(401, 403, 413, 422, 431, 507))


def _readable(pseudonym: str) -> str:
    if not pseudonym.strip() or any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") for c in pseudonym):
        raise ValueError("A pseudonym is one line of visible text")
    return pseudonym.strip()


class NewParticipant(BaseModel):
    """A participant to add."""

    model_config = ConfigDict(extra="forbid", strict=True)

    pseudonym: Annotated[str, StringConstraints(min_length=1, max_length=64), AfterValidator(_readable)]
    with_fitting: bool = Field(
        default=False, description="Give them a first fitting, at a cautious 0.7 km/h."
    )


@router.get("")
async def list_participants(console: Console) -> list[Participant]:
    """Everybody, with their visits and scores."""
    return await in_thread(console.manager.store.participants)


@router.post("", status_code=201, responses=documented(409))
async def add_participant(body: NewParticipant, console: Console) -> Participant:
    """Add a participant.

    A pseudonym is one line of up to 64 characters. Two may not differ only in case or spacing.
    """
    return await in_thread(
        console.manager.store.add_participant, body.pseudonym, _CAUTIOUS if body.with_fitting else None
    )


@router.get("/{participant}", responses=documented(404))
async def read_participant(participant: str, console: Console) -> Participant:
    """One participant, with their visits and scores."""
    return await in_thread(console.manager.store.participant, participant)


@router.get("/{participant}/models", responses=documented(404))
async def list_models(participant: str, console: Console) -> list[ParticipantModel]:
    """The models of all their visits, oldest first.

    `knows_signal` is false for a model that has no record of the signal, which a baseline would add.
    """
    return await in_thread(console.manager.models_of, participant)


@router.get(
    "/{participant}/export",
    response_class=Response,
    responses={200: {"content": {"application/zip": {}}}, **documented(404, 409)},
)
async def export_participant(participant: str, console: Console) -> Response:
    """All that is kept about them, as a zip archive: fittings, scores, recordings, models and reports."""
    person = await _between_visits(participant, console)
    files = await in_thread(
        lambda: {visit.id: console.manager.files(visit).everything() for visit in person.visits}
    )
    fittings = await in_thread(console.manager.store.fittings, person.id)
    headers = {"Content-Disposition": f'attachment; filename="participant-{person.id}.zip"'}
    return StreamingResponse(archive(person, fittings, files), media_type="application/zip", headers=headers)


@router.delete("/{participant}", status_code=204, responses=documented(404, 409, 503))
async def delete_participant(participant: str, console: Console) -> None:
    """Delete all that is kept about them, for good."""
    manager = console.manager
    async with manager.turn:
        person = await _between_visits(participant, console)
        await unload_models(
            console, lambda path: any(manager.files(each).holds(path) for each in person.visits)
        )
        for visit in person.visits:  # Files first: if that fails, the rows still lead to what is left.
            await in_thread(manager.files(visit).delete)
        await in_thread(manager.store.delete_participant, person.id)


async def _between_visits(participant: str, console: Console) -> Participant:
    person = await in_thread(console.manager.store.participant, participant)
    if any(visit.ended is None for visit in person.visits):
        raise Refusal(409, f"A visit of {person.pseudonym} is in progress; end it first.")
    return person
