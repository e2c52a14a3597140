"""Adaptive windowing (Bifet and Gavaldà 2007)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from models.arrays import Floats, Ints, compiled, contiguous
from models.drift.levels import DRIFT, Levels
from models.state import Saved

_PER_SIZE = 5  # buckets of each size, as published
_SIZES = 40  # room for 10^12 rows
_SHORTEST = 5  # rows on either side of a cut


@dataclass
class Adwin(Saved, key="Adwin"):
    """Signals drift when the losses since the last drift split into two parts of unlike mean.

    The losses are kept as sums over buckets that double in size with age. Every `clock` rows each
    border between buckets is tried as the cut, at the confidence `delta`. It has no warning level.

    >>> int(Adwin().update(np.r_[np.zeros(500), np.ones(100)]).argmax())
    511
    """

    BINARY: ClassVar[bool] = False

    delta: float = 0.002
    clock: int = 32
    sums: Floats = field(default_factory=lambda: np.zeros((_SIZES, _PER_SIZE + 1)))
    used: Ints = field(default_factory=lambda: np.zeros(_SIZES, np.int64))
    state: Floats = field(default_factory=lambda: np.zeros(3))

    def update(self, errors: Floats) -> Levels:
        return _run(contiguous(errors), self.sums, self.used, self.state, self.delta, self.clock)


@compiled
def _run(
    errors: Floats, sums: Floats, used: Ints, state: Floats, delta: float, clock: int
) -> Levels:
    levels = np.zeros(len(errors), np.int8)
    count, mean, squares = state
    for row, error in enumerate(errors):
        if not math.isfinite(error):
            continue
        count += 1
        step = error - mean
        mean += step / count
        squares += step * (error - mean)
        _insert(error, sums, used)
        if int(count) % clock == 0 and _splits(sums, used, count, mean, squares / count, delta):
            levels[row] = DRIFT
            count = mean = squares = 0.0
            used[:] = 0
    state[:] = count, mean, squares
    return levels


@compiled
def _insert(total: float, sums: Floats, used: Ints) -> None:
    """Add a bucket of one row. Where a size overflows, its two oldest merge into the next."""
    for size in range(_SIZES):
        sums[size, used[size]] = total
        used[size] += 1
        if used[size] <= _PER_SIZE:
            return
        total = sums[size, 0] + sums[size, 1]
        used[size] -= 2
        for slot in range(used[size]):
            sums[size, slot] = sums[size, slot + 2]


@compiled
def _splits(
    sums: Floats, used: Ints, count: float, mean: float, variance: float, delta: float
) -> bool:
    surprise = math.log(2 * math.log(count) / delta)
    older = older_sum = 0.0
    for size in range(_SIZES - 1, -1, -1):
        for slot in range(used[size]):
            older += 1 << size
            older_sum += sums[size, slot]
            recent = count - older
            if min(older, recent) < _SHORTEST:
                continue
            share = (1 / older + 1 / recent) * surprise
            gap = older_sum / older - (mean * count - older_sum) / recent
            if abs(gap) > math.sqrt(2 * variance * share) + 2 / 3 * share:
                return True
    return False
