"""Could cross-validated scores this good have come from guessing?"""

import math
from statistics import NormalDist

import numpy as np

from gaitloop.decoder.live import Floats

SIGNIFICANCE = 0.05

# A chance likeness of two trials counts twice in cross-validation, since each trains the other's classifier.
_VARIANCE_INFLATION = 2


def rank_p_value(higher: Floats, lower: Floats) -> float:
    """A one-sided rank-sum test for out-of-fold scores. Give one score for each independent trial."""
    excess = np.sign(higher[:, None] - lower).sum() / 2
    variance = len(higher) * len(lower) * (len(higher) + len(lower) + 1) / 12
    return NormalDist().cdf(-excess / math.sqrt(_VARIANCE_INFLATION * variance))
