"""What the console keeps at hand about visits: the store, the open visit and the background work."""

import asyncio
import hashlib
import json
import logging
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, ParamSpec, TypeVar

from gaitloop.common.storage import write_atomically
from gaitloop.console.refusals import Refusal
from gaitloop.console.visits.folders import TrainedModel, VisitFiles
from gaitloop.console.visits.jobs import Job
from gaitloop.console.visits.ownership import ModelOwners
from gaitloop.console.visits.questionnaires import BORG_WARNING
from gaitloop.console.visits.store import Store, Unusable, Visit
from gaitloop_proto.messages import VisitState

log = logging.getLogger(__name__)

_NO_FITTING = "The last participant's fitting has ended. Move the legs only once they are out of the device."

P = ParamSpec("P")
T = TypeVar("T")


async def in_thread(work: Callable[P, T], *arguments: P.args, **keywords: P.kwargs) -> T:
    """Waits for the disk in another thread, so that a stop is still answered meanwhile."""
    try:
        return await asyncio.to_thread(work, *arguments, **keywords)
    except OSError as error:
        raise Unusable(f"The data folder cannot be used: {error.strerror}.") from None


Task = Literal["training", "baseline"]


@dataclass(frozen=True)
class ModelJob:
    """The making of a model."""

    visit: str
    decoder: str
    model: str
    job: Job
    source: str | None = None
    """The path of the model that a baseline starts from."""


class ParticipantModel(TrainedModel):
    """A model, with the visit in which it was made."""

    visit: str
    visit_started: str


class VisitManager:
    """Starts and ends visits, and runs their trainings and reports."""

    def __init__(self, data_dir: Path) -> None:
        self.data_dir, self.store = data_dir, Store(data_dir / "records.sqlite")
        self.turn = asyncio.Lock()
        """Held by whatever starts, ends or deletes a visit, or starts work on one."""
        self.model_jobs: dict[Task, ModelJob] = {}
        """The latest of each task. One runs at a time."""
        self.state = VisitState(visit=None)
        """What the other services are told."""
        self.is_unknown = False
        """The records could not be read, so a visit may be in progress, and have a fitting."""
        self.owners = ModelOwners(data_dir)
        self._warnings: list[str] = []
        self._report: Job | None = None
        try:
            self.refresh()
        except Unusable as error:  # The stop button must work all the same.
            self._warnings = [str(error)]
            self.owners.own_visits, self.is_unknown = frozenset(), True
            log.error("records unusable", extra={"reason": str(error)})

    @property
    def open_visit(self) -> str | None:
        return self.state.visit

    def problems(self) -> list[str]:
        if self.is_unknown:
            return [
                "The records cannot be read, so it is unknown whose fitting applies. Repair or remove them."
            ]
        is_waiting = self.state.fitting is not None and not self.state.is_confirmed
        return ["The participant's fitting has not been confirmed. Check it, and confirm it."] * is_waiting

    def refresh(self) -> None:
        self.owners.scan()
        visit = self.store.open_visit()
        self.owners.own_visits = (
            {each.id for each in self.store.participant(visit.participant).visits} if visit else None
        )
        self.state, self.is_unknown = self._state_of(visit) if visit else VisitState(visit=None), False
        self._warnings = (
            exertion_warnings(visit) if visit else [_NO_FITTING] * self.store.last_had_a_fitting()
        )

    def _state_of(self, visit: Visit) -> VisitState:
        """The wearer's key tells them from others, without the id by which the records know them."""
        latest = next(reversed(self.store.fittings(visit.participant)), None)
        return VisitState(
            visit=visit.id,
            wearer_key=hashlib.sha256(visit.participant.encode()).hexdigest()[:16],
            fitting=latest.fitting if latest else None,
            fitting_id=f"{visit.id}-{latest.number}" if latest else "",
            is_confirmed=latest is not None and latest.number == visit.confirmed_fitting,
        )

    def warnings(self) -> list[str]:
        return self._warnings

    def files(self, visit: Visit) -> VisitFiles:
        return VisitFiles(self.data_dir, visit.id)

    def models_of(self, participant: str) -> list[ParticipantModel]:
        """Oldest first."""
        return [
            ParticipantModel(**dict(model), visit=visit.id, visit_started=visit.started)
            for visit in self.store.participant(participant).visits
            for model in self.files(visit).models()
        ]

    def write_report(self, visit: Visit) -> None:
        files = self.files(visit)
        if not (recordings := files.recordings()):
            raise Refusal(409, "Nothing was recorded in this visit. Is the recorder running and enabled?")
        visits = self.store.participant(visit.participant).visits
        earlier = visits[: [each.id for each in visits].index(visit.id)]
        context = {
            "version": 1,
            "participant": visit.pseudonym,
            **visit.model_dump(include={"started", "scores"}),
            "earlier": [each.model_dump(include={"started", "figures", "scores"}) for each in earlier],
        }
        with tempfile.TemporaryDirectory() as folder:
            given, summary, page = (
                Path(folder) / name for name in ("visit.json", "summary.json", "page.html")
            )
            given.write_text(json.dumps(context))
            command: list[str | Path] = [
                "report",
                *recordings,
                "--out",
                page,
                "--visit",
                given,
                "--summary",
                summary,
            ]
            job = self._report = Job(command, self.data_dir)
            job.wait()
            if job.state != "finished":
                raise Refusal(409, f"The report could not be written. {job.error or ''}".strip())
            write_atomically(files.report, page.read_bytes())
            self.store.keep_figures(visit.id, json.loads(summary.read_text())["figures"])

    def cancel_model_jobs(self) -> None:
        for each in list(self.model_jobs.values()):
            each.job.cancel()

    def close(self) -> None:
        self.cancel_model_jobs()
        if self._report:
            self._report.cancel()


def exertion_warnings(visit: Visit) -> list[str]:
    """Warns if the visit's latest rating of exertion is high."""
    ratings = [score.value for score in visit.scores if score.instrument == "borg"]
    if not ratings or ratings[-1] < BORG_WARNING:
        return []
    return [f"The participant rates their exertion {ratings[-1]:g} of 20. Rest, or end the visit."]
