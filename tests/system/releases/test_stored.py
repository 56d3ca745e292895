"""All that a release stored still opens, whole."""

import csv
import json
import sqlite3
from collections import Counter
from contextlib import closing

import numpy as np
from mcap.reader import make_reader

from gaitloop.common.runtime.settings import merged
from gaitloop.console.visits.manager import VisitManager
from gaitloop.decoder.interface import DECODERS
from gaitloop.decoder.model import load_model
from gaitloop.decoder.offline import decode
from gaitloop.files.mcap_reader import read_messages
from gaitloop.files.reader import read_recording
from gaitloop.files.recording import Annotation, Recording
from gaitloop.generator.profile import load_profile
from gaitloop.tools.cli.main import main
from gaitloop.tools.registry import service_class
from gaitloop_proto import topics
from gaitloop_proto.base import SERVICES
from gaitloop_proto.messages import Channel, Fitting


def some(paths):
    found = sorted(paths)
    assert found
    return found


def rows(rig, table):
    with closing(sqlite3.connect(rig / "records.sqlite")) as db:
        db.row_factory = sqlite3.Row
        return [dict(row) for row in db.execute(f"SELECT * FROM {table}")]


def visits(rig):
    """Each visit's row, with its recordings."""
    found = [(row, some(rig.glob(f"recordings/*-visit-{row['id']}*.mcap"))) for row in rows(rig, "visits")]
    assert found
    return found


def gaitloop(*words):
    return main([str(word) for word in words])


def test_a_rig_starts_with_all_its_settings_and_could_be_armed(rig, simulation):
    stored = {path.stem: json.loads(path.read_text())["values"] for path in some(rig.glob("config/*.json"))}
    states = simulation.record(topics.SAFETY_STATE)
    services = {name: simulation.start(service_class(name)) for name in SERVICES}
    simulation.run(1.5)
    for name, values in stored.items():
        in_force = services[name].settings.model_dump(mode="json")
        assert merged(in_force, values) == in_force
    assert (states[-1].state, states[-1].arm_blockers) == ("disarmed", [])


def test_participants_visits_scores_and_their_files(rig):
    before = {table: rows(rig, table) for table in ("participants", "visits", "scores")}
    assert all(before.values())
    manager = VisitManager(rig)
    people = {each.id: each.pseudonym for each in manager.store.participants()}
    assert people == {row["id"]: row["pseudonym"] for row in before["participants"]}
    for row in before["visits"]:
        visit = manager.store.visit(row["id"])
        assert (visit.participant, visit.started, visit.ended) == (
            row["participant"],
            row["started"],
            row["ended"],
        )
        assert visit.figures == json.loads(row["figures"])
        scores = [each for each in before["scores"] if each["visit"] == visit.id]
        assert [(each.instrument, each.answers, each.value) for each in visit.scores] == [
            (each["instrument"], json.loads(each["answers"]), each["value"]) for each in scores
        ]
        files = manager.files(visit)
        assert {rig / each.path for each in files.models()} == set(rig.glob(f"visits/{visit.id}/*.model"))
        assert len(files.calibrations()) == len(list(rig.glob(f"recordings/*{visit.id}-calibration-*")))
        assert set(files.everything()) == {
            *rig.glob(f"visits/{visit.id}/*"),
            *rig.glob(f"*/*{visit.id}*.mcap"),
        }
        manager.store.start_visit(visit.participant)
        manager.store.end_visit(manager.store.open_visit().id)


def test_its_database_is_migrated_with_every_row_and_then_takes_fittings(rig):
    tables = ("participants", "visits", "scores")
    before = {table: rows(rig, table) for table in tables}
    store = VisitManager(rig).store
    for table in tables:
        assert [
            {key: row[key] for key in old} for old, row in zip(before[table], rows(rig, table), strict=True)
        ] == before[table]
    for person in store.participants():
        count = len(store.fittings(person.id))
        store.keep_fitting(person.id, fitting := Fitting(ranges_deg={"right_knee": [15, 55]}))
        store.confirm_fitting(store.start_visit(person.id).id, count + 1)
        state = VisitManager(rig).state
        assert (state.fitting, state.is_confirmed) == (fitting, True)
        store.end_visit(state.visit)


