"""Declares the `walk-idle` decoder."""

from gaitloop.decoder.kinds import Kind
from gaitloop.decoder.model import Model
from gaitloop.decoder.training import TrainingJob
from gaitloop.decoder.walk_idle.live import WalkIdleDecoder


def _train(job: TrainingJob) -> Model:
    from gaitloop.decoder.walk_idle.training import train_walk_idle

    return train_walk_idle(job)


KIND = Kind(
    summary="Walk or idle, from EEG in blocks annotated `idle` and `walk`.",
    methods=("cpca-aida",),
    channel_kinds=("eeg",),
    train=_train,
    start=WalkIdleDecoder,
)
