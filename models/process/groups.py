"""Small groups of columns that move together, which keep the cost linear in their number."""

from __future__ import annotations

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.columns import z_scored

GROUP_SIZE = 12
_MOST_ROWS = 5000
_LAGS = 1000
_WEAKEST_LINK = 0.25
_STANDARD_ERRORS = 4.5
_PARTS = 8


def find_groups(rows: Floats) -> list[Ints]:
    """Join centred columns along their strongest correlations that chance can't explain.

    Two wandering series correlate by chance, so a pair's standard error is Bartlett's, from the
    two autocorrelations. That also dismisses fast cycles that are locked together, so a correlation
    that every part of the rows shows counts too. Columns in no group of two or more are left out.
    """
    varying = np.flatnonzero(rows[-_MOST_ROWS:].any(axis=0))
    rows = rows[-_MOST_ROWS:].take(varying, axis=1)
    count, width = rows.shape
    norm = np.linalg.norm(rows, axis=0)
    unit = rows / np.where(norm > 0, norm, np.inf)
    power = np.abs(np.fft.rfft(unit, 2 * count, axis=0)) ** 2
    memory = np.fft.irfft(power, axis=0)[1 : min(_LAGS, count // 4)]
    error = np.sqrt(np.maximum(1 + 2 * memory.T @ memory, 1) / count)
    strength = np.minimum(np.abs(unit.T @ unit), 1 - 1e-9).round(9)
    significant = np.arctanh(strength) > _STANDARD_ERRORS * error
    real = (strength > _WEAKEST_LINK) & (significant | _holds_throughout(rows))
    first, second = np.nonzero(np.triu(real, 1))
    group, size = list(range(width)), [1] * width
    for link in np.argsort(-strength[first, second], kind="stable").tolist():
        kept, joined = group[first[link]], group[second[link]]
        if kept != joined and size[kept] + size[joined] <= GROUP_SIZE:
            group = [kept if label == joined else label for label in group]
            size[kept] += size[joined]
    labels = np.array(group)
    return [varying[labels == label] for label in np.unique(labels) if size[label] > 1]


def _holds_throughout(rows: Floats) -> Bools:
    """Whether a pair's steps correlate the same way in each part. Slow cycles drop out of steps."""
    low = np.ones((rows.shape[1], rows.shape[1]))
    high = -low
    for part in np.array_split(np.diff(rows, axis=0), _PARTS):
        z = z_scored(part)
        low, high = np.minimum(low, z.T @ z / len(z)), np.maximum(high, z.T @ z / len(z))
    return np.maximum(low, -high) > _WEAKEST_LINK