def test_every_recorded_message_is_still_valid(release):
    for path in some(release.glob("rig/recordings/*.mcap")):
        with path.open("rb") as file:
            written = Counter(
                topics.find(each.topic).schema for _, each, _ in make_reader(file).iter_messages()
            )
        read = Counter(type(message) for _, message in read_messages(path, tuple(topics.TOPICS)))
        assert written and read == written


def test_a_visit_is_reported_with_the_figures_that_it_had(rig):
    for row, recordings in visits(rig):
        page, summary = rig / f"{row['id']}.html", rig / f"{row['id']}.json"
        assert gaitloop("report", *recordings, "--out", page, "--summary", summary) == 0
        then, now = json.loads(row["figures"]), json.loads(summary.read_text())["figures"]
        assert then.keys() <= now.keys()
        assert [now[key] for key in ("steps", "walking_s", "distance_m")] == [
            then[key] for key in ("steps", "walking_s", "distance_m")
        ]


def test_a_visit_is_exported(rig):
    for row, recordings in visits(rig):
        tables, bids = rig / f"{row['id']}-csv", rig / f"{row['id']}-bids"
        assert gaitloop("export", *recordings, "--format", "csv", "--out", tables) == 0
        assert gaitloop("export", *recordings, "--format", "bids", "--out", bids) == 0
        assert some(tables.rglob("*.csv"))
        exported = sum(read_recording(path).duration_s for path in some(bids.rglob("*_eeg.vhdr")))
        assert abs(exported - sum(read_recording(path).duration_s for path in recordings)) < 1


def test_a_visit_replays(rig, simulation, capsys):
    """As the source of a rig; and to the same decisions, if a decoder ran in it."""
    chunks = simulation.record(topics.SIGNAL)
    for _, recordings in visits(rig):
        for path in recordings:
            chunks.clear()
            simulation.start(service_class("acquisition"), {"source": f"replay:{path}"})
            simulation.run(1)
            played = np.concatenate([chunk.samples for chunk in chunks])
            np.testing.assert_array_equal(played, read_recording(path).samples[: len(played)])
        if any(next(read_messages(path, (topics.INTENT,)), None) for path in recordings):
            assert gaitloop("replay", *recordings) == 0, capsys.readouterr()


def test_a_visits_model_decodes_and_trusts_its_own_calibration(rig):
    for path in some(rig.glob("visits/*/*.model")):
        model = load_model(path)
        for recording in some(rig.glob(f"recordings/*{path.parent.name}-calibration-{model.kind}.mcap")):
            outputs = list(decode(model, read_recording(recording)))
            assert sum(not (each.problem or each.distrust) for each in outputs) > 0.9 * len(outputs) > 0


def test_every_model_decodes(release):
    for path in some(release.glob("models/*.model")):
        model = load_model(path)
        kind = DECODERS.load(model.kind).channel_kinds[0]
        channels = tuple(Channel(name=name, kind=kind, unit="uV") for name in model.channels)
        noise = np.random.default_rng(0).normal(0, 10, (round(20 * model.rate_hz), len(channels)))
        flashes = [Annotation(5 + i / 4, 0, f"flash/{item}") for i, item in enumerate(model.menu * 10)]
        recording = Recording("noise", model.rate_hz, channels, noise.astype(np.float32), tuple(flashes))
        decoded = [each for each in decode(model, recording) if not each.problem]
        assert decoded, path.name
        assert all(0 <= p <= 1 for each in decoded for p in each.probabilities.values()), path.name


def test_the_gait_profile_is_whole_and_walks(release, tmp_path):
    path, out = release / "gait-profile.json", tmp_path / "cycle.csv"
    stored, loaded = json.loads(path.read_text()), load_profile(path).model_dump(mode="json")
    assert merged(loaded, stored | {"version": loaded["version"]}) == loaded
    assert gaitloop("gait", "cycle", path, "--speed", 3, "--out", out) == 0
    thigh = [float(row["thigh"]) for row in csv.DictReader(out.read_text().splitlines())]
    assert 20 < max(thigh) - min(thigh) < 60
