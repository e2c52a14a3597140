"""The baseline's rows, which a unit keeps for as long as it lives, so that it can fit again."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints
from models.state import Saved
from monitor.pipeline.columns import rearranged
from monitor.pipeline.watches import Watches

_VALUES = 200_000  # that are kept, unless that would be fewer rows than:
_LEAST_ROWS = 4096


@dataclass(frozen=True)
class KeptBaseline(Saved, key="kept_baseline"):
    """By the source's columns, ignored ones too. Of a very long baseline it is the last rows."""

    values: Floats
    normal: Floats  # each tag's, when they were learned

    @classmethod
    def of(cls, rows: Floats, watches: Watches) -> KeptBaseline:
        kept = rows[-max(_VALUES // rows.shape[1], _LEAST_ROWS) :].copy()
        return cls(kept, _normal(watches, rows.shape[1]))

    def retagged(self, places: Ints, width: int) -> KeptBaseline:
        values = rearranged(self.values, places, width)
        return KeptBaseline(values, rearranged(self.normal, places, width, 0.0))

    def rows(self, watches: Watches) -> Floats:
        """Moved by what has been accepted or has wandered since.

        A machine that follows a load gives all the loads and seasons that it has learned.
        """
        width = self.values.shape[1]
        for one in watches.plant.sets if watches.plant else ():
            expected, healthy = one.monitor.expected, one.monitor.healthy.rows
            sources = watches.sources[one.columns]
            whole = np.isnan(np.delete(self.values, sources[sources >= 0], axis=1)).all()
            if whole and expected.load.swings.any():
                rows, counters = expected.all_readings(healthy), expected.conversion.counters
                rows[:, counters] = np.nancumsum(rows[:, counters], axis=0) + 0 * rows[:, counters]
                return rearranged(rows, sources, width)
        return self.values + _normal(watches, width) - self.normal


def _normal(watches: Watches, width: int) -> Floats:
    normal = np.zeros(width)
    for one in watches.plant.sets if watches.plant else ():
        expected = one.monitor.expected
        level = np.where(
            expected.load.swings, expected.bias, expected.reference.level[: expected.width]
        )
        level[expected.conversion.counters] = 0.0
        normal += rearranged(
            level * expected.normalizer.scale, watches.sources[one.columns], width, 0
        )
    return normal
