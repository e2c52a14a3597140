"""Ridge regression and the choice of its inputs, on the Gram matrices of some folds of rows.

A matrix has each candidate's terms in turn, then a one for the intercept, then the target.
"""

from __future__ import annotations

import numpy as np

from models.arrays import Floats, Ints, compiled
from models.process import tuning

PENALTY = 1e-3
"""For each row, on the square of a weight."""
_ON_INTERCEPT = 1e-9


def select(grams: Floats, blocks: int, most: int) -> tuple[Ints, int]:
    """The candidates that lower the error on held-out folds, and how many of their terms do."""
    intercept, total = grams.shape[1] - 2, grams.sum(axis=0)
    pairs = np.stack([_penalised(total - grams), grams], axis=1)
    _sweep(pairs, intercept, 1)
    rest, chosen = pairs.copy(), np.empty(min(most, intercept // blocks), np.int64)
    count, error = _forward(rest, blocks, chosen, 1 - tuning.LEAST_GAIN)
    straight = _error_with(pairs, chosen[:count] * blocks)
    return chosen[:count], 1 if (1 - 2 * tuning.LEAST_GAIN) * straight <= error else blocks


def solve(grams: Floats, places: Ints) -> Floats:
    """The weights of these terms, the intercept last: on all folds, and then without each."""
    terms = np.append(places, -1)
    folds = grams.take(terms, axis=1).take(terms, axis=2)
    total = folds.sum(axis=0, keepdims=True)
    trained = _penalised(np.concatenate([total, total - folds]))
    weights = np.linalg.solve(trained[:, :-1, :-1], trained[:, :-1, -1:])
    return weights[..., 0].astype(np.float64)


@compiled
def _penalised(grams: Floats) -> Floats:
    intercept = grams.shape[1] - 2
    for gram in grams:
        rows = max(gram[intercept, intercept], 1.0)
        for term in range(intercept + 1):
            gram[term, term] += rows * (PENALTY if term < intercept else _ON_INTERCEPT)
    return grams


@compiled
def _forward(pairs: Floats, blocks: int, chosen: Ints, enough: float) -> tuple[int, float]:
    """Fill `chosen` while each addition leaves less than `enough` of the error."""
    candidates = (pairs.shape[2] - 2) // blocks
    error, free = _error_with(pairs, chosen[:0]), np.ones(candidates, np.bool_)
    for count in range(len(chosen)):
        best, least = -1, enough * error
        for one in range(candidates):
            if free[one]:
                trial = _error_with(pairs, np.arange(one * blocks, (one + 1) * blocks))
                best, least = (one, trial) if trial < least else (best, least)
        if best < 0:
            return count, error
        chosen[count], free[best], error = best, False, least
        if count + 1 < len(chosen):
            _sweep(pairs, best * blocks, blocks)
    return len(chosen), error


@compiled
def _error_with(pairs: Floats, terms: Ints) -> float:
    """The held-out sum of squares, were these terms fitted too."""
    count, target = len(terms), pairs.shape[2] - 1
    few = np.empty((len(pairs), 2, count + 1, count + 1))
    for fold in range(len(pairs)):
        for side in range(2):
            for i in range(count + 1):
                row = terms[i] if i < count else target
                for j in range(count + 1):
                    few[fold, side, i, j] = pairs[
                        fold, side, row, terms[j] if j < count else target
                    ]
    _sweep(few, 0, count)
    error = 0.0
    for fold in range(len(few)):
        error += few[fold, 1, count, count]
    return error


@compiled
def _sweep(pairs: Floats, first: int, count: int) -> None:
    """Replace every column by what is left of it after a fit to some of them.

    Each fold has a pair of matrices: that of the other folds, which gives the fit, and its own.
    """
    size = pairs.shape[2]
    weights, held = np.empty(size), np.empty(size)
    for fold in range(len(pairs)):
        for term in range(first, first + count):
            pivot, own = pairs[fold, 0, term, term], pairs[fold, 1, term, term]
            for j in range(size):
                weights[j] = pairs[fold, 0, term, j] / pivot
                held[j] = pairs[fold, 1, term, j] - own / 2 * weights[j]
            for i in range(size):
                weight, along, trained = weights[i], held[i], weights[i] * pivot
                for j in range(size):
                    pairs[fold, 0, i, j] -= trained * weights[j]
                for j in range(size):
                    pairs[fold, 1, i, j] -= weight * held[j] + along * weights[j]
