from dataclasses import replace

import numpy as np
import pytest

from gaitloop.acquisition.cap_faults import CapFault
from gaitloop.decoder.guard.repair import Repairer
from support.guarded import RATE_HZ, between, fed, later, model, rows, walked_share

RUN = (("idle", 14), ("walk", 8), ("idle", 8))


def repaired(decoder):
    return {model().channels[index]: fault for index, fault in decoder.repaired.items()}


@pytest.mark.parametrize(
    ("fault", "found"),
    [
        (CapFault(loose=["T7"]), {"T7": "loose"}),
        (CapFault(dead=["O1"]), {"O1": "dead"}),
        (CapFault(bridged=["O1", "Oz"]), {"O1": "bridged", "Oz": "bridged"}),
        (CapFault(loose=["F3"], dead=["P4"]), {"F3": "loose", "P4": "dead"}),
    ],
)
def test_a_few_bad_electrodes_are_named_and_the_person_walks_on(fault, found):
    recording = fault.applied_to(later(*RUN), from_s=5)
    assert repaired(fed(recording)) == found
    outputs = rows(recording)
    assert not any(row.distrust or row.problem for row in between(outputs, 9))
    assert [walked_share(outputs, *span) for span in ((0, 14), (17, 22), (25, 30))] == [0, 1, 0]


@pytest.mark.parametrize("value", [np.nan, np.inf, 187_500])
def test_an_electrode_that_gives_no_numbers_or_sits_on_the_rail_is_dead(value):
    samples = later(*RUN).samples.copy()
    samples[5 * RATE_HZ :, model().channels.index("F4")] = value
    recording = replace(later(*RUN), samples=samples)
    assert repaired(fed(recording)) == {"F4": "dead"} and walked_share(rows(recording), 17, 22) == 1


def test_nothing_that_is_sound_is_touched():
    samples, decoder = (
        later(("idle", 40), ("walk", 20), ("idle/talking", 20)).samples[:, :24],
        model().start(),
    )
    for chunk in np.array_split(samples, 320):
        decoder.feed(chunk)
        assert not decoder.repaired


def test_an_electrode_that_is_refitted_is_used_again():
    recording = CapFault(loose=["T7"]).applied_to(later(*RUN), from_s=2, to_s=8)
    assert not fed(recording).repaired and not any(row.distrust for row in between(rows(recording), 7))


def test_a_quick_refit_of_electrodes_that_the_decision_rests_on_ends_the_pause_before_it_is_a_loss():
    recording = CapFault(loose=["Cz", "CPz"]).applied_to(later(*RUN), from_s=2, to_s=5)
    decoder, states = model().start(), []
    for chunk in recording.samples[:, : len(model().channels)].reshape(
        -1, RATE_HZ // 4, len(model().channels)
    ):
        decoder.feed(chunk)
        states.append((decoder.trust.state, "decision rests on them" in decoder.trust.reason))
    assert set(states) == {("trusted", False), ("paused", False), ("paused", True)}
    assert states[-1] == ("trusted", False) and not decoder.repaired


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (CapFault(dead=["Cz", "CPz"]), "Cz, CPz are dead, and the decision rests on"),
        (CapFault(dead=["F3", "F4", "O1", "O2", "T7"]), "No signal on"),
        (CapFault(loose=["F3", "F4", "O1", "O2", "T7"]), "too many to repair"),
    ],
)
def test_what_cannot_be_repaired_stops_the_decoder(fault, reason):
    recording = fault.applied_to(later(*RUN), from_s=5)
    trust = fed(recording).trust
    assert trust.state == "lost" and reason in trust.reason and walked_share(rows(recording), 0) == 0


def test_a_repair_is_like_the_true_signal_and_begins_without_a_step():
    true = later(*RUN).samples[:, :24] + np.float32(5000 * np.arange(24))
    repairer, channel = Repairer(model().signal.arrays["covariances"], RATE_HZ), model().channels.index("C3")
    before = repairer.repaired(true[:100], 0)
    repairer.replace([channel])
    after = repairer.repaired(true[100:], 100)
    assert np.array_equal(np.delete(after, channel, axis=1), np.delete(true[100:], channel, axis=1))
    assert abs(after[0, channel] - before[-1, channel]) < 1
    steps, true_steps = np.diff(after[:, channel]), np.diff(true[100:, channel])
    assert np.corrcoef(steps, true_steps)[0, 1] > 0.7 and steps.std() == pytest.approx(
        true_steps.std(), rel=0.15
    )
