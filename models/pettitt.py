"""Pettitt's rank test for a single change (A. N. Pettitt, 1979), over sliding windows."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from models.arrays import Floats
from models.change import Change, Outcome, Windows, without_outages
from models.columns import filled
from models.state import Saved


def mid_ranks(series: Floats) -> Floats:
    """Ranks from 1, with ties sharing their mean. (scipy.stats takes half a second to import.)"""
    _, group, counts = np.unique(series, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[group]


def pettitt(series: Floats) -> tuple[int, float]:
    """The first row after the likeliest change, and K, the largest |U|.

    >>> pettitt(np.array([1.0, 2.0, 1.0, 8.0, 9.0]))
    (3, 6.0)
    """
    count = len(series)
    u = np.abs(2 * np.cumsum(mid_ranks(series)) - np.arange(1, count + 1) * (count + 1))[:-1]
    return int(u.argmax()) + 1, float(u.max())


def pettitt_limit(count: int, alpha: float) -> float:
    """The K at which p = 2 exp(-6K² / (n³ + n²)) falls to `alpha`."""
    return float(np.sqrt(np.log(2 / alpha) * (count**3 + count**2) / 6))


@dataclass
class Pettitt(Saved, key="Pettitt"):
    """Tests each column of each window at `alpha`, shared among the columns.

    After a detection, later windows keep only the last `hop` rows, so a change is reported once.
    """

    window: int = 200
    hop: int = 25
    alpha: float = 0.001
    _windows: Windows = field(init=False)

    def __post_init__(self) -> None:
        self._windows = Windows(self.window, self.hop)

    def learn(self, baseline: Floats) -> None:
        self._windows.prime(baseline)

    def update(self, values: Floats) -> list[Change]:
        changes = []
        for row, window in self._windows.cut(values):
            places, rows = without_outages(window)
            if len(rows) <= self.hop:
                continue
            split, k = max(map(pettitt, filled(rows).T), key=lambda result: result[::-1])
            outcome = Outcome("K", k, pettitt_limit(len(rows), self.alpha / rows.shape[1]))
            # A split near the end is still moving; the next window places it.
            if outcome.ratio > 1 and len(rows) - split > self.hop:
                onset = row + 1 - len(window) + int(places[split])
                # K peaks early for a late change, and the rows between would show it again.
                self._windows.skip_before(row + 1 - self.hop)
                changes.append(Change(row, onset, (outcome,), rows[:split], rows[split:]))
        return changes
