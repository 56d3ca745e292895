import numpy as np
import pytest

from gaitloop.acquisition.quality import QualityMonitor
from gaitloop.acquisition.replay import ReplaySource
from gaitloop.acquisition.settings import SubjectSettings
from gaitloop.acquisition.subject import calibration_recording
from gaitloop_proto.messages import Channel

SUBJECT = calibration_recording(SubjectSettings(), 60)
HUM = np.sin(2 * np.pi * 50 * np.arange(256 * 2) / 256)


def watch(samples):
    """The monitor, and (time, verdict, channels) for each report that it made."""
    monitor, reports = QualityMonitor(SUBJECT.channels, 256), []
    for stop in range(8, len(samples) + 1, 8):
        if monitor.update(samples[stop - 8 : stop]):
            verdicts = {"flat": monitor.flat, "saturated": monitor.saturated, "artifact": monitor.artifact}
            reports += [(stop / 256, verdict, names) for verdict, names in verdicts.items() if names]
    return monitor, reports


@pytest.mark.parametrize("onset", [256, 257, 270, 287])
@pytest.mark.parametrize(
    ("fault", "verdict"),
    [
        (0, "flat"),
        (0.1 * HUM, "flat"),
        (-187_500, "saturated"),
        ((900 * HUM).clip(-300, 300), "saturated"),
        (500 * HUM, "artifact"),
    ],
)
def test_a_fault_is_reported_in_the_stated_time_and_clears(onset, fault, verdict):
    samples = SUBJECT.samples[: 256 * 5].copy()
    samples[onset : onset + 512, 0] = fault
    times, verdicts, names = zip(*watch(samples)[1], strict=True)
    assert (set(verdicts), set(map(tuple, names))) == ({verdict}, {("Cz",)})
    assert 0 < times[0] - onset / 256 <= (0.625 if verdict == "artifact" else 0.375)
    assert 1.8 < times[-1] - onset / 256 < 2.3


def test_blinks_and_offsets_are_no_fault():
    monitor, reports = watch(SUBJECT.samples * 4 + 25_000)
    assert (reports, monitor.warnings()) == ([], [])


@pytest.mark.parametrize(
    ("factor", "words"),
    [(1e-6, "1,000,000 times too small"), (1e-3, "1,000 times too small"), (1e3, "1,000 times too large")],
)
def test_a_wrong_unit_is_named(factor, words):
    assert words in watch(SUBJECT.samples[:1024] * np.float32(factor))[0].warnings()[0]


@pytest.mark.thorough
def test_real_recordings_raise_no_report(recordings):
    # One run a person; S002R09 has the largest lasting eye movements of the set.
    paths = [*recordings.glob("eeg-feet/*R09.edf"), *recordings.glob("eeg-dorsiflexion/*.fif")]
    assert paths
    for path in paths:
        source, now = ReplaySource(path, loop=False), 0.0
        monitor = QualityMonitor(source.streams[0].channels, source.streams[0].rate_hz)
        while not source.problems():
            for block in source.poll(now := now + 0.25):
                monitor.update(block.samples)
                assert monitor.flat + monitor.saturated + monitor.artifact == [], (path.name, now)
            assert monitor.warnings() == []


def test_an_envelope_without_a_unit_is_flat_only_when_constant():
    monitor = QualityMonitor([Channel(name=name, kind="emg", unit="normalised") for name in "ab"], 100)
    samples = np.random.default_rng(0).uniform(0, 0.01, (300, 2)).astype(np.float32)
    samples[:, 1] = 0.5
    for chunk in np.split(samples, 30):
        monitor.update(chunk)
    assert (monitor.flat, monitor.warnings()) == (["b"], [])
