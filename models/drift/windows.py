"""The recent and the older window that the two-sample detectors compare."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from models.arrays import Floats, Ints, compiled, contiguous
from models.drift.levels import DRIFT, WARNING, Levels
from models.state import Saved


@dataclass
class MissWindows(Saved, key="MissWindows"):
    """Miss counts of the last `recent` rows, and of up to `older` rows before them.

    The defaults, and the limits on p for `warning` and `drift`, are Pérez's.
    """

    BINARY: ClassVar[bool] = True

    recent: int = 100
    older: int = 200
    warning: float = 0.5
    drift: float = 0.001
    ring: Levels = field(init=False)
    counts: Ints = field(default_factory=lambda: np.zeros(4, np.int64))

    def __post_init__(self) -> None:
        if not 3 <= self.recent <= self.older:
            raise ValueError("the recent window needs 3 rows or more, and the older one as many")
        self.ring = np.zeros(self.recent + self.older, np.int8)

    def _look_up(self, errors: Floats, table: Levels) -> Levels:
        """Levels from `table[older misses, recent misses]`, with both on the recent one's scale."""
        return _run(contiguous(errors), self.ring, self.counts, self.recent, table, 0.0, 0.0)

    def _rank(self, errors: Floats, warning: float, drift: float) -> Levels:
        """Levels from the rank-sum statistic, given as limits on its standard score."""
        return _run(contiguous(errors), self.ring, self.counts, self.recent, _NONE, warning, drift)


_NONE = np.zeros((0, 0), np.int8)


@compiled
def _run(
    errors: Floats,
    ring: Levels,
    counts: Ints,
    recent: int,
    table: Levels,
    warning: float,
    drift: float,
) -> Levels:
    levels = np.zeros(len(errors), np.int8)
    size = len(ring)
    held, head, older_misses, recent_misses = counts
    for row, error in enumerate(errors):
        if not math.isfinite(error):
            continue
        if held == size:
            older_misses -= ring[head]
        if held >= recent:
            ageing = ring[head - recent]
            older_misses += ageing
            recent_misses -= ageing
        ring[head] = error != 0
        recent_misses += ring[head]
        head = head + 1 if head + 1 < size else 0
        held = min(held + 1, size)
        older = held - recent
        if older < recent:
            continue
        if len(table):
            levels[row] = table[int(older_misses * recent / older + 0.5), recent_misses]
        else:
            score = rank_sum_score(older, older_misses, recent, recent_misses)
            levels[row] = DRIFT if score > drift else WARNING * (score > warning)
        if levels[row] == DRIFT:
            held = head = older_misses = recent_misses = 0
    counts[:] = held, head, older_misses, recent_misses
    return levels


@compiled
def rank_sum_score(older: int, older_misses: int, recent: int, recent_misses: int) -> float:
    """Wilcoxon's |z| for two samples of 0 and 1, with mid-ranks and no correction for ties."""
    excess = (recent_misses * older - older_misses * recent) / 2
    return abs(excess) / math.sqrt(older * recent * (older + recent + 1) / 12)
