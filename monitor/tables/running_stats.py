"""Figures of each tag, gathered a batch at a time."""

from __future__ import annotations

import zlib

import numpy as np

from connectors.batch import LARGEST
from models.arrays import Floats

_MOST_LEVELS = 10


class RunningStats:
    """Of one tag. Missing values are skipped, so a run or a step may span them."""

    def __init__(self) -> None:
        self.count = self.rises = self.falls = self.longest_flat = 0
        self.low, self.high, self.total = np.inf, -np.inf, 0.0
        self.levels: set[float] | None = set()  # None once there are many
        self.checksum = 0
        self._last = np.empty(0)
        self._flat = 0

    def add(self, column: Floats) -> None:
        self.checksum = zlib.crc32(np.ascontiguousarray(column).data, self.checksum)
        values = column[np.abs(column) < LARGEST]
        if not len(values):
            return
        self.low, self.high = min(self.low, values.min()), max(self.high, values.max())
        self.total += values.sum()
        if self.levels is not None:
            self.levels.update(np.unique(values)[: _MOST_LEVELS + 1].tolist())
            self.levels = self.levels if len(self.levels) <= _MOST_LEVELS else None
        new = np.diff(np.concatenate([self._last, values]))
        self.rises += int(np.sum(new > 0))
        self.falls += int(np.sum(new < 0))
        edges = np.concatenate([[-max(self._flat, 1)], np.flatnonzero(new), [len(new)]])
        runs = np.diff(edges)
        self.longest_flat, self._flat = max(self.longest_flat, int(runs.max())), int(runs[-1])
        self.count += len(values)
        self._last = values[-1:]
