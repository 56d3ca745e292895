"""The routes of a visit: start, scores, report, end."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Depends
from pydantic import BaseModel, ConfigDict, Field
from starlette.responses import HTMLResponse, Response

from gaitloop.console.refusals import Refusal, documented
from gaitloop.console.routes.config import configure
from gaitloop.console.routes.control import Console
from gaitloop.console.service import ConsoleService
from gaitloop.console.visits.folders import CalibrationFile, TrainedModel
from gaitloop.console.visits.manager import exertion_warnings, in_thread
from gaitloop.console.visits.questionnaires import QUESTIONNAIRES, Instrument, Moment, Questionnaire, score
from gaitloop.console.visits.store import Visit
from gaitloop_proto import topics
from gaitloop_proto.messages import FieldError

router = APIRouter(prefix="/api/v1", responses=documented(401, 403, 404, 413, 422, 431, 507))
_PAGE = {"text/html": {"schema": {"type": "string"}}}


class VisitDetail(Visit):
    """A visit, with what its files hold."""

    calibrations: list[CalibrationFile]
    models: list[TrainedModel]
    has_report: bool
    warnings: list[str]


class NewVisit(BaseModel):
    """A visit to start."""

    model_config = ConfigDict(extra="forbid", strict=True)

    participant: str = Field(max_length=64, description="The participant's id.")


class Answers(BaseModel):
    """The answers to one questionnaire."""

    model_config = ConfigDict(extra="forbid", strict=True)

    moment: Moment = Field(default="end", description="Only `borg` is asked at any moment but the end.")
    answers: list[int] = Field(max_length=64, description="One for each item of the questionnaire.")


async def _visit(visit: str, console: Console) -> Visit:
    """`current` is the visit in progress."""
    if visit == "current" and console.manager.open_visit is None:
        raise Refusal(404, "No visit is in progress.")
    return await in_thread(
        console.manager.store.visit, console.manager.open_visit or "" if visit == "current" else visit
    )


Chosen = Annotated[Visit, Depends(_visit)]


@router.get("/questionnaires")
async def questionnaires() -> dict[Instrument, Questionnaire]:
    """The scales `borg`, `satisfaction`, `sus` and `tlx`, with their items and ranges."""
    return QUESTIONNAIRES


@router.post("/visits", status_code=201, responses=documented(409, 503))
async def start_visit(body: NewVisit, console: Console) -> VisitDetail:
    """Start a visit, while disarmed.

    Their fitting comes into force, earlier visits' models are unloaded, and recordings join this one.
    """
    manager = console.manager
    async with manager.turn:
        await in_thread(manager.store.participant, body.participant)
        if manager.open_visit is None:  # Otherwise the store refuses, by name.
            await _leave_nobody_behind(console)
        visit = await in_thread(manager.store.start_visit, body.participant)
        return await changed(console, visit)


@router.get("/visits/{visit}")
async def read_visit(visit: Chosen, console: Console) -> VisitDetail:
    """A visit's scores, calibrations, models and warnings. `current` is the visit in progress."""
    return await in_thread(_detail, console, visit)


@router.post("/visits/{visit}/end", responses=documented(409, 503))
async def end_visit(visit: Chosen, console: Console) -> VisitDetail:
    """End the visit, while disarmed. Its fitting and its models go, so that nobody else walks with them."""
    manager = console.manager
    async with manager.turn:
        if visit.id == manager.open_visit:
            await _leave_nobody_behind(console)
            await in_thread(manager.cancel_model_jobs)
            await in_thread(manager.store.end_visit, visit.id)
        return await changed(console, visit)


@router.put("/visits/{visit}/scores/{instrument}")
async def put_score(visit: Chosen, instrument: Instrument, body: Answers, console: Console) -> VisitDetail:
    """Score and keep a questionnaire. Answering again for the same moment corrects it."""
    try:
        value = score(instrument, body.moment, body.answers)
    except ValueError as error:
        raise Refusal(422, errors=[FieldError(field="answers", message=str(error))]) from None
    await in_thread(console.manager.store.keep_score, visit.id, instrument, body.moment, body.answers, value)
    return await changed(console, visit)


@router.post("/visits/{visit}/report", responses=documented(409))
async def write_report(visit: Chosen, console: Console) -> VisitDetail:
    """Write the report from what has been recorded and answered so far. It takes some seconds."""
    async with console.manager.turn:
        await in_thread(console.manager.write_report, visit)
        return await changed(console, visit)


# With HTMLResponse as its class, FastAPI would describe the errors as HTML too.
@router.get("/visits/{visit}/report", response_class=Response, responses={200: {"content": _PAGE}})
async def read_report(visit: Chosen, console: Console) -> HTMLResponse:
    """The report as it was last written."""
    path = console.manager.files(visit).report
    if not await in_thread(path.exists):
        raise Refusal(404, "This visit has no report yet; POST to this route writes it.")
    return HTMLResponse(await in_thread(path.read_bytes), headers={"Content-Security-Policy": "sandbox"})


async def unload_models(console: ConsoleService, is_unwanted: Callable[[str], bool]) -> None:
    """Takes those of the loaded models out of the decoder's settings."""
    config = console.messages.latest(topics.CONFIG, "decoder")
    models = config.values.get("models") if config else None
    loaded = [str(path) for path in models] if isinstance(models, list) else []
    if any(map(is_unwanted, loaded)):
        await configure(console, "decoder", {"models": [path for path in loaded if not is_unwanted(path)]})


async def _leave_nobody_behind(console: ConsoleService) -> None:
    """What must hold whenever the person in the exoskeleton may change."""
    if console.is_armed():
        raise Refusal(409, "A visit starts and ends with the legs locked; disarm first.")
    protocol = console.recent(topics.PROTOCOL)
    if protocol and protocol.calibration and protocol.calibration.state == "running":
        raise Refusal(409, "A calibration is running; wait for it or cancel it.")
    visits = console.manager.data_dir / "visits"
    await unload_models(console, lambda path: (console.manager.data_dir / Path(path)).is_relative_to(visits))


async def changed(console: ConsoleService, visit: Visit) -> VisitDetail:
    """Tells the other services of a change in the records, and gives the visit as it is now."""
    await in_thread(console.manager.refresh)
    console.announce_visit()
    console.context.call_soon(console.beat)  # The supervisor hears of a wrong model before the next arming.
    await console.wait_for_the_fitting()
    return await in_thread(lambda: _detail(console, console.manager.store.visit(visit.id)))


def _detail(console: ConsoleService, visit: Visit) -> VisitDetail:
    files = console.manager.files(visit)
    return VisitDetail(
        **dict(visit),
        calibrations=files.calibrations(),
        models=files.models(),
        has_report=files.report.exists(),
        warnings=exertion_warnings(visit),
    )
