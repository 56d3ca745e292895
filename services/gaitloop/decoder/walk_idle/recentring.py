"""Moves a model's scores so that today's idling lies where the calibration's did."""

from collections.abc import Sequence

import numpy as np

from gaitloop.decoder.live import Output
from gaitloop.decoder.model import Model

_MIN_BLOCKS = 4


def recentred(model: Model, idling: Sequence[Sequence[Output]]) -> Model:
    """Towards walking only by as much as the blocks prove. Drift adaptation sees to the other way."""
    if "levels" not in model.arrays or len(idling) < _MIN_BLOCKS:
        return model
    p_walk = [np.clip([output.probabilities["walk"] for output in block], 1e-9, 1 - 1e-9) for block in idling]
    means = np.array([np.log(p / (1 - p)).mean() for p in p_walk])
    rise = model.arrays["levels"][0] - means.mean() - means.std(ddof=1) / np.sqrt(len(means))
    if rise <= 0:
        return model
    return model.model_copy(update={"arrays": model.arrays | {"bias": model.arrays["bias"] + rise}})
