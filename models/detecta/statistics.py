"""Two-sample tests on mean vectors and covariance matrices."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from models.arrays import Floats, compiled
from models.state import Saved

_RANK_TOLERANCE = 1e-9
_SMALLEST_VARIANCE = 1e-6  # of the pooled one: keeps M finite when one sample is flat


@dataclass(frozen=True)
class Moments(Saved, key="Moments"):
    """A sample's size, mean and covariance. The size may be an effective one."""

    count: float
    mean: Floats
    covariance: Floats

    @classmethod
    def of(cls, rows: Floats) -> Moments:
        mean = rows.mean(axis=0)
        centred = (rows - mean) * (np.ptp(rows, axis=0) > 0)
        return cls(len(rows), mean, centred.T @ centred / max(len(rows) - 1, 1))


@dataclass(frozen=True)
class Significance:
    statistic: float
    p_value: float


_UNDECIDED = Significance(0.0, 1.0)


def hotelling(first: Moments, second: Moments) -> Significance:
    """Hotelling's T² for equal means, with its F test."""
    total = first.count + second.count
    axes = _pooled_axes(first, second, most=int(total - 2) // 2)
    size = axes.shape[1]
    if not size:
        return _UNDECIDED
    distance = np.sum(((first.mean - second.mean) @ axes) ** 2)
    t2 = float(first.count * second.count / total * distance)
    f = t2 * (total - size - 1) / ((total - 2) * size)
    return Significance(t2, float(scipy.special.fdtrc(size, total - size - 1, f)))


def box_m(first: Moments, second: Moments) -> Significance:
    """Box's M for equal covariances: χ² up to five dimensions, the F approximation above."""
    free = np.array([first.count - 1, second.count - 1])
    axes = _pooled_axes(first, second, most=int(free.min()) // 2)
    size = axes.shape[1]
    if not size:
        return _UNDECIDED
    m = 0.0  # on these axes the pooled covariance is the identity, whose log-determinant is 0
    for sample, weight in zip((first, second), free, strict=True):
        variances = np.linalg.eigvalsh(axes.T @ sample.covariance @ axes)
        m -= weight * np.log(np.maximum(variances, _SMALLEST_VARIANCE)).sum()
    m = max(float(m), 0.0)
    degrees = size * (size + 1) / 2
    c1 = ((1 / free).sum() - 1 / free.sum()) * (2 * size**2 + 3 * size - 1) / (6 * (size + 1))
    c2 = ((1 / free**2).sum() - 1 / free.sum() ** 2) * (size - 1) * (size + 2) / 6
    if size <= 5 or c2 <= c1**2:
        return Significance(m, float(scipy.special.chdtrc(degrees, m * (1 - c1))))
    denominator = (degrees + 2) / (c2 - c1**2)
    f = m * (1 - c1 - degrees / denominator) / degrees
    return Significance(m, float(scipy.special.fdtrc(degrees, denominator, f)))


def _pooled_axes(first: Moments, second: Moments, most: int) -> Floats:
    """Columns that whiten the pooled covariance: its `most` largest directions that vary at all.

    That is how constant tags, copies of a tag and fewer rows than tags are dealt with.
    """
    if most < 1:
        return np.empty((len(first.mean), 0))
    pooled = (first.count - 1) * first.covariance + (second.count - 1) * second.covariance
    pooled = pooled / (first.count + second.count - 2)
    sd = np.sqrt(np.diag(pooled))
    sd = np.where(sd > 0, sd, np.inf)
    variances, directions = np.linalg.eigh(pooled / np.outer(sd, sd))
    keep = np.flatnonzero(variances > _RANK_TOLERANCE)[-most:]
    return directions[:, keep] / np.sqrt(variances[keep]) / sd[:, None]


@compiled
def tag_shares(mean: Floats, covariance: Floats, healthy: Floats) -> Floats:
    """What each tag adds to T² and to M, given the other tags.

    The sample is compared with a well-known `healthy` covariance and a mean of 0. The share of T²
    is given as the shift in the tag's unit that the others don't explain, and that of M per row.
    """
    precision, seen, shares = _inverse(healthy), _inverse(covariance), np.empty((2, len(mean)))
    for i in range(len(mean)):
        shift, misfit, own = 0.0, 0.0, precision[i, i]
        for j in range(len(mean)):
            shift += precision[i, j] * mean[j]
            for k in range(len(mean)):
                misfit += precision[i, j] * covariance[j, k] * precision[i, k]
        left = max(own / seen[i, i], _SMALLEST_VARIANCE)
        shares[0, i], shares[1, i] = shift / own, misfit / own - np.log(left) - 1
    return shares


@compiled
def _inverse(covariance: Floats) -> Floats:
    """By Gauss-Jordan steps, which need no pivoting in a positive definite matrix."""
    inverse, size = covariance.copy(), len(covariance)
    for k in range(size):
        scale, inverse[k, k] = 1 / inverse[k, k], 1.0
        for j in range(size):
            inverse[k, j] *= scale
        for i in range(size):
            if i != k:
                factor, inverse[i, k] = inverse[i, k], 0.0
                for j in range(size):
                    inverse[i, j] -= factor * inverse[k, j]
    return inverse
