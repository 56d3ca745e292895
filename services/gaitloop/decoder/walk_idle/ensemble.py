"""Fits one ridge discriminant over the views, each weighted by how well it cross-validates alone."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gaitloop.decoder.live import Floats
from gaitloop.decoder.walk_idle.blocks import Block
from gaitloop.decoder.walk_idle.features import POOLED_WINDOWS, Features
from gaitloop.decoder.walk_idle.search import FOLDS, assign_folds
from gaitloop.decoder.walk_idle.spectra import Recipe

Flags = NDArray[np.bool_]

_RIDGE = 0.002  # As a share of the features' total variance.
# Neighbouring rows share most of their samples. The cap keeps training linear in the recording's length.
_MIN_STRIDE, _MAX_ROWS = 2, 800
_MIN_SEPARATION = 0.05
# Plain spectra repeat much of what the filter bank sees, and would give power a double say.
_VOTES = {"spectra": 0.5}


@dataclass(frozen=True)
class Discriminant:
    features: Features
    weights: Floats
    bias: float
    shares: Floats
    """Each view's say."""

    def scores(self, block: Block) -> Floats:
        """Positive for walk."""
        return np.array(
            [np.concatenate(row) @ self.weights + self.bias for row in _rows(block, self.features)]
        )


def fit_discriminant(blocks: Sequence[Block], views: Sequence[str], recipe: Recipe) -> Discriminant:
    stride = max(_MIN_STRIDE, math.ceil(sum(len(_starts(block)) for block in blocks) / _MAX_ROWS))
    classes = [np.concatenate([b.spectra[:: stride // 2] for b in blocks if b.is_walk == w]) for w in (0, 1)]
    features = Features.fitted(views, classes, recipe)
    counts = [len(_starts(block)[::stride]) for block in blocks]
    is_walk = np.repeat([block.is_walk for block in blocks], counts)
    rows = [row for block in blocks for row in _rows(block, features, stride)]
    tables = [np.array(vectors) for vectors in zip(*rows, strict=True)]
    centres = [table.mean(axis=0) for table in tables]
    scales = [_scale(view, table) for view, table in zip(views, tables, strict=True)]
    tables = [(table - centre) * scale for table, centre, scale in zip(tables, centres, scales, strict=True)]
    kernels = [table @ table.T for table in tables]

    shares = np.ones(len(views))
    if len(views) > 1:
        folds = np.repeat(assign_folds(blocks), counts)
        shares = np.array([max(_separation(kernel, is_walk, folds), _MIN_SEPARATION) for kernel in kernels])
    shares *= [_VOTES.get(view, 1) for view in views]
    shares /= shares.sum()
    duals, bias = _ridge(np.tensordot(shares, kernels, 1), is_walk)
    weights = np.concatenate([s * (duals @ t) * k for s, t, k in zip(shares, tables, scales, strict=True)])
    return Discriminant(features, weights, bias - float(weights @ np.concatenate(centres)), shares)


def held_out_scores(
    blocks: Sequence[Block], views: Sequence[str], recipe: Recipe, on_fold: Callable[[int], None]
) -> list[Floats]:
    """For each block, from whiteners, shares and weights that were all found without its fold."""
    folds = assign_folds(blocks)
    scores: dict[int, Floats] = {}
    for fold in range(FOLDS):
        others = [block for block, its in zip(blocks, folds, strict=True) if its != fold]
        fitted = fit_discriminant(others, views, recipe)
        scores |= {i: fitted.scores(block) for i, block in enumerate(blocks) if folds[i] == fold}
        on_fold(fold)
    return [scores[i] for i in range(len(blocks))]


def calibration(idle: Floats, walk: Floats) -> tuple[float, float]:
    """The slope and intercept from held-out scores to log-odds, by Platt's method with equal priors."""
    scores = np.column_stack([np.concatenate([idle, walk]), np.ones(len(idle) + len(walk))])
    is_walk = np.arange(len(scores)) >= len(idle)
    # Soft targets keep the slope finite when the classes do not overlap.
    doubt = 1 / (len(scores) / POOLED_WINDOWS + 2)
    targets, weights, line = np.where(is_walk, 1 - doubt, doubt), _balanced(is_walk), np.zeros(2)
    for _ in range(25):
        p_walk = 0.5 + 0.5 * np.tanh(scores @ line / 2)
        curvature = scores.T * (weights * p_walk * (1 - p_walk)) @ scores + 1e-9 * np.eye(2)
        line += np.linalg.solve(curvature, scores.T @ (weights * (targets - p_walk)))
    # Scores that point the wrong way are chance, and must not be turned round.
    return (float(line[0]), float(line[1])) if line[0] > 0 else (0.0, 0.0)


def _starts(block: Block) -> range:
    return range(max(len(block.spectra) - POOLED_WINDOWS, 0) + 1)


def _rows(block: Block, features: Features, stride: int = 1) -> Iterator[list[Floats]]:
    summary = lru_cache(POOLED_WINDOWS)(lambda index: features.summary(block.spectra[index]))
    for start in _starts(block)[::stride]:
        yield features.pooled([summary(i) for i in range(len(block.spectra))[start : start + POOLED_WINDOWS]])


def _scale(view: str, table: Floats) -> Floats:
    """To a total variance of 1. Spectra are standardised; whitening has already levelled the others."""
    variances = table.var(axis=0) + 1e-12
    levels = variances if view == "spectra" else np.full_like(variances, variances.mean())
    return np.asarray(1 / np.sqrt(levels * len(levels)))


def _balanced(is_walk: Flags) -> Floats:
    return np.asarray(np.where(is_walk, 0.5 / is_walk.sum(), 0.5 / (~is_walk).sum()))


def _ridge(kernel: Floats, is_walk: Flags) -> tuple[Floats, float]:
    """Dual weights and a free bias. The classes weigh the same."""
    system = kernel + np.diag(_RIDGE / _balanced(is_walk))
    of_labels, of_ones = np.linalg.solve(system, np.column_stack([2.0 * is_walk - 1, np.ones(len(kernel))])).T
    bias = float(of_labels.sum() / of_ones.sum())
    return of_labels - bias * of_ones, bias


def _separation(kernel: Floats, is_walk: Flags, folds: NDArray[np.int64]) -> float:
    """The distance between the classes' out-of-fold scores, in standard deviations."""
    scores = np.empty(len(kernel))
    for fold in np.unique(folds):
        known = folds != fold
        duals, bias = _ridge(kernel[np.ix_(known, known)], is_walk[known])
        scores[~known] = kernel[np.ix_(~known, known)] @ duals + bias
    idle, walk = scores[~is_walk], scores[is_walk]
    return float((walk.mean() - idle.mean()) / np.sqrt((walk.var() + idle.var()) / 2 + 1e-12))
