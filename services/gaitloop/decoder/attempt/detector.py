"""From a window's features to a score, and from scores to triggers."""

from dataclasses import dataclass

import numpy as np

from gaitloop.decoder.attempt.features import HOP_S
from gaitloop.decoder.live import Floats

REFRACTORY_WINDOWS = round(2.0 / HOP_S)
_DAMPING = 1.5


@dataclass(frozen=True)
class Detector:
    """A linear score. With whiteners, it shrinks in a window that is noisier than the usual ones."""

    centre: Floats
    weights: Floats
    temporal: Floats
    spatial: Floats
    """With `temporal`, whitens the slow potentials to a usual power of 1. Both may be empty."""

    def scores(self, features: Floats) -> Floats:
        centred = features - self.centre
        scores: Floats = centred @ self.weights
        if not self.spatial.size:
            return scores
        shape = len(self.temporal), len(self.spatial)
        white = self.temporal @ centred[:, : shape[0] * shape[1]].reshape(-1, *shape) @ self.spatial
        return np.asarray(scores / np.maximum((white**2).mean(axis=(1, 2)), 1) ** _DAMPING)


class Trigger:
    """Fires once for each run of windows above the threshold, and not twice within 2 s."""

    def __init__(self, threshold: float, windows: int) -> None:
        self._threshold, self._needed = threshold, windows
        self._run = self._wait = 0

    def update(self, score: float) -> bool:
        """A score that is not a number ends the run."""
        self._run = self._run + 1 if score > self._threshold else 0
        self._wait -= 1
        if self._run != self._needed or self._wait > 0:
            return False
        self._wait = REFRACTORY_WINDOWS
        return True
