from dataclasses import replace

import numpy as np
import pytest

from gaitloop.acquisition.subject import SubjectSettings, calibration_recording
from gaitloop.decoder.offline import decode
from gaitloop.decoder.training import train
from gaitloop.decoder.walk_idle.blocks import Block
from gaitloop.decoder.walk_idle.search import RangeSearch, assign_folds, climb
from gaitloop.decoder.walk_idle.training import calibrate_thresholds
from support.decoding import blocks_recording, small_model


def test_a_clear_rhythm_is_learnt():
    model = small_model()
    assert model.performance.value > 0.95 and model.performance.beats_chance
    assert model.parameters["low_hz"] <= 20 < model.parameters["high_hz"]


def test_noise_scores_at_chance():
    results = [train("walk-idle", [blocks_recording(seed, rhythm_uv=0)]).performance for seed in range(6)]
    assert np.mean([result.value for result in results]) == pytest.approx(0.5, abs=0.1)
    assert sum(result.beats_chance for result in results) <= 1  # One in twenty may, by design.


def test_a_folds_own_labels_have_no_say_in_its_posteriors():
    random = np.random.default_rng(0)
    blocks = [Block(i % 2 == 1, random.normal(size=(12, 8, 2))) for i in range(10)]
    assert assign_folds(blocks)[:3] == [0, 0, 1]
    relabelled = [Block(True, blocks[0].spectra), Block(False, blocks[1].spectra), *blocks[2:]]
    before, after = (RangeSearch(b).held_out_posteriors(lambda fold: None) for b in (blocks, relabelled))
    assert np.array_equal(before[:2], after[:2])
    assert not np.allclose(before[2:], after[2:])


def test_the_search_climbs_to_the_best_range_past_a_dip():
    assert climb(lambda bins: -abs(bins[0] - 4) - abs(bins[1] - 13) - 5 * (bins[0] == 2), 20) == (4, 13)
    assert climb(lambda bins: 1.0, 20) == (0, 20)


def test_bad_channels_are_rejected_and_not_needed_later():
    recording = blocks_recording(names=("C3", "Cz", "C4", "dead", "loose", "lost", "Pz"))
    samples = recording.samples
    samples[:, 3], samples[2500:, 5], samples[1100, 0] = 7, np.nan, np.inf
    samples[:, 4] *= 30
    model = train("walk-idle", [recording])
    assert model.channels == ("C3", "Cz", "C4", "Pz") and model.performance.beats_chance
    assert "Rejected channels: dead (flat), loose (noisy), lost (flat)" in model.notes
    assert any(row.event == "walk" for row in decode(model, blocks_recording(1, names=model.channels)))


def test_overlapping_annotations_share_no_samples():
    recording = blocks_recording()
    notes = tuple(replace(note, duration_s=12) for note in recording.annotations for _ in range(2))
    model = train("walk-idle", [replace(recording, annotations=notes)])
    assert np.array_equal(model.arrays["weights"], small_model().arrays["weights"])


def test_thresholds_follow_the_posteriors_and_keep_apart():
    idle, walk = np.linspace(0, 0.8, 101), np.linspace(0.5, 1, 101)
    assert calibrate_thresholds(idle, walk) == pytest.approx({"walk": 0.76, "idle": 0.6})
    assert calibrate_thresholds(np.zeros(9), np.ones(9)) == pytest.approx({"walk": 0.6, "idle": 0.45})
    assert calibrate_thresholds(np.ones(9), np.ones(9)) == pytest.approx({"walk": 0.95, "idle": 0.8})


def test_it_follows_the_simulated_subject():
    model = train("walk-idle", [calibration_recording(SubjectSettings(), duration_s=120)])
    later = calibration_recording(SubjectSettings(), duration_s=100, take=1)
    settled = [(row.sample / later.rate_hz, row.action) for row in decode(model, later)]
    right = [action == ("idle", "walk")[int(t // 10) % 2] for t, action in settled if t % 10 > 4]
    assert model.performance.beats_chance and np.mean(right) > 0.85
