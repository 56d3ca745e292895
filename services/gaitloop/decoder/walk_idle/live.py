"""The running decoder: a posterior for each window, its 2 s average, and a two-threshold state machine."""

from collections import deque
from collections.abc import Sequence
from statistics import fmean

from gaitloop.decoder.live import Mark, Output, Samples, SlidingWindow
from gaitloop.decoder.model import Model
from gaitloop.decoder.walk_idle.classifier import Classifier
from gaitloop.decoder.walk_idle.spectra import HOP_S, Recipe, Spectra, dead_channels
from gaitloop.files.channels import listed

CLASSES = ("idle", "walk")
AVERAGED_WINDOWS = round(2.0 / HOP_S)


class WalkIdleDecoder:
    columns = ("p_idle", "p_walk")

    def __init__(self, model: Model) -> None:
        self._idle_below, self._walk_above = model.thresholds["idle"], model.thresholds["walk"]
        if not 0 < self._idle_below <= self._walk_above <= 1:
            raise ValueError("the thresholds must be in the order 0 < idle <= walk <= 1")
        self._channels = model.channels
        self._spectra = Spectra(model.rate_hz, Recipe.model_validate(model.parameters))
        weights, biases = model.arrays["weights"], model.arrays["biases"]
        if weights.shape != (2, self._spectra.bin_count, len(model.channels)) or biases.shape != (2,):
            raise ValueError("the weights do not fit the channels and the frequency range")
        self._classifier = Classifier(weights.reshape(2, -1), biases)
        self._windows = SlidingWindow(self._spectra.length, HOP_S * model.rate_hz, len(model.channels))
        self._recent: deque[float] = deque(maxlen=AVERAGED_WINDOWS)
        self._state = "idle"

    def feed(self, samples: Samples, marks: Sequence[Mark] = ()) -> list[Output]:
        return [self._step(sample, window) for sample, window in self._windows.feed(samples)]

    def _step(self, sample: int, window: Samples) -> Output:
        problem = None
        if dead := dead_channels(window):
            # The classifier would be certain, of either class, about a signal unlike any it has seen.
            problem = f"No signal on {listed([self._channels[i] for i in dead])} (flat or missing samples)."
            self._recent.clear()
        else:
            self._recent.append(self._classifier.posterior_of_one(self._spectra.log_power(window).ravel()))
        p_walk = fmean(self._recent) if self._recent else 0.0
        before = self._state
        if p_walk < self._idle_below:
            self._state = "idle"
        elif p_walk > self._walk_above and len(self._recent) == AVERAGED_WINDOWS:
            self._state = "walk"
        probabilities = {"idle": 1 - p_walk, "walk": p_walk}
        event = self._state if self._state != before else None
        return Output(sample, self._state, probabilities[self._state], probabilities, event, problem=problem)
