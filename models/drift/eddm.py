"""Early Drift Detection Method (Baena-García and others 2006)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from models.arrays import Floats, compiled, contiguous
from models.drift.levels import DRIFT, WARNING, Levels
from models.state import Saved


@dataclass
class Eddm(Saved, key="Eddm"):
    """Compares the distance between misses, as mean plus two deviations, with its highest so far.

    After `warm_up` misses it warns below `warning` times that peak and signals drift below `drift`
    times. A warning stands until a miss puts the ratio between `warning` and 1.

    >>> errors = np.r_[np.arange(500) % 10 == 9, np.ones(300)]
    >>> int(Eddm().update(errors).argmax())
    560
    """

    BINARY: ClassVar[bool] = True

    warm_up: int = 30
    warning: float = 0.95
    drift: float = 0.90
    state: Floats = field(default_factory=lambda: np.zeros(7))

    def update(self, errors: Floats) -> Levels:
        return _run(contiguous(errors), self.state, self.warm_up, self.warning, self.drift)


@compiled
def _run(errors: Floats, state: Floats, warm_up: int, warning: float, drift: float) -> Levels:
    levels = np.zeros(len(errors), np.int8)
    count, last_miss, misses, mean, squares, peak, level = state
    for row, error in enumerate(errors):
        if not math.isfinite(error):
            continue
        count += 1
        if error != 0:
            distance, last_miss = count - last_miss, count
            misses += 1
            step = distance - mean
            mean += (1 / misses) * step
            squares += step * (distance - mean)
            reach = mean + 2 * math.sqrt(squares / max(misses - 1, 1))
            if count > warm_up and reach > peak:
                peak = reach
            elif misses > warm_up:
                ratio = reach / peak
                level = DRIFT if ratio < drift else WARNING * (ratio < warning)
        levels[row] = level
        if level == DRIFT:
            count = last_miss = misses = mean = squares = peak = level = 0.0
    state[:] = count, last_miss, misses, mean, squares, peak, level
    return levels
