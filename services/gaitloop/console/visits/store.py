"""Participants, fittings, visits and scores, in SQLite."""

import json
import secrets
import sqlite3
import unicodedata
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from gaitloop.console.refusals import Refusal
from gaitloop.console.visits.questionnaires import Instrument, Moment
from gaitloop_proto.messages import Fitting

Figures = dict[str, float | None]

# The schema's version is the number of these that have run. Only ever append.
_MIGRATIONS = (
    """
    CREATE TABLE participants (
        id TEXT PRIMARY KEY, pseudonym TEXT NOT NULL, folded TEXT NOT NULL UNIQUE, created TEXT NOT NULL);
    CREATE TABLE visits (
        id TEXT PRIMARY KEY, participant TEXT NOT NULL REFERENCES participants ON DELETE CASCADE,
        started TEXT NOT NULL, ended TEXT, figures TEXT NOT NULL DEFAULT '{}');
    CREATE UNIQUE INDEX one_open_visit ON visits (ended IS NULL) WHERE ended IS NULL;
    CREATE TABLE scores (
        visit TEXT NOT NULL REFERENCES visits ON DELETE CASCADE, instrument TEXT NOT NULL,
        moment TEXT NOT NULL, answers TEXT NOT NULL, value REAL NOT NULL, taken TEXT NOT NULL,
        PRIMARY KEY (visit, instrument, moment));
    """,
    """
    CREATE TABLE fittings (
        participant TEXT NOT NULL REFERENCES participants ON DELETE CASCADE, number INTEGER NOT NULL,
        saved TEXT NOT NULL, fitting TEXT NOT NULL, PRIMARY KEY (participant, number));
    ALTER TABLE visits ADD COLUMN confirmed_fitting INTEGER;
    """,
)


class Unusable(Exception):
    """The database or the disk failed. The text is for the user."""


class Score(BaseModel):
    """One answered questionnaire."""

    instrument: Instrument
    moment: Moment
    answers: list[int]
    value: float
    taken: str


class Visit(BaseModel):
    """One participant's appointment."""

    id: str
    participant: str
    pseudonym: str
    started: str
    ended: str | None
    figures: Figures
    """The headline figures of its latest report."""
    scores: list[Score]
    confirmed_fitting: int | None = None
    """The number of the fitting that was last confirmed in it."""


class FittingVersion(BaseModel):
    """One of the fittings that a participant has had."""

    number: int
    """Counts from 1."""
    saved: str
    fitting: Fitting


class Participant(BaseModel):
    """A pseudonym, with its visits."""

    id: str
    pseudonym: str
    created: str
    visits: list[Visit]
    """Oldest first."""


