"""The routes that turn a visit's calibrations into a model, in the background."""

from pathlib import Path
from typing import Annotated

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field, StringConstraints

from gaitloop.console.api import Console
from gaitloop.console.refusals import Refusal, documented
from gaitloop.console.visits.desk import Desk, Training, aside
from gaitloop.console.visits.jobs import Job, JobState
from gaitloop.console.visits.store import Visit
from gaitloop.console.visits.visits_api import Chosen
from gaitloop_proto import topics
from gaitloop_proto.base import Name

router = APIRouter(prefix="/api/v1/visits", responses=documented(401, 403, 404, 413, 422, 431, 507))


class TrainingOrder(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    decoder: Name
    method: Name | None = None
    calibrations: list[Annotated[str, StringConstraints(max_length=255)]] | None = Field(
        default=None, min_length=1, max_length=64, description="By name. Null: all of this decoder's."
    )
    options: dict[Name, Annotated[str, StringConstraints(pattern=r"^[ -~]{1,200}$")]] = Field(
        default={},
        max_length=16,
        description="The decoder's own flags of `gaitloop train` that take a value.",
    )


class TrainingState(BaseModel):
    decoder: str
    state: JobState
    progress: float
    model: str | None
    """Its name among the visit's models, once it is finished."""
    error: str | None


@router.post("/{visit}/training", status_code=202, responses=documented(409))
async def start_training(visit: Chosen, order: TrainingOrder, console: Console) -> TrainingState:
    """Train on this visit's calibrations, in a process that gives way to everything live."""
    desk, protocol = console.desk, console.recent(topics.PROTOCOL)
    async with desk.turn:
        if visit.id != desk.open_visit:
            raise Refusal(409, "This visit has ended.")
        if desk.training and desk.training.job.state == "running":
            raise Refusal(409, "A model is being trained already; wait for it or cancel it.")
        calibration = protocol.calibration if protocol else None
        if calibration and (calibration.state, calibration.decoder) == ("running", order.decoder):
            raise Refusal(409, "The calibration is still running; wait for it or cancel it.")
        desk.training = await aside(_start, desk, visit, order)
    return _state(desk.training)


@router.get("/{visit}/training")
async def read_training(visit: Chosen, console: Console) -> TrainingState:
    """The progress of the latest training."""
    return _state(_latest(console.desk, visit))


@router.delete("/{visit}/training")
async def cancel_training(visit: Chosen, console: Console) -> TrainingState:
    """End it early."""
    training = _latest(console.desk, visit)
    await aside(training.job.cancel)
    return _state(training)


def _start(desk: Desk, visit: Visit, order: TrainingOrder) -> Training:
    files = desk.files(visit)
    own = [each.name for each in files.calibrations() if each.decoder == order.decoder]
    if not own:
        raise Refusal(409, f"This visit has no calibration for {order.decoder}. Calibrate first.")
    for name in set(order.calibrations or ()) - set(own):
        raise Refusal(422, f"{name!r} is none of this visit's calibrations for {order.decoder}.")
    model = files.new_model(order.decoder)
    flags = order.options | ({"method": order.method} if order.method else {})
    command: list[str | Path] = ["train", order.decoder]
    command += [desk.data_dir / "recordings" / name for name in own if name in (order.calibrations or own)]
    command += [f"--{name.replace('_', '-')}={value}" for name, value in flags.items()]
    command += ["--progress", f"--out={model}"]  # Last, so that no option can name another output.
    return Training(visit.id, order.decoder, model.stem, Job(command, desk.data_dir))


def _latest(desk: Desk, visit: Visit) -> Training:
    if desk.training is None or desk.training.visit != visit.id:
        raise Refusal(404, "No training has been started for this visit.")
    return desk.training


def _state(training: Training) -> TrainingState:
    job = training.job
    state = job.state
    model = training.model if state == "finished" else None
    return TrainingState(
        decoder=training.decoder, state=state, progress=job.progress, model=model, error=job.error
    )
