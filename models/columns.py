"""Column statistics that tolerate missing values and constant columns."""

from __future__ import annotations

import numpy as np

from models.arrays import Bools, Floats


def column_mean(values: Floats) -> Floats:
    """The mean of each column's known values; 0 for a column with none."""
    known = np.isfinite(values)
    return np.where(known, values, 0.0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)


def column_sd(values: Floats) -> Floats:
    """The standard deviation of each column's known values; exactly 0 when they are all equal."""
    varies = np.fmax.reduce(values, initial=-np.inf) > np.fmin.reduce(values, initial=np.inf)
    return np.sqrt(column_mean((values - column_mean(values)) ** 2)) * varies


def filled(values: Floats) -> Floats:
    """Missing values replaced by their column's mean."""
    return np.where(np.isfinite(values), values, column_mean(values))


def z_scored(values: Floats) -> Floats:
    """Columns at mean 0 and standard deviation 1. Missing values and constant columns become 0."""
    sd = column_sd(values)
    return (filled(values) - column_mean(values)) / np.where(sd > 0, sd, np.inf)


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