class Store:
    """Each call is one transaction on a connection of its own, so any thread may make it."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def participants(self) -> list[Participant]:
        with self._transaction() as db:
            return [_participant(db, row) for row in db.execute("SELECT * FROM participants ORDER BY folded")]

    def participant(self, participant_id: str) -> Participant:
        with self._transaction() as db:
            return _participant(db, _participant_row(db, participant_id))

    def add_participant(self, pseudonym: str, fitting: Fitting | None = None) -> Participant:
        new_id, folded = _new_id(), " ".join(unicodedata.normalize("NFKC", pseudonym).casefold().split())
        with self._transaction() as db:
            if db.execute("SELECT 1 FROM participants WHERE folded = ?", [folded]).fetchone():
                raise Refusal(409, f"There is a participant {pseudonym} already.")
            db.execute("INSERT INTO participants VALUES (?, ?, ?, ?)", [new_id, pseudonym, folded, _now()])
            if fitting:
                _add_fitting(db, new_id, fitting)
        return self.participant(new_id)

    def delete_participant(self, participant_id: str) -> None:
        with self._transaction() as db:
            db.execute("DELETE FROM participants WHERE id = ?", [participant_id])

    def fittings(self, participant_id: str) -> list[FittingVersion]:
        """Oldest first."""
        with self._transaction() as db:
            _participant_row(db, participant_id)
            rows = db.execute(
                "SELECT * FROM fittings WHERE participant = ? ORDER BY number", [participant_id]
            ).fetchall()
        try:
            return [
                FittingVersion(**{**row, "fitting": Fitting.model_validate_json(row["fitting"])})
                for row in rows
            ]
        except ValidationError:
            raise Unusable(f"The database {self._path} holds a damaged fitting.") from None

    def keep_fitting(self, participant_id: str, fitting: Fitting) -> FittingVersion:
        with self._transaction() as db:
            _add_fitting(db, participant_id, fitting)
        return self.fittings(participant_id)[-1]

    def confirm_fitting(self, visit_id: str, number: int) -> None:
        with self._transaction() as db:
            db.execute("UPDATE visits SET confirmed_fitting = ? WHERE id = ?", [number, visit_id])

    def visit(self, visit_id: str) -> Visit:
        with self._transaction() as db:
            if found := _visits(db, "visits.id = ?", visit_id):
                return found[0]
        raise Refusal(404, "There is no such visit.")

    def open_visit(self) -> Visit | None:
        if not self._path.exists():  # A rig that is only scripted never gets a database.
            return None
        with self._transaction() as db:
            return next(iter(_visits(db, "ended IS NULL")), None)

    def last_had_a_fitting(self) -> bool:
        if not self._path.exists():
            return False
        with self._transaction() as db:
            row = db.execute("SELECT confirmed_fitting FROM visits ORDER BY rowid DESC").fetchone()
            return bool(row and row[0])

    def start_visit(self, participant_id: str) -> Visit:
        new_id = _new_id()
        with self._transaction() as db:
            _participant_row(db, participant_id)
            for other in _visits(db, "ended IS NULL"):
                raise Refusal(409, f"A visit of {other.pseudonym} is in progress; end it first.")
            values = [new_id, participant_id, _now()]
            db.execute("INSERT INTO visits (id, participant, started) VALUES (?, ?, ?)", values)
        return self.visit(new_id)

    def end_visit(self, visit_id: str) -> None:
        with self._transaction() as db:
            db.execute("UPDATE visits SET ended = ? WHERE id = ? AND ended IS NULL", [_now(), visit_id])

    def keep_figures(self, visit_id: str, figures: Figures) -> None:
        with self._transaction() as db:
            db.execute("UPDATE visits SET figures = ? WHERE id = ?", [json.dumps(figures), visit_id])

    def keep_score(
        self, visit_id: str, instrument: Instrument, moment: Moment, answers: list[int], value: float
    ) -> None:
        with self._transaction() as db:
            values = [visit_id, instrument, moment, json.dumps(answers), value, _now()]
            db.execute("INSERT OR REPLACE INTO scores VALUES (?, ?, ?, ?, ?, ?)", values)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self._path, isolation_level=None)) as db, db:
                db.row_factory = sqlite3.Row
                db.executescript("PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON; BEGIN IMMEDIATE")
                self._migrate(db)
                yield db
        except sqlite3.Error as error:
            raise Unusable(f"The database {self._path} cannot be used: {error}.") from None

    def _migrate(self, db: sqlite3.Connection) -> None:
        (version,) = db.execute("PRAGMA user_version").fetchone()
        if version > len(_MIGRATIONS):
            raise Unusable(
                f"The database {self._path} has schema version {version}, and this gaitloop reads up to "
                f"{len(_MIGRATIONS)}. Upgrade gaitloop."
            )
        for number, script in enumerate(_MIGRATIONS[version:], version + 1):
            for statement in (*script.split(";"), f"PRAGMA user_version = {number}"):
                db.execute(statement)  # Not as a script, which would leave the transaction.


def _participant_row(db: sqlite3.Connection, participant_id: str) -> sqlite3.Row:
    row: sqlite3.Row | None = db.execute(
        "SELECT * FROM participants WHERE id = ?", [participant_id]
    ).fetchone()
    if row is None:
        raise Refusal(404, "There is no such participant.")
    return row


def _add_fitting(db: sqlite3.Connection, participant_id: str, fitting: Fitting) -> None:
    (count,) = db.execute("SELECT count(*) FROM fittings WHERE participant = ?", [participant_id]).fetchone()
    values = [participant_id, count + 1, _now(), fitting.model_dump_json(exclude_defaults=True)]
    db.execute("INSERT INTO fittings VALUES (?, ?, ?, ?)", values)


def _participant(db: sqlite3.Connection, row: sqlite3.Row) -> Participant:
    return Participant(**row, visits=_visits(db, "participant = ?", row["id"]))


def _visits(db: sqlite3.Connection, condition: str, *values: str) -> list[Visit]:
    query = "SELECT visits.*, pseudonym FROM visits JOIN participants ON participant = participants.id"
    rows = db.execute(f"{query} WHERE {condition} ORDER BY visits.rowid", values).fetchall()
    return [
        Visit(**{**row, "figures": json.loads(row["figures"])}, scores=_scores(db, row["id"])) for row in rows
    ]


def _scores(db: sqlite3.Connection, visit_id: str) -> list[Score]:
    rows = db.execute("SELECT * FROM scores WHERE visit = ? ORDER BY rowid", [visit_id])
    return [Score(**{**row, "answers": json.loads(row["answers"])}) for row in rows]


def _new_id() -> str:
    return secrets.token_hex(6)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
