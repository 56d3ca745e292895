"""Could held-out scores this good have come from guessing?"""

import numpy as np

from gaitloop.decoder.live import Floats

# Stricter than usual, because folds share training data and so make the p-value optimistic.
SIGNIFICANCE = 0.02
_PERMUTATIONS = 9999


def rank_p_value(higher: Floats, lower: Floats) -> float:
    """A one-sided rank-sum test by permutation. Give one score for each independent trial.

    It spares the demo the seconds that importing scipy.stats takes.
    """
    scores = np.concatenate([higher, lower])
    ordered = np.sort(scores)
    ranks = np.searchsorted(ordered, scores, "left") + np.searchsorted(ordered, scores, "right")
    observed, random = ranks[: len(higher)].sum(), np.random.default_rng(0)
    as_good = sum(random.permutation(ranks)[: len(higher)].sum() >= observed for _ in range(_PERMUTATIONS))
    return float(as_good + 1) / (_PERMUTATIONS + 1)
