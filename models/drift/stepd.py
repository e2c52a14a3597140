"""Statistical Test of Equal Proportions (Nishida and Yamauchi 2007)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from models.arrays import Floats, Ints, compiled, contiguous
from models.drift.levels import DRIFT, WARNING, Levels, standard_score
from models.state import Saved


@dataclass
class Stepd(Saved, key="Stepd"):
    """Tests the miss rate of the last `recent` rows against that of all rows before them.

    The test is χ² with Yates's correction. `warning` and `drift` are two-sided p-values.

    >>> errors = np.r_[np.arange(500) % 10 == 0, np.ones(100)]
    >>> int(Stepd().update(errors).argmax())
    506
    """

    BINARY: ClassVar[bool] = True

    recent: int = 30
    warning: float = 0.05
    drift: float = 0.003
    ring: Levels = field(init=False)
    state: Ints = field(default_factory=lambda: np.zeros(3, np.int64))

    def __post_init__(self) -> None:
        self.ring = np.zeros(self.recent, np.int8)

    def update(self, errors: Floats) -> Levels:
        limits = standard_score(self.warning), standard_score(self.drift)
        return _run(contiguous(errors), self.ring, self.state, *limits)


@compiled
def _run(errors: Floats, ring: Levels, state: Ints, warning: float, drift: float) -> Levels:
    levels = np.zeros(len(errors), np.int8)
    recent = len(ring)
    count, misses, recent_misses = state
    for row, error in enumerate(errors):
        if not math.isfinite(error):
            continue
        slot = count % recent
        if count >= recent:
            recent_misses -= ring[slot]
        ring[slot] = error != 0
        recent_misses += ring[slot]
        misses += ring[slot]
        count += 1
        older = count - recent
        if older < recent or misses in (0, count):
            continue
        rate, share = misses / count, 1 / older + 1 / recent
        gap = abs((misses - recent_misses) / older - recent_misses / recent) - share / 2
        score = gap / math.sqrt(rate * (1 - rate) * share)
        if score > drift:
            levels[row] = DRIFT
            count = misses = recent_misses = 0
        elif score > warning:
            levels[row] = WARNING
    state[:] = count, misses, recent_misses
    return levels
