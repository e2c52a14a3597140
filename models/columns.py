"""Column statistics that tolerate missing values and constant columns."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from models.arrays import Bools, Floats, compiled, contiguous


def column_mean(values: Floats) -> Floats:
    """The mean of each column's known values; 0 for a column with none."""
    return _by_column(_mean, values)


def column_sd(values: Floats) -> Floats:
    """The standard deviation of each column's known values; exactly 0 when they are all equal."""
    return _by_column(_sd, values)


def filled(values: Floats) -> Floats:
    """Missing values replaced by their column's mean."""
    return np.where(np.isfinite(values), values, column_mean(values))


def z_scored(values: Floats) -> Floats:
    """Columns at mean 0 and standard deviation 1. Missing values and constant columns become 0."""
    return _z_scored(_as_table(values)).reshape(values.shape)


def unit_columns(values: Floats) -> Floats:
    """Centred and of length 1, so that their products are correlations."""
    z = z_scored(values)
    return z / np.maximum(np.linalg.norm(z, axis=0), 1e-30)


def resolution(values: Floats) -> Floats:
    """Each column's usual step, where it often repeats a value; otherwise 0."""
    steps = np.zeros(values.shape[1])
    for index, column in enumerate(values.T):
        moves = np.abs(np.diff(column[np.isfinite(column)]))
        if moves.any() and (moves == 0).mean() > 0.15:
            steps[index] = np.median(moves[moves > 0])
    return steps


def longest_run(marks: Bools) -> int:
    """The most true values in a row."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False))
    return int(np.diff(edges)[::2].max(initial=0))


def _as_table(values: Floats) -> Floats:
    return contiguous(values).reshape(len(values), math.prod(values.shape[1:]))


def _by_column(statistic: Callable[[Floats], Floats], values: Floats) -> Floats:
    return statistic(_as_table(values)).reshape(values.shape[1:])[()]


@compiled
def _mean(values: Floats) -> Floats:
    total, count = np.zeros(values.shape[1]), np.zeros(values.shape[1])
    for row in values:
        for j in range(len(row)):
            known = abs(row[j]) < np.inf
            total[j] += row[j] if known else 0.0
            count[j] += 1.0 if known else 0.0
    return total / np.maximum(count, 1)


@compiled
def _sd(values: Floats) -> Floats:
    mean, width = _mean(values), values.shape[1]
    squares, count = np.zeros(width), np.zeros(width)
    low, high = np.full(width, np.inf), np.full(width, -np.inf)
    for row in values:
        for j in range(width):
            known = abs(row[j]) < np.inf
            squares[j] += (row[j] - mean[j]) ** 2 if known else 0.0
            count[j] += 1.0 if known else 0.0
            low[j], high[j] = (
                row[j] if row[j] < low[j] else low[j],
                row[j] if row[j] > high[j] else high[j],
            )
    return np.sqrt(squares / np.maximum(count, 1)) * (high > low)


@compiled
def _z_scored(values: Floats) -> Floats:
    mean, sd, scores = _mean(values), _sd(values), np.empty_like(values)
    for t in range(len(values)):
        for j in range(len(sd)):
            known = abs(values[t, j]) < np.inf and sd[j] > 0
            scores[t, j] = (values[t, j] - mean[j]) / sd[j] if known else 0.0
    return scores
