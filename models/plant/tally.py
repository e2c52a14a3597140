"""What a statistic does on healthy data, learned without learning the start of a fault."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, compiled
from models.state import Saved

OPEN, HELD, TRUSTED = range(3)


@dataclass
class Tally(Saved, key="Tally"):
    """Sums and peaks of a non-negative statistic; the last axis runs over channels.

    New values collect for an epoch and are held for another before they are trusted. A fault that
    surfaces in that time has them discarded, so a creeping one can't widen its own limit.
    """

    total: Floats  # the first axis of each is OPEN, HELD, TRUSTED
    peak: Floats
    count: Floats

    @classmethod
    def of(cls, *shape: int) -> Tally:
        return cls(np.zeros((3, *shape)), np.zeros((3, *shape)), np.zeros((3, shape[-1])))

    @property
    def mean(self) -> Floats:
        return self.total[TRUSTED] / np.maximum(self.count[TRUSTED], 1)

    def add(self, values: Floats) -> None:
        _add(values, self.total, self.peak, self.count)

    def discard(self, channels: Bools) -> None:
        for part in (self.total, self.peak, self.count):
            part[:TRUSTED, ..., channels] = 0

    def end_epoch(self, keep: float = 1.0) -> None:
        """Trust the held values. `keep` is the weight left to those trusted before."""
        fading = np.where(self.count[HELD] > 0, keep, 1.0)
        for part in (self.total, self.count):
            part[TRUSTED] = part[TRUSTED] * fading + part[HELD]
        # Peaks are rare, so they fade far more slowly than sums.
        self.peak[TRUSTED] = np.maximum(self.peak[TRUSTED] * fading**0.1, self.peak[HELD])
        for part in (self.total, self.peak, self.count):
            part[HELD], part[OPEN] = part[OPEN], 0


@compiled
def _add(values: Floats, total: Floats, peak: Floats, count: Floats) -> None:
    for i in range(len(values)):
        for j in range(values.shape[1]):
            total[OPEN, i, j] += values[i, j]
            peak[OPEN, i, j] = max(peak[OPEN, i, j], values[i, j])
    count[OPEN] += 1
