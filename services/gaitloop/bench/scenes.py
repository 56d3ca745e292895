"""The signals and models that the rig is measured with. All are simulated."""

from pathlib import Path

import numpy as np

from gaitloop.acquisition.settings import SubjectSettings
from gaitloop.acquisition.subject import Subject, calibration_recording
from gaitloop.decoder.model import Model, Performance, save_model
from gaitloop.decoder.training import train
from gaitloop.decoder.walk_idle.live import CLASSES
from gaitloop.decoder.walk_idle.spectra import BIN_HZ, HOP_S, MAX_HZ
from gaitloop.launcher.launch_settings import Launch

USUAL = SubjectSettings(eeg_channels=64, rate_hz=256, difficulty=0)
LARGEST = SubjectSettings(eeg_channels=128, rate_hz=2048)

# The decoder averages eight windows. With this rhythm of bursts the average is 4/8 and 5/8 by turns.
BURSTS = (1, 0, 1, 0, 1, 0, 1)
_THRESHOLD = 4.5 / 8
_BURST_HZ, _BURST_UV = 21.0, 400.0
_BURST_LOG_POWER = 8.1  # Between that of a burst in the middle of a window and that of two at its ends.


def willing_walker(folder: Path) -> Launch:
    """A subject who is cued to walk throughout, with a decoder trained on them."""
    model = folder / "subject.model"
    if not model.exists():
        save_model(train("walk-idle", [calibration_recording(USUAL, duration_s=120, block_s=6)]), model)
    return {
        "acquisition": {"source": "sim", "subject": USUAL.model_dump()},
        "decoder": {"models": [str(model)]},
        "fuser": {"protocol": "continuous", "cue_period_s": 3600},
        "safety-supervisor": {"max_walking_s": 3600},
    }


def operated(folder: Path, subject: SubjectSettings) -> Launch:
    """The operator gives the commands, while the subject's signal is decoded all the same."""
    model = folder / f"{subject.eeg_channels}.model"
    save_model(burst_model(subject), model)
    return {
        "acquisition": {"source": "sim", "subject": subject.model_dump()},
        "decoder": {"models": [str(model)]},
    }


def ditherer(folder: Path) -> Launch:
    """A replay on which the decoder changes its mind in six windows of seven."""
    import mne

    channels, path = Subject(USUAL).channels, folder / "bursts_raw.fif"
    kinds = ["misc" if each.kind == "other" else each.kind for each in channels]
    info = mne.create_info([each.name for each in channels], USUAL.rate_hz, kinds)
    mne.io.RawArray(bursts().T * 1e-6, info, verbose="error").save(path, overwrite=True, verbose="error")
    return operated(folder, USUAL) | {
        "acquisition": {"source": f"replay:{path}", "loop": True},
        "fuser": {"protocol": "continuous"},
    }


def bursts() -> np.typing.NDArray[np.float32]:
    envelope = np.kron(BURSTS * 8, np.hanning(round(HOP_S * USUAL.rate_hz)))
    samples = Subject(USUAL).read(len(envelope))
    times_s = np.arange(len(envelope)) / USUAL.rate_hz
    samples[:, 0] += _BURST_UV * envelope * np.sin(2 * np.pi * _BURST_HZ * times_s)
    return samples


def burst_model(subject: SubjectSettings) -> Model:
    """Set to detect the bursts. It costs the most that a trained one can: all channels and frequencies."""
    channels = tuple(each.name for each in Subject(subject).channels if each.kind == "eeg")
    weights = np.zeros((2, MAX_HZ // BIN_HZ, len(channels)))
    weights[:, int(_BURST_HZ // BIN_HZ), 0] = steepness = 50
    return Model(
        kind="walk-idle",
        method="cpca-aida",
        rate_hz=subject.rate_hz,
        channels=channels,
        classes=CLASSES,
        performance=Performance(
            metric="none", value=0, chance=0, p_value=1, beats_chance=False, validation="not trained"
        ),
        thresholds={"idle": _THRESHOLD, "walk": _THRESHOLD},
        parameters={"common_average": True},
        arrays={"weights": weights, "biases": np.full(2, -steepness * _BURST_LOG_POWER)},
    )
