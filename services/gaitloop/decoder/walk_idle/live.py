"""The running decoder: P(walk) over the last seconds, and a two-threshold state machine."""

from collections.abc import Sequence

from gaitloop.decoder.live import Mark, Output, Samples, SlidingWindow
from gaitloop.decoder.model import Model
from gaitloop.decoder.walk_idle.estimators import AveragedPosterior, PooledDiscriminant
from gaitloop.decoder.walk_idle.features import VIEWS
from gaitloop.decoder.walk_idle.spectra import HOP_S, dead_channels
from gaitloop.files.channels import listed

CLASSES = ("idle", "walk")


class WalkIdleDecoder:
    columns = ("p_idle", "p_walk")

    def __init__(self, model: Model) -> None:
        self._idle_below, self._walk_above = model.thresholds["idle"], model.thresholds["walk"]
        if not 0 < self._idle_below <= self._walk_above <= 1:
            raise ValueError("the thresholds must be in the order 0 < idle <= walk <= 1")
        self._channels = model.channels
        self._estimator = PooledDiscriminant(model) if model.method in VIEWS else AveragedPosterior(model)
        self._windows = SlidingWindow(
            self._estimator.spectra.length, HOP_S * model.rate_hz, len(model.channels)
        )
        self._state = "idle"

    def feed(self, samples: Samples, marks: Sequence[Mark] = ()) -> list[Output]:
        return [self._step(sample, window) for sample, window in self._windows.feed(samples)]

    def _step(self, sample: int, window: Samples) -> Output:
        problem, p_walk, recent = None, 0.0, self._estimator.recent
        if dead := dead_channels(window):
            # The classifier would be certain, of either class, about a signal unlike any it has seen.
            problem = f"No signal on {listed([self._channels[i] for i in dead])} (flat or missing samples)."
            self._estimator.forget()
        else:
            p_walk = self._estimator.p_walk(window)
        before = self._state
        if p_walk < self._idle_below:
            self._state = "idle"
        elif p_walk > self._walk_above and len(recent) == recent.maxlen:
            self._state = "walk"
        probabilities = {"idle": 1 - p_walk, "walk": p_walk}
        event = self._state if self._state != before else None
        return Output(sample, self._state, probabilities[self._state], probabilities, event, problem=problem)
