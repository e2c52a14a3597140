"""Ridge regression and the choice of its inputs, on the Gram matrices of some folds of rows.

A matrix has each candidate's terms in turn, then a one for the intercept, then the target.
"""

from __future__ import annotations

import math

import numpy as np

from models.arrays import Floats, Ints, compiled
from models.process import tuning

PENALTY = 1e-3
"""For each row, on the square of a weight."""
_ON_INTERCEPT = 1e-9
_ROUNDING = 1e-12  # of a sum of squares


def select(grams: Floats, blocks: int, most: int) -> tuple[Ints, int]:
    """The candidates that lower the error on held-out folds, and how many of their terms do."""
    intercept = grams.shape[1] - 2
    chosen = np.empty(min(most, intercept // blocks), np.int64)
    count, error = _forward(
        _pairs(grams, np.arange(intercept)), blocks, chosen, 1 - tuning.LEAST_GAIN
    )
    chosen = chosen[:count]
    straight = _error_with(_pairs(grams, chosen * blocks), np.arange(count))
    return chosen, 1 if (1 - 2 * tuning.LEAST_GAIN) * straight <= error else blocks


def solve(grams: Floats, terms: Ints) -> Floats:
    """The weights of these terms, the intercept last: on all folds, and then without each."""
    trained = _trained(_some(grams, terms))
    return np.linalg.solve(trained[:, :-1, :-1], trained[:, :-1, -1:])[..., 0].astype(np.float64)


def correlation(grams: Floats, term: int) -> float:
    """Of a term with the target, on all folds; 0 if either is constant."""
    (own, total, product), (_, rows, sum_), (*_, squares) = (
        _some(grams, np.array([term])).sum(axis=0).tolist()
    )
    first, second = own - total**2 / rows, squares - sum_**2 / rows
    if first <= _ROUNDING * own or second <= _ROUNDING * squares:
        return 0.0
    return min(max((product - total * sum_ / rows) / math.sqrt(first * second), -1.0), 1.0)


@compiled
def _some(grams: Floats, terms: Ints) -> Floats:
    """The matrices of these terms, the intercept and the target."""
    size, places = len(terms) + 2, np.empty(len(terms) + 2, np.uint64)
    for i in range(size):
        places[i] = terms[i] if i < len(terms) else grams.shape[1] - size + i
    some = np.empty((len(grams), size, size))
    for fold in range(len(grams)):
        for i in range(size):
            for j in range(size):
                some[fold, i, j] = grams[fold, places[i], places[j]]
    return some


@compiled
def _trained(grams: Floats) -> Floats:
    """With the penalty: the sum of all folds, and then that of all but each."""
    size = grams.shape[1]
    trained = np.zeros((len(grams) + 1, size, size))
    for i in range(size):
        for fold in range(len(grams)):
            for j in range(size):
                trained[0, i, j] += grams[fold, i, j]
        for fold in range(len(grams)):
            for j in range(size):
                trained[fold + 1, i, j] = trained[0, i, j] - grams[fold, i, j]
    for gram in trained:
        rows = max(gram[-2, -2], 1.0)
        for term in range(size - 1):
            gram[term, term] += rows * (PENALTY if term < size - 2 else _ON_INTERCEPT)
    return trained


@compiled
def _pairs(grams: Floats, terms: Ints) -> Floats:
    """Each fold's pair of matrices of these terms, after a fit to the intercept."""
    some = _some(grams, terms)
    trained, size = _trained(some), some.shape[1]
    pairs = np.empty((len(grams), 2, size, size))
    for fold in range(len(grams)):
        for i in range(size):
            for j in range(size):
                pairs[fold, 0, i, j] = trained[fold + 1, i, j]
                pairs[fold, 1, i, j] = some[fold, i, j]
    _sweep(pairs, len(terms), 1)
    return pairs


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
