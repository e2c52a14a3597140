"""DetectA's proactive form, which needs no labels."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.change import Change, Outcome, Windows, without_outages
from models.columns import column_mean, column_sd
from models.detecta.clusters import kmeans, within_covariance
from models.detecta.modes import find_modes
from models.detecta.statistics import Moments, box_m, hotelling
from models.state import Saved

_MIN_CLUSTER_ROWS = 5
_TESTS = {"Hotelling's T²": hotelling, "Box's M": box_m}


def compare_classes(
    earlier: Floats, earlier_labels: Ints, later: Floats, later_labels: Ints, alpha: float
) -> tuple[Outcome, ...]:
    """Test each class that both blocks hold, sharing `alpha` among the tests.

    Gives the strongest result of each test as −log10 p; a ratio above 1 is a drift.
    """
    pairs = [
        (earlier[earlier_labels == label], later[later_labels == label])
        for label in np.unique(earlier_labels)
    ]
    moments = [
        (Moments.of(first), Moments.of(second))
        for first, second in pairs
        if min(len(first), len(second)) >= _MIN_CLUSTER_ROWS
    ]
    if not moments:
        return ()
    limit = -float(np.log10(alpha / (len(_TESTS) * len(moments))))
    smallest = {name: min(test(*pair).p_value for pair in moments) for name, test in _TESTS.items()}
    return tuple(
        Outcome(f"{name}, −log10 p", -float(np.log10(max(p, 1e-300))), limit)
        for name, p in smallest.items()
    )


@dataclass
class DetectA(Saved, key="DetectA"):
    """Clusters each block from the last centres, and tests each cluster against its forerunner.

    The clusters are the operating modes of the baseline. A mode's forerunner is its rows in the
    last block that visited it.
    """

    block: int = 150
    alpha: float = 0.01
    _mean: Floats = field(init=False)
    _sd: Floats = field(init=False)
    _centres: Floats = field(init=False)
    _covariance: Floats = field(init=False)
    _earlier: list[Floats] = field(init=False)
    _windows: Windows = field(init=False)

    def learn(self, baseline: Floats) -> None:
        sd = column_sd(baseline)
        self._mean, self._sd = column_mean(baseline), np.where(sd > 0, sd, 1.0)
        rows = self._scaled(baseline)
        labels = find_modes(rows)
        modes = range(labels.max() + 1)
        self._centres = np.array([rows[labels == mode].mean(axis=0) for mode in modes])
        self._covariance = within_covariance(rows, labels)
        self._earlier = [
            without_outages(baseline[labels == mode][-self.block :])[1] for mode in modes
        ]
        self._windows = Windows(self.block, self.block)

    def update(self, values: Floats) -> list[Change]:
        changes = []
        for row, window in self._windows.cut(values):
            block = without_outages(window)[1]
            if len(block) and (change := self._examine(row, block)):
                changes.append(change)
        return changes

    def _examine(self, row: int, block: Floats) -> Change | None:
        rows, known = self._scaled(block), _has_values(block)
        labels, self._centres[:, known] = kmeans(
            rows[:, known], self._centres[:, known], self._covariance[np.ix_(known, known)]
        )
        visited = np.flatnonzero(np.bincount(labels) >= _MIN_CLUSTER_ROWS)
        if not len(visited):
            return None
        forerunners = [self._earlier[mode] for mode in visited]
        for mode in visited:
            self._earlier[mode] = block[labels == mode]
        before, modes = np.concatenate(forerunners), np.repeat(visited, [*map(len, forerunners)])
        known &= np.all([_has_values(forerunner) for forerunner in forerunners], axis=0)
        earlier = self._scaled(before)[:, known]
        outcomes = compare_classes(earlier, modes, rows[:, known], labels, self.alpha)
        if any(outcome.ratio > 1 for outcome in outcomes):
            return Change(row, row + 1 - self.block, outcomes, before, block)
        return None

    def _scaled(self, values: Floats) -> Floats:
        return np.nan_to_num((values - self._mean) / self._sd)


def _has_values(rows: Floats) -> Bools:
    return np.isfinite(rows).sum(axis=0) > 0
