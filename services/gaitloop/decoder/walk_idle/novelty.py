"""Draws the score of an unfamiliar window towards rest, where a linear score would be at its surest."""

import numpy as np

from gaitloop.decoder.live import Floats

ALLOWED = 1.15
"""A window may be this much further out than a held-out one usually is, since a later run always is."""


def novelty(features: Floats, usual: Floats) -> float:
    """The squared distance from the line through both classes, along which a strong wish moves.

    `usual` has three rows: the features' centre, their scales, and the direction of that line.
    """
    offset = (features - usual[0]) * usual[1]
    return float(offset @ offset - (offset @ usual[2]) ** 2)


def damped(scores: Floats | float, novelties: Floats | float, rest: float, allowed: float) -> Floats:
    """`rest` is the usual score of idling, and `allowed` the novelty up to which nothing changes."""
    return np.asarray(np.minimum(scores, rest + (scores - rest) / np.maximum(novelties / allowed, 1)))
