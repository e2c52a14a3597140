"""Fast Hoeffding Drift Detection Method (Pesaranghader and Viktor 2016)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from models.arrays import Floats, Ints, compiled, contiguous
from models.drift.levels import DRIFT, Levels
from models.state import Saved


@dataclass
class Fhddm(Saved, key="Fhddm"):
    """Signals drift when the hit rate of the last `window` rows falls far below its best.

    Far is Hoeffding's bound at the probability `delta`. It has no warning level.

    >>> int(Fhddm().update(np.r_[np.zeros(500), np.ones(100)]).argmax())
    540
    """

    BINARY: ClassVar[bool] = True

    window: int = 200
    delta: float = 1e-7
    ring: Levels = field(init=False)
    state: Ints = field(default_factory=lambda: np.zeros(3, np.int64))

    def __post_init__(self) -> None:
        self.ring = np.zeros(self.window, np.int8)

    def update(self, errors: Floats) -> Levels:
        bound = math.sqrt(math.log(1 / self.delta) / (2 * self.window))
        return _run(contiguous(errors), self.ring, self.state, bound * self.window)


@compiled
def _run(errors: Floats, ring: Levels, state: Ints, bound: float) -> Levels:
    levels = np.zeros(len(errors), np.int8)
    count, hits, most = state
    for row, error in enumerate(errors):
        if not math.isfinite(error):
            continue
        slot = count % len(ring)
        if count >= len(ring):
            hits -= ring[slot]
        ring[slot] = error == 0
        hits += ring[slot]
        count += 1
        most = max(most, hits)
        if most - hits >= bound:
            levels[row] = DRIFT
            count = hits = most = 0
    state[:] = count, hits, most
    return levels
