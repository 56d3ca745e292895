"""Trains `walk-idle`: the classifier, its honest performance, and the two thresholds."""

from collections.abc import Sequence

import numpy as np

from gaitloop.decoder.chance import SIGNIFICANCE, rank_p_value
from gaitloop.decoder.live import Floats
from gaitloop.decoder.model import Model, Performance
from gaitloop.decoder.training import TrainingJob
from gaitloop.decoder.walk_idle.blocks import Block, clean_blocks
from gaitloop.decoder.walk_idle.live import AVERAGED_WINDOWS, CLASSES
from gaitloop.decoder.walk_idle.search import FOLDS, RangeSearch, balanced_accuracy, fit, of_class
from gaitloop.decoder.walk_idle.spectra import BIN_HZ, MAX_HZ
from gaitloop.errors import UserError

_WALK_THRESHOLD_BOUNDS = (0.6, 0.95)
_MIN_IDLE_THRESHOLD = 0.3
_MIN_HYSTERESIS = 0.15


def train_walk_idle(job: TrainingJob) -> Model:
    if job.rate_hz < 2 * MAX_HZ:
        raise UserError(
            f"{job.recordings[0].name} has a sampling rate of {job.rate_hz:g} Hz; "
            f"{job.kind} needs {2 * MAX_HZ} Hz or more."
        )
    blocks, recipe, rejected = clean_blocks(job)
    search = RangeSearch(blocks)
    posteriors = search.held_out_posteriors(lambda fold: job.progress((fold + 1) / (FOLDS + 1)))
    averages = [_averaged(values) for values in posteriors]
    idle, walk = (of_class(blocks, averages, is_walk) for is_walk in (False, True))
    thresholds = calibrate_thresholds(idle, walk)

    low, high = bins = search.best_bins()
    classifier = fit(blocks, bins)
    recipe = recipe.model_copy(update={"low_hz": low * BIN_HZ, "high_hz": high * BIN_HZ})
    walk_blocks = sum(block.is_walk for block in blocks)
    faults = ", ".join(f"{name} ({reason})" for name, reason in rejected.items())
    return Model(
        kind=job.kind,
        method=job.method,
        rate_hz=job.rate_hz,
        channels=tuple(name for name in job.channels if name not in rejected),
        classes=CLASSES,
        performance=_performance(blocks, averages),
        thresholds=thresholds,
        parameters=recipe.model_dump(),
        arrays={"weights": classifier.weights.reshape(2, high - low, -1), "biases": classifier.biases},
        notes=(
            f"Blocks: {len(blocks) - walk_blocks} idle, {walk_blocks} walk",
            f"Rejected channels: {faults or 'none'}",
            f"Frequency range: {recipe.low_hz} to {recipe.high_hz} Hz",
            f"Thresholds: walk above {thresholds['walk']:.2f}, idle below {thresholds['idle']:.2f}",
            f"Held-out outputs above the walk threshold: {np.mean(walk > thresholds['walk']):.0%} in walk "
            f"blocks, {np.mean(idle > thresholds['walk']):.0%} in idle blocks",
        ),
    )


def calibrate_thresholds(idle: Floats, walk: Floats) -> dict[str, float]:
    """From held-out averages of P(walk), so that idling rarely starts it and walking rarely stops it."""
    start = np.clip(np.quantile(idle, 0.95), *_WALK_THRESHOLD_BOUNDS)
    # Where the classes overlap, being able to stop matters more than keeping on.
    stop = max(np.quantile(walk, 0.1), np.quantile(idle, 0.75), _MIN_IDLE_THRESHOLD)
    return {"idle": float(min(stop, start - _MIN_HYSTERESIS)), "walk": float(start)}


def _averaged(posteriors: Floats) -> Floats:
    count = min(AVERAGED_WINDOWS, len(posteriors))
    return np.asarray(np.convolve(posteriors, np.ones(count) / count, mode="valid"), np.float64)


def _performance(blocks: Sequence[Block], averages: Sequence[Floats]) -> Performance:
    # The windows of a block are not independent, so the test counts each block once.
    means = [values.mean(keepdims=True) for values in averages]
    p_value = rank_p_value(of_class(blocks, means, True), of_class(blocks, means, False))
    accuracy = balanced_accuracy(blocks, averages)
    return Performance(
        metric="balanced accuracy",
        value=accuracy,
        chance=0.5,
        p_value=p_value,
        beats_chance=p_value < SIGNIFICANCE and accuracy > 0.5,
        validation=f"2 s averages, nested {FOLDS}-fold cross-validation over whole blocks",
    )
