"""Joint changes: DetectA clusters each block of rows, and tests each cluster."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled, contiguous
from models.columns import column_sd, dot
from models.detecta.clusters import kmeans
from models.detecta.statistics import tag_shares
from models.process.scores import COVARIANCE, LEVEL, WINDOW, Chart, HealthySignals, Window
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
        Chart("detecta", "Hotelling's T², the tag's share", LEVEL, WINDOW, windowed=True),
        Chart("detecta", "Box's M, the tag's share", COVARIANCE, WINDOW, windowed=True),
    )

    members: Ints  # a row per group, padded with -1; a lone tag is a group too
    signals: Ints  # by tag: the one that is tested, which is its residual if it follows the load
    modes: Floats  # the healthy centres
    centres: Floats  # those of the last block
    covariances: Floats  # healthy, by mode and group
    ridge: Floats  # by tag

    @classmethod
    def learn(cls, healthy: HealthySignals) -> list[ClusterTests]:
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
            pooled, count = np.zeros((*members.shape, members.shape[1])), np.zeros(len(members))
            for block in blocks:
                _pool(contiguous(block.T), members, pooled, count)
            covariances.append(pooled / np.maximum(count, 1)[:, None, None])
        ridge = _RIDGE * np.where(healthy.swings, column_sd(levels) ** 2, 1) + 1e-12
        ridge += np.maximum(healthy.negligible, healthy.resolution[:width] / 2) ** 2
        centres = healthy.centres
        return [cls(members, signals, centres, centres.copy(), np.array(covariances), ridge)]

    def score(self, window: Window) -> Floats:
        scores = np.full((2, window.signals.shape[1]), np.nan)
        series, running, credited = _tested(contiguous(window.signals), self.signals)
        if len(running) < _FEWEST_ROWS:
            return scores
        for mode, cluster in self._clusters(series, window.modes[running]):
            healthy = self.covariances[mode]
            _test(cluster, self.members, healthy, self.ridge, window.suspects, credited, scores)
        return scores

    def _clusters(self, series: Floats, modes: Ints) -> Iterator[tuple[int, Floats]]:
        """Each cluster that is large enough, about the centre of its mode, by tag and row."""
        if len(self.modes) == 1:
            yield 0, series
            return
        labels = self._labels(series.T, modes)
        for mode in np.flatnonzero(np.bincount(labels) >= _FEWEST_ROWS).tolist():
            rows = (series.T + self.modes[modes] - self.modes[mode])[labels == mode]
            yield mode, contiguous(rows.T)

    def _labels(self, levels: Floats, modes: Ints) -> Ints:
        telling = np.flatnonzero(np.ptp(self.modes, axis=0))
        rows = np.nan_to_num(levels[:, telling]) + self.modes[modes][:, telling]
        labels, centres = kmeans(rows, self.centres[:, telling], np.eye(len(telling)))
        # A centre that a fault has drawn nearer to another mode starts from its own again.
        distances = np.linalg.norm(centres[:, None] - self.modes[:, telling], axis=2)
        at_home = distances.argmin(axis=1) == np.arange(len(centres))
        self.centres[:, telling] = np.where(at_home[:, None], centres, self.modes[:, telling])
        return labels


@compiled
def _tested(signals: Floats, chosen: Ints) -> tuple[Floats, Ints, Ints]:
    """The chosen signals by tag and row, the rows with values, and the signal for each share.

    Given other tags, a share speaks of the residual, where the tag has one.
    """
    width, count = len(chosen), 0
    running, known = np.empty(len(signals), np.int64), np.zeros(2 * width, np.int64)
    for t in range(len(signals)):
        values = 0
        for j in range(2 * width):
            known[j] += not np.isnan(signals[t, j])
            values += not np.isnan(signals[t, j])
        running[count], count = t, count + (values > 0)
    series, credited = np.empty((width, count)), np.empty(width, np.int64)
    for j in range(width):
        credited[j], column = j + width * (known[width + j] > 0), np.uint64(chosen[j])
        for t in range(count):
            series[j, t] = signals[np.uint64(running[t]), column]
    return series, running[:count], credited


@compiled
def _test(
    series: Floats, members: Ints, covariances: Floats, ridge: Floats, suspects: Bools,
    credited: Ints, scores: Floats,
) -> None:  # fmt: skip
    """Put one cluster's shares into `scores`, unless another cluster's are larger."""
    present = _present(series)
    for group, tags in enumerate(members):
        for suspect in range(-1, len(tags)):  # the trusted tags first, then each suspect with them
            if suspect >= 0 and (tags[suspect] < 0 or not suspects[tags[suspect]]):
                continue
            used = np.empty(len(tags), np.bool_)
            for place, tag in enumerate(tags):
                able = present[tag] and covariances[group, place, place] > 0
                used[place] = able and (place == suspect or not suspects[tag])
            places = np.flatnonzero(used)
            count, mean, covariance = _moments(series, tags, places)
            if count < _FEWEST_ROWS // 2:
                continue
            healthy = np.empty_like(covariance)
            for i, own in enumerate(places):
                for j, other in enumerate(places):
                    healthy[i, j] = covariances[group, own, other]
                healthy[i, i] += ridge[tags[own]]
                covariance[i, i] += ridge[tags[own]]
            _keep_larger(
                tag_shares(mean, covariance, healthy), places, suspect, credited[tags], scores
            )


@compiled
def _keep_larger(shares: Floats, places: Ints, only: int, signals: Ints, scores: Floats) -> None:
    for i, place in enumerate(places):
        for test in range(2 if only < 0 or place == only else 0):
            if not abs(shares[test, i]) < abs(scores[test, signals[place]]):
                scores[test, signals[place]] = shares[test, i]


@compiled
def _pool(series: Floats, members: Ints, squares: Floats, counts: Floats) -> None:
    """Add one healthy block's squares and rows to those of each group."""
    present = _present(series)
    for group, tags in enumerate(members):
        places = np.flatnonzero(present[tags])
        count, _, covariance = _moments(series, tags, places)
        counts[group] += count
        for i, place in enumerate(places):
            for j, other in enumerate(places):
                squares[group, place, other] += count * covariance[i, j]


@compiled
def _present(series: Floats) -> Bools:
    """By tag, and then False for the padding."""
    present = np.zeros(len(series) + 1, np.bool_)
    for j in range(len(series)):
        missing = 0
        for t in range(series.shape[1]):
            missing += np.isnan(series[j, t])
        present[j] = missing <= _MOST_MISSING * series.shape[1]
    return present


@compiled
def _moments(series: Floats, tags: Ints, places: Ints) -> tuple[float, Floats, Floats]:
    """The count, mean and covariance of some of a group's tags, where they all have values."""
    size, rows = len(places), series.shape[1]
    whole, values = np.ones(rows), np.empty((size, rows))
    for place in places:
        one = series[tags[place]]
        for t in range(rows):
            whole[t] = 0.0 if np.isnan(one[t]) else whole[t]
    count, mean, covariance = dot(whole, whole), np.empty(size), np.empty((size, size))
    for i, place in enumerate(places):
        one = series[tags[place]]
        for t in range(rows):
            values[i, t] = one[t] if whole[t] else 0.0
        mean[i] = dot(values[i], whole) / max(count, 1)
        for j in range(i + 1):
            product = dot(values[i], values[j]) / max(count, 1) - mean[i] * mean[j]
            covariance[i, j] = covariance[j, i] = product
    return count, mean, covariance
