from types import SimpleNamespace

import numpy as np
import pytest

from gaitloop.acquisition import replay
from gaitloop.acquisition.service import POLL_S, AcquisitionService
from gaitloop_proto import topics
from gaitloop_proto.messages import ConfigRequest, Cue, SafetyState
from support.recording_files import write_fif

SAMPLES = np.random.default_rng(0).normal(0, 20, (1003, 3))


@pytest.fixture
def rig(simulation, tmp_path):
    write_fif(
        tmp_path / "a.fif", SAMPLES, 250, annotations=[(0, 1, "idle"), (1, 0, "beep"), (1.2, 2, "walk")]
    )
    console, replies = simulation.stand_in("console"), simulation.record(topics.REPLY)

    def configure(**patch):
        console.publish(
            topics.CONFIG_REQUEST, ConfigRequest(service="acquisition", request_id="r", patch=patch)
        )
        simulation.run(0.01)
        return replies[-1]

    def play(duration_s, **settings):
        service = simulation.start(AcquisitionService, settings)
        simulation.run(duration_s)
        return service

    heard = {"infos": topics.STREAM, "chunks": topics.SIGNAL, "markers": topics.MARKER}
    heard |= {"qualities": topics.QUALITY, "beats": topics.HEARTBEAT}
    records = {name: simulation.record(topic) for name, topic in heard.items()}
    return SimpleNamespace(configure=configure, play=play, **records)


def samples_of(chunks):
    return np.concatenate([chunk.samples for chunk in chunks])


@pytest.mark.parametrize("held", [2**24, 0])
def test_replay_gives_the_file_in_real_time_then_says_that_it_ended(rig, monkeypatch, held):
    monkeypatch.setattr(replay, "HELD_VALUES", held)
    monkeypatch.setattr(replay, "_PIECE_VALUES", 300)
    rig.play(6, source="replay:a.fif")
    np.testing.assert_allclose(samples_of(rig.chunks), SAMPLES, atol=1e-4)
    assert [chunk.first_sample for chunk in rig.chunks] == [round(k * 250 / 32) for k in range(129)]
    assert rig.chunks[-1].cause_time_s - rig.chunks[0].cause_time_s == pytest.approx((1002 - 7) / 250)
    assert all(0 <= chunk.time_s - chunk.cause_time_s <= POLL_S for chunk in rig.chunks[:-1])
    assert [(each.sample, each.label) for each in rig.markers] == [(0, "idle"), (250, "beep"), (300, "walk")]
    assert len(rig.qualities) == 31
    ended = next(beat for beat in rig.beats if beat.problems)
    assert ended.time_s == rig.chunks[-1].time_s
    assert "a.fif has ended" in ended.problems[0]


def test_a_loop_goes_on_counting(rig):
    rig.play(9, source="replay:a.fif", loop=True)
    np.testing.assert_allclose(samples_of(rig.chunks)[:2006], np.tile(SAMPLES, (2, 1)), atol=1e-4)
    assert [each.sample for each in rig.markers if each.label == "idle"] == [0, 1003, 2006]
    assert (rig.qualities[-1].gaps, rig.beats[-1].problems) == (0, [])


def test_setting_the_source_again_restarts_it(rig, simulation):
    rig.play(5, source="replay:a.fif")
    old = rig.infos[-1].stream_id
    rig.chunks.clear()
    assert rig.configure(source="replay:a.fif").outcome == "done"
    simulation.run(0.1)
    assert rig.chunks[0].first_sample == 0
    assert rig.chunks[0].stream_id == rig.infos[-1].stream_id != old
    assert rig.beats[-1].problems == []


def test_loading_does_not_count_as_elapsed_time(rig, simulation, monkeypatch):
    def slowly(path, opened=replay.open_recording):
        simulation.now += 3
        return opened(path)

    monkeypatch.setattr(replay, "open_recording", slowly)
    rig.play(1, source="replay:a.fif")
    assert (rig.chunks[0].first_sample, rig.qualities[-1].gaps) == (0, 0)


