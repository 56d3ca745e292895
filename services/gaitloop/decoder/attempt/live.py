"""The running decoder: a score every 62.5 ms, and one trigger for each attempt."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np
from pydantic import Field

from gaitloop.decoder.attempt.detector import Detector, Trigger
from gaitloop.decoder.attempt.features import CHECKED_S, HOP_S, SLOW_POINTS, dead_channels, features_for
from gaitloop.decoder.live import Mark, Output, Samples, SlidingWindow
from gaitloop.decoder.model import Model
from gaitloop.files.channels import listed
from gaitloop_proto.base import Fraction, Part

CLASSES = ("rest", "attempt")


class Parameters(Part):
    trigger_score: float
    windows_in_a_row: int = Field(ge=1)
    slope: float = Field(ge=0)
    bias: float
    """With `slope`, turns a score into the log odds of an attempt."""
    confidence: Fraction
    """The share of triggers that were right on held-out trials."""


class AttemptDecoder:
    columns = tuple(f"p_{name}" for name in CLASSES)

    def __init__(self, model: Model) -> None:
        self._fitted, self._channels = Parameters.model_validate(model.parameters), model.channels
        arrays, count = dict(model.arrays), len(model.channels)
        self._features = features_for(model.method, model.rate_hz, model.channels, arrays.pop("unmixing"))
        self._detector, self._baseline = Detector(**arrays), self._features.baseline()
        whiteners = [arrays[name].shape for name in ("temporal", "spatial", "rhythms")]
        sizes = (SLOW_POINTS, count, self._features.count - SLOW_POINTS * count)
        if not (
            arrays["centre"].shape == arrays["weights"].shape == (self._features.count,)
            and whiteners in ([(0, 0)] * 3, [(size, size) for size in sizes])
        ):
            raise ValueError("the arrays do not fit the channels")
        self._filter, self._checked = self._features.slow_filter(), round(CHECKED_S * model.rate_hz)
        self._windows = SlidingWindow(self._features.length, HOP_S * model.rate_hz, 2 * count)
        self._trigger = Trigger(self._fitted.trigger_score, self._fitted.windows_in_a_row)

    def feed(self, samples: Samples, marks: Sequence[Mark] = ()) -> list[Output]:
        both = np.hstack([samples, self._filter.feed(samples)], dtype=np.float32)
        return [self._step(sample, window[None]) for sample, window in self._windows.feed(both)]

    def _step(self, sample: int, window: Samples) -> Output:
        raw, slow = np.split(window, 2, axis=2)
        if dead := list(compress(self._channels, dead_channels(raw, self._checked)[0])):
            self._trigger.update(math.nan)
            problem = f"No signal on {listed(dead)} (flat or missing samples)."
            return Output(sample, "none", 0.0, {"rest": 1.0, "attempt": 0.0}, problem=problem)
        features = self._features.of(raw.astype(np.float64), slow.astype(np.float64))[0]
        score = float(self._detector.scores(self._baseline.removed(features)[None])[0])
        p_attempt = (1 + math.tanh((self._fitted.slope * score + self._fitted.bias) / 2)) / 2
        probabilities = {"rest": 1 - p_attempt, "attempt": p_attempt}
        if self._trigger.update(score):
            return Output(sample, "attempt", self._fitted.confidence, probabilities, "attempt")
        return Output(sample, "none", 0.0, probabilities)
