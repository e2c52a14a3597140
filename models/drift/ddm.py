"""Drift Detection Method (Gama, Medas, Castillo and Rodrigues 2004)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from models.arrays import Floats, compiled, contiguous
from models.drift.levels import DRIFT, WARNING, Levels
from models.state import Saved


@dataclass
class Ddm(Saved, key="Ddm"):
    """Compares the miss rate p, plus its standard error s, with their lowest sum so far.

    After `warm_up` rows it warns at `warning` times the s of that lowest point above its p, and
    signals drift at `drift` times. With no miss so far s is 0, so the first miss is a drift.

    >>> errors = np.r_[np.arange(500) % 10 == 0, np.ones(100)]
    >>> int(Ddm().update(errors).argmax())
    514
    """

    BINARY: ClassVar[bool] = True

    warm_up: int = 30
    warning: float = 2.0
    drift: float = 3.0
    state: Floats = field(default_factory=lambda: np.array([0.0, 0.0, np.inf, np.inf]))

    def update(self, errors: Floats) -> Levels:
        return _run(contiguous(errors), self.state, self.warm_up, self.warning, self.drift)


@compiled
def _run(errors: Floats, state: Floats, warm_up: int, warning: float, drift: float) -> Levels:
    levels = np.zeros(len(errors), np.int8)
    count, rate, best_rate, best_spread = state
    for row, error in enumerate(errors):
        if not math.isfinite(error):
            continue
        count += 1
        rate += (1 / count) * ((error != 0) - rate)
        if count <= warm_up:
            continue
        spread = math.sqrt(rate * (1 - rate) / count)
        if rate + spread <= best_rate + best_spread:
            best_rate, best_spread = rate, spread
        if rate + spread > best_rate + drift * best_spread:
            levels[row] = DRIFT
            count, rate, best_rate, best_spread = 0.0, 0.0, np.inf, np.inf
        elif rate + spread > best_rate + warning * best_spread:
            levels[row] = WARNING
    state[:] = count, rate, best_rate, best_spread
    return levels
