"""Each tag's normal band."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.process.monitor import ProcessMonitor
from models.state import Saved


@dataclass
class Bands(Saved, key="process.bands"):
    """Three standard deviations about the reference, across all operating modes."""

    level: Floats  # the reference when they were last told
    fitted: int = 0  # the healthy rows that the models had then

    def have_moved(self, monitor: ProcessMonitor) -> bool:
        reference, width = monitor.expected.reference, len(self.level)
        moved = np.abs(reference.level[:width] - self.level) > reference.sd[:width]
        return bool(np.count_nonzero(moved)) or monitor.healthy.fitted != self.fitted

    def tell(self, monitor: ProcessMonitor) -> Floats:
        """By tag: low, centre, high, and the reach about what other tags say, or NaN."""
        expected, width = monitor.expected, monitor.expected.width
        self.level, self.fitted = expected.reference.level[:width].copy(), monitor.healthy.fitted
        scale = expected.normalizer.scale
        centres = expected.normalizer.centres + scale * self.level
        reach, residual = 3 * scale * expected.reference.sd.reshape(2, -1)
        centre = centres[monitor.history.modes_since(monitor.row)[0]]
        residual[expected.regression.unexplained == 0] = np.nan
        told = np.column_stack(
            [centres.min(axis=0) - reach, centre, centres.max(axis=0) + reach, residual]
        )
        told[expected.conversion.counters] = np.nan  # it is the rate that has a band
        return told
