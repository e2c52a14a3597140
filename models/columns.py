"""Column statistics that tolerate missing values and constant columns."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from models.arrays import Bools, Floats, compiled, contiguous


def column_mean(values: Floats) -> Floats:
    """The mean of each column's known values; 0 for a column with none."""
    return _by_column(_mean, values)


def column_sd(values: Floats) -> Floats:
    """The standard deviation of each column's known values; exactly 0 when they are all equal."""
    return _by_column(_sd, values)


def known_mean(values: Floats) -> Floats:
    """The mean of each column's known values; NaN for a column with none."""
    return _by_column(_known_mean, values)


def filled(values: Floats) -> Floats:
    """Missing values replaced by their column's mean."""
    return np.where(np.isfinite(values), values, column_mean(values))


def z_scored(values: Floats) -> Floats:
    """Columns at mean 0 and standard deviation 1. Missing values and constant columns become 0."""
    return _z_scored(_as_table(values)).reshape(values.shape)


def unit_columns(values: Floats) -> Floats:
    """Centred and of length 1, so that their products are correlations."""
    z = z_scored(values)
    z /= np.maximum(np.sqrt(np.einsum("ij,ij->j", z, z)), 1e-30)
    return z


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
    mean = _known_mean(values)
    for j in range(len(mean)):
        mean[j] = 0.0 if np.isnan(mean[j]) else mean[j]
    return mean


@compiled
def _known_mean(values: Floats) -> Floats:
    total, count = np.zeros(values.shape[1]), np.zeros(values.shape[1])
    for row in values:
        for j in range(len(row)):
            known = abs(row[j]) < np.inf
            total[j] += row[j] if known else 0.0
            count[j] += 1.0 if known else 0.0
    return total / count


@compiled
def _sd(values: Floats) -> Floats:
    return _sd_about(values, _mean(values))


@compiled
def _sd_about(values: Floats, mean: Floats) -> Floats:
    width = values.shape[1]
    squares, count = np.zeros(width), np.zeros(width)
    low, high = np.full(width, np.inf), np.full(width, -np.inf)
    for t in range(len(values)):
        for j in range(width):
            known = abs(values[t, j]) < np.inf
            squares[j] += (values[t, j] - mean[j]) ** 2 if known else 0.0
            count[j] += 1.0 if known else 0.0
            low[j] = values[t, j] if values[t, j] < low[j] else low[j]
            high[j] = values[t, j] if values[t, j] > high[j] else high[j]
    for j in range(width):
        squares[j] = np.sqrt(squares[j] / max(count[j], 1)) * (high[j] > low[j])
    return squares


@compiled
def _z_scored(values: Floats) -> Floats:
    mean, scores = _mean(values), np.empty_like(values)
    sd = _sd_about(values, mean)
    for t in range(len(values)):
        for j in range(len(sd)):
            z = (values[t, j] - mean[j]) / sd[j]
            scores[t, j] = z if (abs(values[t, j]) < np.inf) & (sd[j] > 0) else 0.0
    return scores


@partial(compiled, any_order=True)
def dot(first: Floats, second: Floats) -> float:
    """For compiled loops, on series too short to be worth a call to BLAS."""
    total = 0.0
    for t in range(len(first)):
        total += first[t] * second[t]
    return total
