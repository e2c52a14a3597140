"""EWMA for Concept Drift Detection (Ross, Adams, Tasoulis and Hand 2012)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from models.arrays import Floats, compiled, contiguous
from models.drift.levels import DRIFT, WARNING, Levels
from models.state import Saved


@dataclass
class Ecdd(Saved, key="Ecdd"):
    """An EWMA chart of the misses, with weight `weight` on the newest, against the miss rate.

    The control limit is the authors' polynomial for one false alarm in 400 rows. It applies from
    `warm_up` rows on, and `warning` is a share of it.

    >>> errors = np.r_[np.arange(500) % 10 == 0, np.ones(100)]
    >>> int(Ecdd().update(errors).argmax())
    502
    """

    BINARY: ClassVar[bool] = True

    warm_up: int = 30
    weight: float = 0.2
    warning: float = 0.5
    state: Floats = field(default_factory=lambda: np.array([0.0, 0.0, 0.0, 1.0]))

    def update(self, errors: Floats) -> Levels:
        return _run(contiguous(errors), self.state, self.warm_up, self.weight, self.warning)


@compiled
def _run(errors: Floats, state: Floats, warm_up: int, weight: float, warning: float) -> Levels:
    levels = np.zeros(len(errors), np.int8)
    count, misses, smooth, youth = state
    for row, error in enumerate(errors):
        if not math.isfinite(error):
            continue
        count += 1
        misses += error != 0
        smooth += weight * ((error != 0) - smooth)
        youth *= (1 - weight) ** 2
        if count < warm_up:
            continue
        rate = misses / count
        spread = math.sqrt(rate * (1 - rate) * weight / (2 - weight) * (1 - youth))
        width = 3.97 - 6.56 * rate + 48.73 * rate**3 - 330.13 * rate**5 + 848.18 * rate**7
        if smooth > rate + width * spread:
            levels[row] = DRIFT
            count, misses, smooth, youth = 0.0, 0.0, 0.0, 1.0
        elif smooth > rate + warning * width * spread:
            levels[row] = WARNING
    state[:] = count, misses, smooth, youth
    return levels
