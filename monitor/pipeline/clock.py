"""Translates the rows that the watches count into timeline rows and times."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from connectors.batch import GAP_PERIODS
from models.arrays import Ints
from models.state import Saved
from monitor.records.step import MAX_LOOKBACK

_MEMORY = MAX_LOOKBACK + 2000  # an onset may be refined for a while after its alarm


@dataclass
class Clock(Saved, key="Clock"):
    """Remembers only where rows or times jump, so regular data costs nothing to keep."""

    period: int
    timed: bool = False
    fed: int = 0
    _marks: Ints = field(default_factory=lambda: np.empty((0, 3), np.int64))  # fed, row, time

    def advance(self, rows: Ints, times: Ints | None) -> Ints:
        """Note these timeline rows as fed. Gives the indexes of those after a stop or a gap."""
        expired = np.searchsorted(self._marks[:, 0], self.fed - _MEMORY, "right") - 1
        self._marks = self._marks[max(expired, 0) :]
        self.timed = times is not None
        stamps = rows * self.period if times is None else times
        last_row, last_stamp = self._lookup(self.fed - 1) if self.fed else (-2, 0)
        skips = rows - np.concatenate([[last_row], rows[:-1]]) != 1
        waits = stamps - np.concatenate([[last_stamp], stamps[:-1]])
        jumps = skips | (waits != self.period)
        if jumps.any():
            marks = np.column_stack([self.fed + np.flatnonzero(jumps), rows[jumps], stamps[jumps]])
            self._marks = np.concatenate([self._marks, marks])
        self.fed += len(rows)
        return np.flatnonzero(skips | (waits > GAP_PERIODS * self.period) & (self.period > 1))

    def at(self, position: int) -> tuple[int, int | None]:
        """The timeline row and time of a fed row."""
        row, time = self._lookup(position)
        return row, time if self.timed else None

    def remembers(self, position: int) -> bool:
        return position >= self._marks[0, 0]

    def _lookup(self, position: int) -> tuple[int, int]:
        index = max(int(np.searchsorted(self._marks[:, 0], position, "right")) - 1, 0)
        fed, row, time = self._marks[index].tolist()
        return row + position - fed, time + (position - fed) * self.period
