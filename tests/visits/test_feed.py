"""What the console keeps for a page, on the simulated clock."""

import json

import numpy as np

from gaitloop.acquisition.service import AcquisitionService
from gaitloop.console.feed import VIEWS
from gaitloop.console.mailbox import MAX_CHUNKS, Mailbox
from gaitloop.console.service import ConsoleService
from gaitloop_proto import topics


def opened(frame):
    length = int.from_bytes(frame[:4], "little")
    return json.loads(frame[4 : 4 + length]), np.frombuffer(frame, "<f4", offset=4 + length)


def watching(simulation, rate_hz):
    simulation.start(AcquisitionService, {"subject": {"rate_hz": rate_hz, "eeg_channels": 4}})
    console, mailbox = simulation.start(ConsoleService), Mailbox(VIEWS["console"], lambda: None)
    simulation.run(0.5)
    signals = topics.SIGNAL.filter("sim")
    assert signals not in console.bus.filters()
    console.feed.open(mailbox)
    simulation.run(0.1)
    assert signals in console.bus.filters()
    mailbox.frame({})
    return console, mailbox


def test_a_fast_signal_is_thinned_evenly_across_chunks(simulation):
    chunks = simulation.record(topics.SIGNAL)
    _, mailbox = watching(simulation, 1200)
    simulation.run(0.5)
    header, samples = opened(mailbox.frame({}))
    first, sent = header["traces"][0], np.vstack([chunk.samples for chunk in chunks])
    shown = samples.reshape(-1, first["shape"][1])
    assert first["rate_hz"] == 240
    assert len(shown) > 100
    np.testing.assert_array_equal(shown, sent[5 * first["first"] :: 5][: len(shown)])


def test_a_page_that_stalls_is_owed_only_the_newest_and_a_closed_one_nothing(simulation):
    console, mailbox = watching(simulation, 256)
    simulation.run(5)
    header, _ = opened(mailbox.frame({}))
    assert len(header["traces"]) == MAX_CHUNKS
    assert sorted(each["topic"] for each in header["messages"]) == ["quality", "stream"]
    console.feed.close(mailbox)
    simulation.run(0.1)
    assert topics.SIGNAL.filter("sim") not in console.bus.filters()
