from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from gaitloop.acquisition.subject import SubjectSettings, calibration_recording
from gaitloop.decoder.offline import decode
from gaitloop.decoder.training import train
from gaitloop.decoder.walk_idle.drift import DriftTracker

SUBJECT = SubjectSettings(eeg_channels=8)


def shifts(levels, block_s):
    """The tracked shift, for a model trained on 0 for idle and 1 for walk."""
    scores, tracker, found = np.repeat(levels, 4 * block_s), DriftTracker(0, 1, 0.25), []
    noise = np.random.default_rng(0).normal(0, 0.25 * np.sqrt(6), len(scores) + 5)
    for score in scores + np.convolve(noise, np.ones(6) / 6, "valid"):
        tracker.observe(score)
        found.append(tracker.shift)
    return np.array(found)


@pytest.mark.parametrize("block_s", [10, 60, 180])
@pytest.mark.parametrize("drift", [-0.4, 0, 1])
def test_a_shift_of_both_states_is_found(drift, block_s):
    assert shifts(np.resize([0, 1], 360 // block_s) + drift, block_s)[-1] == pytest.approx(drift, abs=0.12)


@pytest.mark.parametrize("level", [0, 0.4, 0.6, 1])
def test_ten_minutes_of_one_state_move_nothing(level):
    assert not shifts([level], 600).any()


def test_two_kinds_of_rest_are_not_taken_for_idle_and_walk():
    assert not shifts([0, -1] * 4, 30).any()


@cache
def model(adapts):
    return train("walk-idle", [calibration_recording(SUBJECT, 120)], options={"no_adaptation": not adapts})


def share_right(model, recording, block_s, after_s=0):
    rows = [(row.sample / recording.rate_hz, row.action) for row in decode(model, recording)]
    return [
        np.mean([a == name for t, a in rows if t // block_s % 2 == i and t % block_s > 3 and t > after_s])
        for i, name in enumerate(("idle", "walk"))
    ]


@pytest.mark.thorough
@pytest.mark.parametrize("block_s", [60, 300])
def test_a_long_rest_and_a_long_walk_are_not_adapted_away(block_s):
    later = calibration_recording(SUBJECT, max(2 * block_s, 240), block_s, take=1)
    assert min(share_right(model(True), later, block_s)) > 0.93


@pytest.mark.thorough
def test_a_weaker_signal_on_another_day_stops_reading_as_walk():
    later = calibration_recording(SUBJECT, 180, 15, take=1)
    weaker = replace(later, samples=later.samples * np.float32(0.6))
    fixed, adapted = (share_right(model(adapts), weaker, 15, after_s=60) for adapts in (False, True))
    assert fixed[0] < 0.7 and min(adapted) > 0.9
