"""O'Brien Drift Detector (Pérez 2018)."""

from __future__ import annotations

from dataclasses import dataclass

from models.arrays import Floats
from models.drift.anova import level_table, obrien
from models.drift.levels import Levels
from models.drift.windows import MissWindows


@dataclass
class Obdd(MissWindows):
    """O'Brien's test, about the median, of the last `recent` rows against up to `older` before.

    `warning` and `drift` are limits on twice the p-value. The transform is the thesis's own.

    >>> int(Obdd().update([1, 0, 0, 0, 0] * 100 + [1] * 100).argmax())
    536
    """

    recent: int = 150

    def update(self, errors: Floats) -> Levels:
        table = level_table(obrien, self.recent, self.warning, self.drift)
        return self._look_up(errors, table)
