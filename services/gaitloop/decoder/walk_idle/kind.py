"""Declares the `walk-idle` decoder."""

from gaitloop.decoder.kinds import Kind, Option
from gaitloop.decoder.model import Model
from gaitloop.decoder.training import TrainingJob
from gaitloop.decoder.walk_idle.features import VIEWS
from gaitloop.decoder.walk_idle.live import WalkIdleDecoder
from gaitloop.decoder.walk_idle.spectra import AVERAGING_S, MAX_AVERAGING_S


def _train(job: TrainingJob) -> Model:
    from gaitloop.decoder.walk_idle.training import train_walk_idle

    return train_walk_idle(job)


KIND = Kind(
    summary="Walk or idle, from EEG in blocks annotated `idle` and `walk`.",
    methods=(*VIEWS, "cpca-aida"),
    channel_kinds=("eeg",),
    train=_train,
    start=WalkIdleDecoder,
    options=(
        Option(
            "false_starts_per_min",
            "the false starts accepted in a minute of idling, which set the thresholds (default: 2)",
            float,
            2.0,
        ),
        Option(
            "averaging_s",
            f"the seconds of signal behind each output, up to {MAX_AVERAGING_S:g}; more is steadier, "
            f"and slower both to start and to stop (default: {AVERAGING_S:g})",
            float,
            AVERAGING_S,
        ),
        Option("no_adaptation", "do not follow drift while decoding"),
    ),
)
