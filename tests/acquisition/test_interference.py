import numpy as np
import pytest

from gaitloop.acquisition.notch import Notch
from gaitloop.acquisition.quality import QualityMonitor
from gaitloop.files.reader import read_recording
from gaitloop_proto.messages import Channel
from support.amplifiers import noise
from support.recording_files import write_fif

CHANNELS = [Channel(name=kind, kind=kind, unit="uV") for kind in ("eeg", "eog", "emg", "trigger")]


def tone(hz, rate_hz, seconds=3):
    return np.sqrt(2) * np.sin(2 * np.pi * hz * np.arange(seconds * rate_hz) / rate_hz)[:, None]


def verdicts(samples, rate_hz, channels=CHANNELS):
    monitor, size = QualityMonitor(channels, rate_hz), round(rate_hz / 8)
    for start in range(0, len(samples), size):
        if monitor.update(samples[start : start + size].astype(np.float32)):
            yield monitor.noisy, monitor.mains


@pytest.mark.parametrize("rate_hz", [160, 250, 2048])
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_hum_and_noise_are_told_apart_and_clear(rate_hz, mains_hz):
    clean = noise(3 * rate_hz, 4) + 100_000.0
    hiss = noise(3 * rate_hz, 4) * 4 * np.sqrt(rate_hz / 32)  # 40 uV in each 16 Hz.
    for added, expected in [
        (12 * tone(mains_hz, rate_hz), ([], [])),
        (30 * tone(mains_hz, rate_hz), ([], ["eeg", "eog", "emg"])),
        (2000 * tone(mains_hz, rate_hz), ([], ["eeg", "eog", "emg"])),
        (hiss, (["eeg", "eog"], [])),
    ]:
        found = list(verdicts(np.vstack((clean + added, clean)), rate_hz))
        assert (found[20], found[-1]) == (expected, ([], []))


def test_real_hum_is_found_and_clean_recordings_pass(recordings):
    def share(path):
        recording = read_recording(recordings / path)
        found = list(verdicts(recording.samples[:20_000], recording.rate_hz, recording.channels))
        return [np.mean([bool(each[index]) for each in found]) for index in (0, 1)]

    noisy, humming = share("eog-cued/a_test_raw.fif")
    assert noisy < 0.05 and humming > 0.8
    assert share("eeg-dorsiflexion/test_raw.fif") == share("eeg-ssvep/s01_test_raw.fif") == [0, 0]


@pytest.mark.parametrize(("rate_hz", "mains_hz"), [(125, 60), (250, 50), (1000, 60)])
def test_the_notch_takes_hum_and_leaves_the_rest(rate_hz, mains_hz):
    wanted = (20 * tone(20, rate_hz) + 50_000).repeat(4, axis=1)
    hum = 100 * tone(mains_hz, rate_hz) + 30 * tone(3 * mains_hz, rate_hz) * (rate_hz > 500)
    samples, notch = (wanted + hum).astype(np.float32), Notch(mains_hz, CHANNELS, rate_hz)
    filtered = np.vstack([notch.apply(piece) for piece in np.array_split(samples, 96)])
    assert np.abs(filtered - wanted)[2 * rate_hz :, :3].max() < 1.5
    assert np.abs(filtered - wanted).max() < 200
    np.testing.assert_array_equal(filtered[:, 3], samples[:, 3])


def test_hum_advises_the_notch_which_ends_the_artifact_but_not_the_report(acquisition, simulation, tmp_path):
    write_fif(tmp_path / "hum.fif", noise(750) + 400 * tone(60, 250), 250)
    acquisition.start(source="replay:hum.fif")
    simulation.run(2)
    assert "set notch_hz to 60" in acquisition.warning()
    assert len(acquisition.qualities[-1].artifact) == 2
    acquisition.configure(notch_hz=60)
    simulation.run(2)
    quality = acquisition.qualities[-1]
    assert (acquisition.warning(), quality.artifact, len(quality.mains)) == ("", [], 2)
    assert acquisition.infos[-1].notch_hz == 60
    assert np.abs(acquisition.chunks[-1].samples).max() < 50
