"""Joint changes: DetectA clusters each block of rows, and tests each cluster."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled, contiguous
from models.columns import column_sd
from models.detecta.clusters import kmeans
from models.detecta.statistics import tag_shares
from models.process.scores import COVARIANCE, LEVEL, WINDOW, Chart, Healthy, Window
from models.state import Saved

_FEWEST_ROWS = 96  # in a cluster that is tested
_MOST_MISSING = 0.25  # of a tag's values in a block
_RIDGE = 0.01  # of a tag's variance


@dataclass
class ClusterTests(Saved, key="process.clusters"):
    """Compares each cluster with the healthy rows of its operating mode, group by group.

    Hotelling's T² and Box's M are split among a group's tags, so that each has a control limit of
    its own. A suspect tag is tested given the others, and is left out of theirs.
    """

    charts: ClassVar[tuple[Chart, ...]] = (
        Chart("detecta", "Hotelling's T², the tag's share", LEVEL, WINDOW),
        Chart("detecta", "Box's M, the tag's share", COVARIANCE, WINDOW),
    )

    members: Ints  # a row per group, padded with -1; a lone tag is a group too
    signals: Ints  # by tag: the one that is tested, which is its residual if it follows the load
    modes: Floats  # the healthy centres
    centres: Floats  # those of the last block
    covariances: Floats  # healthy, by mode and group
    ridge: Floats  # by tag

    @classmethod
    def learn(cls, healthy: Healthy) -> list[ClusterTests]:
        width = healthy.centres.shape[1]
        grouped = {tag for group in healthy.groups for tag in group.tolist()}
        groups = [*healthy.groups, *(np.array([t]) for t in range(width) if t not in grouped)]
        members = np.full((len(groups), max(map(len, groups))), -1)
        for row, group in zip(members, groups, strict=True):
            row[: len(group)] = group
        signals = np.arange(width) + width * healthy.swings
        levels, covariances = healthy.signals[:, signals], []
        for mode in range(len(healthy.centres)):
            rows = levels[(healthy.modes == mode) & np.isfinite(levels).any(axis=1)]
            blocks = np.array_split(rows, max(len(rows) // WINDOW, 1))
            moments = [
                _moments(contiguous(block), members, _present(block)[members]) for block in blocks
            ]
            weights = np.array([count for count, _, _ in moments])[..., None, None]
            pooled = (np.array([one for _, _, one in moments]) * weights).sum(axis=0)
            covariances.append(pooled / np.maximum(weights.sum(axis=0), 1))
        ridge = _RIDGE * np.where(healthy.swings, column_sd(levels) ** 2, 1) + 1e-12
        ridge += np.maximum(healthy.negligible, healthy.resolution[:width] / 2) ** 2
        centres = healthy.centres
        return [cls(members, signals, centres, centres.copy(), np.array(covariances), ridge)]

    def score(self, window: Window) -> Floats:
        width = self.modes.shape[1]
        scores, running = np.full((2, 2 * width), np.nan), np.isfinite(window.signals).any(axis=1)
        levels, modes = window.signals.take(self.signals, axis=1)[running], window.modes[running]
        if len(levels) < _FEWEST_ROWS:
            return scores
        labels = self._cluster(levels, modes)
        for mode in np.flatnonzero(np.bincount(labels) >= _FEWEST_ROWS).tolist():
            rows = levels
            if len(self.modes) > 1:
                rows = (levels + self.modes[modes] - self.modes[mode])[labels == mode]
            tags, shares = self._test(rows, mode, window.suspects)
            # Given other tags, a share speaks of the residual, where the tag has one.
            signals = tags + width * np.isfinite(window.signals[:, width + tags]).any(axis=0)
            weaker = np.abs(shares) < np.abs(scores[:, signals])
            scores[:, signals] = np.where(weaker, scores[:, signals], shares)
        return scores

    def _cluster(self, levels: Floats, modes: Ints) -> Ints:
        if len(self.modes) == 1:
            return modes
        telling = np.flatnonzero(np.ptp(self.modes, axis=0))
        rows = np.nan_to_num(levels[:, telling]) + self.modes[modes][:, telling]
        labels, centres = kmeans(rows, self.centres[:, telling], np.eye(len(telling)))
        # A centre that a fault has drawn nearer to another mode starts from its own again.
        distances = np.linalg.norm(centres[:, None] - self.modes[:, telling], axis=2)
        at_home = distances.argmin(axis=1) == np.arange(len(centres))
        self.centres[:, telling] = np.where(at_home[:, None], centres, self.modes[:, telling])
        return labels

    def _test(self, rows: Floats, mode: int, suspects: Bools) -> tuple[Ints, Floats]:
        members, healthy = self.members, self.covariances[mode]
        present = _present(rows)[members] & (healthy.diagonal(0, 1, 2) > 0)
        used = read = present & ~suspects[members]
        if suspects.any():
            groups, places = np.nonzero(present & suspects[members])
            own = np.arange(members.shape[1]) == places[:, None]
            used, read = np.concatenate([used, used[groups] | own]), np.concatenate([read, own])
            members, healthy = (np.concatenate([one, one[groups]]) for one in (members, healthy))
        count, mean, covariance = _moments(contiguous(rows), members, used)
        ridge = np.eye(members.shape[1]) * self.ridge[members][:, None]
        healthy = healthy * (used[:, None] & used[:, :, None])
        read = read & (count >= _FEWEST_ROWS // 2)[:, None]
        return members[read], np.array(tag_shares(mean, covariance + ridge, healthy + ridge))[
            :, read
        ]


def _present(rows: Floats) -> Bools:
    """By tag, and then False for the padding."""
    return np.append(np.isnan(rows).sum(axis=0) <= _MOST_MISSING * len(rows), False)


@compiled
def _moments(rows: Floats, members: Ints, used: Bools) -> tuple[Floats, Floats, Floats]:
    """Each group's count, mean and covariance, on the rows where its used tags all have values."""
    groups, size = members.shape
    counts, means = np.zeros(groups), np.zeros((groups, size))
    covariances = np.zeros((groups, size, size))
    for group in range(groups):
        places = np.flatnonzero(used[group])
        tags, values, count = members[group][places], np.empty((len(rows), len(places))), 0
        for row in rows:
            total = 0.0
            for i in range(len(tags)):
                values[count, i] = row[tags[i]]
                total += row[tags[i]]
            count += not np.isnan(total)
        counts[group] = count
        if count and len(tags):
            mean, squares = values[:count].sum(axis=0) / count, values[:count].T @ values[:count]
            for i, first in enumerate(places):
                means[group, first] = mean[i]
                for j, second in enumerate(places):
                    covariances[group, first, second] = squares[i, j] / count - mean[i] * mean[j]
    return counts, means, covariances