@pytest.mark.parametrize("source", ["sim", "replay:a.fif"])
@pytest.mark.parametrize(("stall_s", "gaps"), [(0.3, 0), (1.5, 1)])
def test_a_short_stall_is_made_up_and_a_long_one_skipped(rig, simulation, source, stall_s, gaps):
    rig.play(0.5, source=source)
    simulation.freeze("acquisition")
    simulation.run(stall_s)
    simulation.thaw("acquisition")
    simulation.run(0.5)
    assert rig.qualities[-1].gaps == gaps
    assert max(chunk.time_s - chunk.cause_time_s for chunk in rig.chunks) < 0.5
    assert rig.chunks[-1].first_sample / rig.infos[-1].rate_hz == pytest.approx(1 + stall_s, abs=0.08)
    assert [each.label for each in rig.markers] == (
        [] if source == "sim" else ["idle", "beep", "walk"][:: gaps + 1]
    )


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("replay:gone.edf", "does not exist"),
        ("replay:a\0.edf", "does not exist"),
        ("replay:", "is not a source"),
        ("lsl:", "Name the stream"),
        ("lls:EEG", "is not a source"),
        ("sim + lsl:EEG", "Only live sources"),
        ("lsl:EEG+lsl:EEG", "each of them once"),
    ],
)
def test_a_bad_source_leaves_the_old_one_running(rig, simulation, source, words):
    rig.play(0.5)
    (error,) = rig.configure(source=source).errors
    simulation.run(0.5)
    assert error.field == "source"
    assert words in error.message
    assert len({chunk.stream_id for chunk in rig.chunks}) == 1
    assert len(rig.chunks) == 32


def test_a_file_that_vanishes_while_it_is_read_is_a_problem(rig, simulation, tmp_path, monkeypatch):
    monkeypatch.setattr(replay, "HELD_VALUES", 0)
    monkeypatch.setattr(replay, "_PIECE_VALUES", 300)
    rig.play(0.5, source="replay:a.fif")
    (tmp_path / "a.fif").unlink()
    simulation.run(1)
    assert "The replay has stopped" in rig.beats[-1].problems[0]


def test_nothing_restarts_while_armed(rig, simulation):
    rig.play(0.2)
    simulation.stand_in("safety-supervisor").publish(
        topics.SAFETY_STATE, SafetyState(state="armed", epoch="e")
    )
    for patch in ({"source": "none"}, {"loop": True}, {"subject": {"seed": 1}}):
        assert rig.configure(**patch).outcome == "refused"
    assert rig.configure(source="sim").outcome == "done"
    assert len({info.stream_id for info in rig.infos}) == 1


def test_no_source_is_silent_and_healthy(rig):
    rig.play(1, source="none")
    assert (rig.infos, rig.chunks, rig.qualities, rig.beats[-1].problems) == ([], [], [], [])


def test_a_wrong_unit_reaches_the_heartbeat(rig, tmp_path):
    write_fif(tmp_path / "b.fif", SAMPLES * 1000, 250)
    rig.play(3, source="replay:b.fif")
    assert "1,000 times too large" in rig.beats[-1].warnings[0]


def test_the_subject_follows_cues_and_rests_when_they_stop(rig, simulation):
    fuser = simulation.stand_in("fuser")
    rig.play(0.1, subject={"difficulty": 0.0})
    for index, label in enumerate(["idle", "walk"]):
        for tick in range(20):
            fuser.publish(topics.CUE, Cue(label=label, index=index, remaining_s=10 - tick / 2))
            simulation.run(0.5)
    simulation.run(11)
    assert [(each.label, each.duration_s) for each in rig.markers] == [
        ("idle", 10),
        ("walk", 10),
        ("pause", 0),
    ]
    cz = samples_of(rig.chunks)[:, 0]
    idle, walk, after = (np.diff(cz[each.sample + 256 :][:2048]).var() for each in rig.markers)
    assert walk < 0.6 * min(idle, after)
