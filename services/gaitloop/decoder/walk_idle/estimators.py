"""From each window to P(walk), by the published method or by a discriminant over views."""

import math
from collections import deque
from statistics import fmean

import numpy as np

from gaitloop.decoder.live import Floats, Samples
from gaitloop.decoder.model import Model
from gaitloop.decoder.walk_idle.classifier import Classifier
from gaitloop.decoder.walk_idle.drift import DriftTracker
from gaitloop.decoder.walk_idle.features import POINTS_PER_BIN, POOLED_WINDOWS, VIEWS, Features
from gaitloop.decoder.walk_idle.spectra import AVERAGING_S, HOP_S, Recipe, Spectra

AVERAGED_WINDOWS = round(AVERAGING_S / HOP_S)

_MISFIT = "the weights do not fit the channels and the frequency range"


class AveragedPosterior:
    def __init__(self, model: Model) -> None:
        recipe = Recipe.model_validate(model.parameters)
        self.spectra = Spectra(model.rate_hz, recipe)
        weights, biases = model.arrays["weights"], model.arrays["biases"]
        if weights.shape != (2, self.spectra.bin_count, len(model.channels)) or biases.shape != (2,):
            raise ValueError(_MISFIT)
        self._classifier = Classifier(weights.reshape(2, -1), biases)
        self.recent: deque[float] = deque(maxlen=AVERAGED_WINDOWS + recipe.extra_windows)

    def forget(self) -> None:
        self.recent.clear()

    def p_walk(self, window: Samples) -> float:
        features = self.spectra.log_power(window).reshape(1, -1)
        self.recent.append(float(self._classifier.posterior(features)[0]))
        return fmean(self.recent)


class PooledDiscriminant:
    def __init__(self, model: Model) -> None:
        recipe, arrays = Recipe.model_validate(model.parameters), model.arrays
        self.spectra = Spectra(model.rate_hz, recipe, POINTS_PER_BIN)
        self._features = Features(VIEWS[model.method], arrays, recipe)
        self._weights, self._bias = arrays["weights"], float(arrays["bias"].item())
        self._drift = DriftTracker(*map(float, arrays["levels"])) if "levels" in arrays else None
        self._pooled: deque[list[Floats]] = deque(maxlen=POOLED_WINDOWS)
        self.recent: deque[float] = deque(maxlen=1 + recipe.extra_windows)
        silence = self.spectra.coefficients(np.zeros((self.spectra.length, len(model.channels)), np.float32))
        try:
            float(np.concatenate(self._features.of(silence[None])) @ self._weights)
        except (ValueError, TypeError):
            raise ValueError(_MISFIT) from None

    def forget(self) -> None:
        self._pooled.clear()
        self.recent.clear()

    def p_walk(self, window: Samples) -> float:
        self._pooled.append(self._features.summary(self.spectra.coefficients(window)))
        log_odds = float(np.concatenate(self._features.pooled(self._pooled)) @ self._weights) + self._bias
        if len(self._pooled) == POOLED_WINDOWS:
            self.recent.append(log_odds)
            log_odds = fmean(self.recent)
        if self._drift:
            if len(self.recent) == self.recent.maxlen:
                self._drift.observe(log_odds)
            log_odds -= self._drift.shift
        return 0.5 + 0.5 * math.tanh(log_odds / 2)
