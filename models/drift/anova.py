"""Three F tests on two windows of hits and misses, which reduce to a count each.

Each function takes the windows' common size and their miss counts, as numbers or arrays, and
gives the test's p-value.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
import scipy

from models.arrays import Floats, Ints
from models.drift.levels import DRIFT, STABLE, WARNING, Levels

Test = Callable[[int, Ints, Ints], Floats]


def one_way(size: int, older: Ints, recent: Ints) -> Floats:
    """One-way ANOVA: do the miss rates differ?"""
    return _f_test(size, older, recent, lambda rate: (0 * rate, 1 + 0 * rate))


def brown_forsythe(size: int, older: Ints, recent: Ints) -> Floats:
    """ANOVA on the distances from each window's median: do the spreads differ?"""
    return _f_test(size, older, recent, lambda rate: (_median(rate), 1 - _median(rate)))


def obrien(size: int, older: Ints, recent: Ints) -> Floats:
    """ANOVA on O'Brien's transform, as Pérez lists it.

    It is centred on the median, and takes the number of hits, or of misses, where O'Brien takes the
    window's size. That divides by zero at one or two of them, which therefore count as three.
    """

    def transform(rate: Floats) -> tuple[Floats, Floats]:
        centre, squares = _median(rate), size * rate * (1 - rate)
        hit, miss = (
            ((n - 1.5) * n * (value - centre) ** 2 - squares / 2) / (n - 1) / (n - 2)
            for value, n in enumerate((size * (1 - rate), size * rate))
        )
        return hit, miss

    def defined(misses: Ints) -> Ints:
        return np.where((misses > 0) & (misses < size), np.clip(misses, 3, size - 3), misses)

    with np.errstate(divide="ignore", invalid="ignore"):  # in windows of fewer than six rows
        return _f_test(size, defined(older), defined(recent), transform)


def doubled(test: Test, size: int) -> Floats:
    """Twice the p-value, which is what Pérez compares with α, for every pair of counts."""
    counts = np.arange(size + 1)
    return 2 * test(size, counts[:, None], counts[None, :])


@cache
def level_table(test: Test, size: int, warning: float, drift: float) -> Levels:
    """The level that one test gives to every pair of counts."""
    p = doubled(test, size)
    return np.select([p < drift, p < warning], [DRIFT, WARNING], STABLE).astype(np.int8)


def _median(rate: Floats) -> Floats:
    return (1 + np.sign(rate - 0.5)) / 2


def _f_test(
    size: int, older: Ints, recent: Ints, transform: Callable[[Floats], tuple[Floats, Floats]]
) -> Floats:
    """`transform` gives what a hit and a miss become in a window with a given miss rate."""
    means, within = [], []
    for misses in (older, recent):
        rate = np.asarray(misses) / size
        hit, miss = transform(rate)
        means.append(hit + rate * (miss - hit))
        within.append(size * rate * (1 - rate) * (miss - hit) ** 2)
    freedom = 2 * size - 2
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = size / 2 * (means[0] - means[1]) ** 2 * freedom / (within[0] + within[1])
    return scipy.special.fdtrc(1, freedom, np.where(np.isnan(ratio), 0.0, ratio))
