from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitloop.decoder.live import SlidingWindow
from gaitloop.decoder.offline import decode
from support.decoding import blocks_recording, small_model

RECORDING = blocks_recording(seed=1, blocks=4)


@cache
def whole_rows():
    return list(decode(small_model(), RECORDING))


@given(st.lists(st.integers(0, 2000), max_size=30))
def test_any_chunks_and_any_early_end_give_exactly_the_same_rows(cuts):
    decoder, chunks = small_model().start(), np.split(RECORDING.samples, sorted(cuts))[:-1]
    rows = [row for chunk in chunks for row in decoder.feed(chunk)]
    assert rows == [row for row in whole_rows() if row.sample < max(cuts, default=0)]


def test_a_fractional_hop_does_not_drift():
    windows, ramp = SlidingWindow(188, 62.5, 1), np.arange(25188, dtype=np.float32)[:, None]
    found = [pair for chunk in np.array_split(ramp, 999) for pair in windows.feed(chunk)]
    assert len(found) == 401
    assert all(np.array_equal(window, ramp[last - 187 : last + 1]) for last, window in found)


def test_the_state_changes_only_past_a_threshold():
    model, state = small_model(), "idle"
    rows = list(decode(model, RECORDING, chunk_samples=1))
    assert [row.sample for row in rows[:3]] == [74, 99, 124]
    assert [row.event for row in rows if row.event] == ["walk", "idle", "walk"]
    p_walk = [row.probabilities["walk"] for row in rows]
    for index, row in enumerate(rows):
        if p_walk[index] < model.thresholds["idle"]:
            state = "idle"
        elif index >= 2 and min(p_walk[index - 2 : index + 1]) > model.thresholds["walk"]:
            state = "walk"
        assert (row.action, row.confidence) == (state, row.probabilities[state])


def test_a_score_that_was_never_low_starts_no_walk():
    rows = small_model().start().feed(RECORDING.samples[500:2000])
    assert min(row.probabilities["walk"] for row in rows[5:12]) > small_model().thresholds["walk"]
    assert [row.sample + 500 > 1500 for row in rows if row.event == "walk"] == [True]


@pytest.mark.parametrize("value", [0, np.nan, np.inf])
def test_a_channel_that_dies_while_walking_gives_idle_and_is_named(value):
    samples = RECORDING.samples.copy()
    samples[800:1000, 1] = value
    rows = list(decode(small_model(), replace(RECORDING, samples=samples)))
    assert next(row for row in rows if row.sample == 799).action == "walk"
    dead = [row for row in rows if 874 <= row.sample < 1000]
    assert all(row.action == "idle" and "Cz" in row.problem for row in dead) and len(dead) == 6
    assert (rows[-1].action, rows[-1].problem) == ("walk", None)
