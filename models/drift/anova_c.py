"""ANOVA_C, a committee of three F tests (Pérez 2018)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from models.arrays import Floats
from models.drift.anova import brown_forsythe, doubled, obrien, one_way
from models.drift.levels import DRIFT, STABLE, WARNING, Levels
from models.drift.windows import MissWindows


@dataclass
class AnovaC(MissWindows):
    """ANOVA, Brown-Forsythe and O'Brien on the last `recent` rows and up to `older` before them.

    It warns when two of the doubled p-values are below `warning`. It signals drift when
    Brown-Forsythe's is below half of `drift`, or O'Brien's is at most `drift`.

    >>> int(AnovaC().update([1, 0, 0, 0, 0] * 100 + [1] * 100).argmax())
    529
    """

    def update(self, errors: Floats) -> Levels:
        return self._look_up(errors, _table(self.recent, self.warning, self.drift))


@cache
def _table(size: int, warning: float, drift: float) -> Levels:
    p = np.stack([doubled(test, size) for test in (one_way, brown_forsythe, obrien)])
    drifts = (p[1] < drift / 2) | (p[2] <= drift)
    warns = (p < warning).sum(axis=0) >= 2
    return np.select([drifts, warns], [DRIFT, WARNING], STABLE).astype(np.int8)
