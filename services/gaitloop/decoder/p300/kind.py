"""Declares the `p300` decoder."""

from gaitloop.decoder.kinds import Kind
from gaitloop.decoder.p300.epochs import RECIPES
from gaitloop.decoder.p300.live import P300Decoder
from gaitloop.decoder.p300.training import train_p300

KIND = Kind(
    summary="A choice from a flashing menu, from EEG with flashes annotated `target` and `nontarget`.",
    methods=tuple(RECIPES),
    channel_kinds=("eeg",),
    train=train_p300,
    start=P300Decoder,
    is_sparse=True,
)
