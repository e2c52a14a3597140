"""Each column's residual: the part of it that the others in its group don't explain."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Floats, Ints, compiled
from models.plant.groups import GROUP_SIZE, find_groups
from models.state import Saved

_RIDGE = 1e-3
_LEAST_INFLATION = 1.25  # the others explain a fifth of the variance
_SPARE_ROWS = 20


@dataclass
class Relations(Saved, key="Relations"):
    """A precision matrix for each group. Columns that it explains too little have no residual."""

    members: Ints  # a row per group, padded with -1
    precision: Floats

    @classmethod
    def learn(cls, z: Floats) -> Relations:
        groups = []
        for group in find_groups(np.nan_to_num(z)):
            complete = z[:, group][np.isfinite(z[:, group]).all(axis=1)]
            if len(complete) >= _SPARE_ROWS + 3 * len(group):
                moments = complete.T @ complete / len(complete)
                groups.append((group, np.linalg.inv(moments + _RIDGE * np.eye(len(group)))))
        members = np.full((len(groups), GROUP_SIZE), -1)
        precision = np.zeros((len(groups), GROUP_SIZE, GROUP_SIZE))
        for index, (group, matrix) in enumerate(groups):
            members[index, : len(group)] = group
            precision[index, : len(group), : len(group)] = matrix
        return cls(members, precision)

    @cached_property
    def explained(self) -> Ints:
        """The columns that have a residual, in the residuals' order."""
        return self.members[self._slots >= 0]

    @cached_property
    def _slots(self) -> Ints:
        inflated = np.diagonal(self.precision, axis1=1, axis2=2) > _LEAST_INFLATION
        return np.where(inflated, np.cumsum(inflated).reshape(inflated.shape) - 1, -1)

    def group_of(self, width: int) -> Ints:
        """A label per column, shared within a group."""
        labels = np.arange(width)
        for members in self.members:
            labels[members[members >= 0]] = members[0]
        return labels

    def partners(self, column: int) -> Ints:
        """The other columns of a column's group, the one that explains most of it first."""
        for group, place in np.argwhere(self.members == column):
            weights = np.abs(self.precision[group, place]).round(6)
            ranked = self.members[group, np.argsort(-weights, kind="stable")]
            return ranked[(ranked >= 0) & (ranked != column)]
        return np.empty(0, np.int64)

    def correlation(self, first: int, second: int) -> float:
        """Between two columns of one group."""
        group = int(np.argwhere(self.members == first)[0, 0])
        members = self.members[group].tolist()
        pair = [members.index(first), members.index(second)]
        covariance = np.linalg.pinv(self.precision[group])[np.ix_(pair, pair)]
        return float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))

    def extend(self, z: Floats) -> tuple[Floats, Floats]:
        """The columns, then the residuals at unit variance; and how far each holds, up to 1."""
        return _extend(z, self.members, self._slots, self.precision, len(self.explained))


@compiled
def _extend(
    z: Floats, members: Ints, slots: Ints, precision: Floats, residuals: int
) -> tuple[Floats, Floats]:
    rows, width = z.shape
    series, trust = np.empty((rows, width + residuals)), np.ones((rows, width + residuals))
    columns, total = np.empty((width, rows)), np.empty(rows)
    for t in range(rows):
        for j in range(width):
            series[t, j] = columns[j, t] = z[t, j]
    for g in range(len(members)):
        for i in range(GROUP_SIZE):
            if slots[g, i] >= 0:
                _combine(columns, members[g], precision[g], i, total)
                for t in range(rows):
                    series[t, width + slots[g, i]] = total[t]
                    if np.isnan(total[t]) and not np.isnan(z[t, members[g, i]]):
                        series[t, width + slots[g, i]], trust[t, width + slots[g, i]] = _partial(
                            z[t], members[g], precision[g], i
                        )
    return series, trust


@compiled
def _combine(columns: Floats, group: Ints, precision: Floats, i: int, total: Floats) -> None:
    total[:] = 0.0
    for k in range(GROUP_SIZE):
        if group[k] >= 0:
            weight, column = precision[i, k] / np.sqrt(precision[i, i]), columns[group[k]]
            for t in range(len(total)):
                total[t] += weight * column[t]


@compiled
def _partial(row: Floats, group: Ints, precision: Floats, i: int) -> tuple[float, float]:
    """Where members are missing, explain member `i` by those that are left."""
    reduced, total = precision.copy(), 0.0
    for gone in range(GROUP_SIZE):
        if group[gone] >= 0 and np.isnan(row[group[gone]]):
            for j in range(GROUP_SIZE):
                share = reduced[j, gone] / reduced[gone, gone] if j != gone else 0.0
                for k in range(GROUP_SIZE):
                    reduced[j, k] -= share * reduced[gone, k]
    for k in range(GROUP_SIZE):
        if group[k] >= 0 and not np.isnan(row[group[k]]):
            total += reduced[i, k] * row[group[k]]
    if reduced[i, i] <= _LEAST_INFLATION:
        return np.nan, 1.0
    return total / np.sqrt(reduced[i, i]), reduced[i, i] / precision[i, i]
