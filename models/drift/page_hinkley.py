"""The Page-Hinkley test (Page 1954), with fading sums."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from models.arrays import Floats, compiled, contiguous
from models.drift.levels import DRIFT, Levels
from models.state import Saved


@dataclass
class PageHinkley(Saved, key="PageHinkley"):
    """Sums each loss's distance from the running mean, less `slack`, upward and downward.

    After `warm_up` rows it signals drift when a sum is `threshold` away from its extreme. Each row
    multiplies the sums by `fading`. It has no warning level.

    >>> int(PageHinkley().update(np.r_[np.zeros(500), np.full(100, 5.0)]).argmax())
    510
    """

    BINARY: ClassVar[bool] = False

    warm_up: int = 30
    slack: float = 0.005
    threshold: float = 50.0
    fading: float = 0.9999
    state: Floats = field(default_factory=lambda: np.array([0, 0, 0, 0, np.inf, -np.inf]))

    def update(self, errors: Floats) -> Levels:
        return _run(
            contiguous(errors), self.state, self.warm_up, self.slack, self.threshold, self.fading
        )


@compiled
def _run(
    errors: Floats, state: Floats, warm_up: int, slack: float, threshold: float, fading: float
) -> Levels:
    levels = np.zeros(len(errors), np.int8)
    count, mean, rise, fall, lowest, highest = state
    for row, error in enumerate(errors):
        if not math.isfinite(error):
            continue
        count += 1
        mean += (1 / count) * (error - mean)
        rise = fading * rise + (error - mean) - slack
        fall = fading * fall + (error - mean) + slack
        lowest, highest = min(lowest, rise), max(highest, fall)
        if count >= warm_up and max(rise - lowest, highest - fall) > threshold:
            levels[row] = DRIFT
            count = mean = rise = fall = 0.0
            lowest, highest = np.inf, -np.inf
    state[:] = count, mean, rise, fall, lowest, highest
    return levels
