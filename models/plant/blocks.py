"""DetectA's two tests on each group of columns, with effective sample sizes."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled, contiguous
from models.change import Outcome
from models.detecta.statistics import Moments, box_m, hotelling
from models.plant.checks import FEWEST_WINDOWS, WINDOW, healthy_windows
from models.plant.groups import GROUP_SIZE
from models.plant.tally import TRUSTED, Tally
from models.state import Saved

_MEAN, _COVARIANCE, _LASTING = range(3)  # the last is the covariance over several windows
_NAMES = ("Hotelling's T², −log10 p", "Box's M, −log10 p", "Box's M, lasting, −log10 p")
_LASTING_GAIN = 0.25
_LASTING_WINDOWS = 4  # about what that average is worth

# Tuned on the simulator's healthy rows and broken correlations.
_LOG_P = 9.0
_LEAST = np.array([[9.0], [0.6], [0.4]])  # per row: a shift of 3; a variance times 2.5, or 2.2
_MEANS = 4.0
_PEAKS = 1.5
_CLIP = 5.0
_RIDGE = 0.01


@dataclass
class Blocks(Saved, key="Blocks"):
    """Tests a window's mean and covariance against the baseline's, in whitened units.

    A window of autocorrelated rows is worth few independent ones. The count given to each test is
    the one at which its statistic would have the mean that it has on healthy windows.
    """

    NAME: ClassVar[str] = "detecta"
    LABEL: ClassVar[str] = "Window against baseline"
    DIRECT: ClassVar[bool] = False

    members: Ints  # a row per group, padded with -1; lone columns are groups too
    whiten: Floats
    ridge: Floats  # whitened too: with it, a healthy covariance is the identity
    tally: Tally  # of the divergences, by group
    windows: float  # how many windows' worth of rows the baseline has
    _lasting: Floats = field(init=False)
    _bounds: Floats = field(init=False)

    @classmethod
    def learn(cls, levels: Floats, group_of: Ints) -> Blocks:
        varying = np.nan_to_num(levels).any(axis=0)
        groups = [np.flatnonzero(group_of == label) for label in np.unique(group_of[varying])]
        members = np.full((len(groups), GROUP_SIZE), -1)
        whiten, ridge = np.zeros((2, len(groups), GROUP_SIZE, GROUP_SIZE))
        for index, group in enumerate(groups):
            size, rows = len(group), levels[:, group]
            covariance = Moments.of(rows[np.isfinite(rows).all(axis=1)]).covariance
            variances, axes = np.linalg.eigh(covariance + _RIDGE * np.eye(size))
            # The symmetric root keeps one axis per column, whatever the columns' order.
            whiten[index, :size, :size] = root = axes / np.sqrt(variances) @ axes.T
            ridge[index, :size, :size] = root @ root * _RIDGE
            members[index, :size] = group
        blocks = cls(members, whiten, ridge, Tally.of(3, len(groups)), max(len(levels) / WINDOW, 1))
        blocks._lasting = np.tile(np.eye(GROUP_SIZE), (len(groups), 1, 1))
        for window in healthy_windows(levels):
            blocks.tally.add(blocks._measure(window, blocks._lasting)[0])
        blocks.tally.end_epoch()
        blocks.end_epoch(1.0)
        return blocks

    def look(self, window: Floats, limits: Floats, least: float) -> Floats:
        """A group's ratio goes to the column that moved most in whitened units."""
        divergences, means, covariances = self._measure(window, self._lasting)
        self.tally.add(divergences)
        ratios, effects = np.zeros(len(limits)), np.sqrt(divergences / self._bounds)
        for group in np.flatnonzero(effects.max(axis=0, initial=0) > least).tolist():
            size, test = self._size(group), int(effects[:, group].argmax())
            covariance = (self._lasting if test == _LASTING else covariances)[group, :size, :size]
            outcome = self._test(test, group, means[group, :size], covariance)
            moved = means[group, :size] ** 2 + np.diag(covariance) - np.log(np.diag(covariance))
            ratio = min(effects[test, group], np.sqrt(outcome.ratio))
            ratios[self.members[group, moved.argmax()]] = ratio
        return ratios

    def outcomes(self, rows: Floats, column: int) -> list[Outcome]:
        """Both tests for a column's group, on up to a window of rows."""
        divergences, means, covariances = self._measure(rows, self._lasting.copy())
        outcomes = []
        for group in np.argwhere(self.members == column)[:, 0].tolist():
            size = self._size(group)
            moments = means[group, :size], covariances[group, :size, :size]
            tests = (_MEAN, _COVARIANCE) if divergences[:, group].any() else ()
            outcomes += [self._test(test, group, *moments, len(rows)) for test in tests]
        return outcomes

    def discard(self, columns: Bools) -> None:
        self.tally.discard((columns[self.members] & (self.members >= 0)).sum(axis=1) > 0)

    def end_epoch(self, keep: float) -> None:
        self.tally.end_epoch(keep)
        usual = np.maximum(_MEANS * self.tally.mean, _PEAKS * self.tally.peak[TRUSTED])
        # The baseline's own windows resemble it more than later ones will.
        self._bounds = np.maximum(usual, _LEAST) * (1 + 4 / self.windows)
        self._bounds[:, self.tally.count[TRUSTED] < FEWEST_WINDOWS] = np.inf

    def _size(self, group: int) -> int:
        return int((self.members[group] >= 0).sum())

    def _measure(self, window: Floats, lasting: Floats) -> tuple[Floats, Floats, Floats]:
        return _measure(contiguous(window.T), self.members, self.whiten, self.ridge, lasting)

    def _test(
        self, test: int, group: int, mean: Floats, covariance: Floats, rows: int = WINDOW
    ) -> Outcome:
        size, span = len(mean), _LASTING_WINDOWS if test == _LASTING else 1
        degrees = size if test == _MEAN else size * (size + 1) / 2
        count = np.clip(degrees / max(self.tally.mean[test, group], 1e-9), 2, WINDOW * span)
        healthy = Moments(count * self.windows / span, np.zeros(size), np.eye(size))
        count = max(count * rows / WINDOW, 1)
        if test == _MEAN:
            result = hotelling(healthy, Moments(count, mean, np.eye(size)))
        else:
            result = box_m(healthy, Moments(count, mean, covariance))
        return Outcome(_NAMES[test], -float(np.log10(max(result.p_value, 1e-300))), _LOG_P)


@compiled
def _measure(
    columns: Floats, members: Ints, whiten: Floats, ridge: Floats, lasting: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each group's divergences per row, then its moments. Updates `lasting`."""
    divergences, means = np.zeros((3, len(members))), np.zeros(members.shape)
    covariances, rows = ridge.copy(), columns.shape[1]
    axes, ones, scratch = np.empty((GROUP_SIZE, rows)), np.ones(rows), np.empty(ridge.shape[1:])
    for g in range(len(members)):
        size = 0
        while size < GROUP_SIZE and members[g, size] >= 0:
            size += 1
        count = _whiten(columns, members[g, :size], whiten[g], axes)
        if count < max(rows // 2, 4 * size):
            continue
        mean, covariance = means[g], covariances[g]
        for i in range(size):
            mean[i] = np.dot(axes[i], ones) / count
            divergences[_MEAN, g] += mean[i] ** 2
            for k in range(i + 1):
                covariance[i, k] += np.dot(axes[i], axes[k]) / count - mean[i] * mean[k]
                covariance[k, i] = covariance[i, k]
        for i in range(size):
            for k in range(size):
                lasting[g, i, k] += _LASTING_GAIN * (covariance[i, k] - lasting[g, i, k])
        divergences[_COVARIANCE, g] = now = _divergence(covariance, size, scratch)
        # It counts only while the latest window still shows it.
        divergences[_LASTING, g] = min(_divergence(lasting[g], size, scratch), now)
    return divergences, means, covariances


@compiled
def _whiten(columns: Floats, group: Ints, whiten: Floats, axes: Floats) -> int:
    """Fill `axes`, clipped so that one shock is no change, and count the complete rows.

    The other rows are zero.
    """
    rows, missing = columns.shape[1], 0
    for i in range(len(group)):
        for t in range(rows):
            axes[i, t] = 0.0
        for k in range(len(group)):
            weight, column = whiten[i, k], columns[group[k]]
            for t in range(rows):
                axes[i, t] += weight * column[t]
        missing = 0
        for t in range(rows):
            value = _CLIP if axes[i, t] > _CLIP else -_CLIP if axes[i, t] < -_CLIP else axes[i, t]
            missing += np.isnan(value)
            axes[i, t] = 0.0 if np.isnan(value) else value
    return rows - missing


@compiled
def _divergence(covariance: Floats, size: int, rest: Floats) -> float:
    """Trace − log-determinant − size: Box's M per row, against a well-known identity."""
    for i in range(size):
        for k in range(size):
            rest[i, k] = covariance[i, k]
    total = 0.0
    for i in range(size):
        pivot = max(rest[i, i], 1e-12)
        total += covariance[i, i] - np.log(pivot) - 1
        for j in range(i + 1, size):
            for k in range(i + 1, size):
                rest[j, k] -= rest[j, i] * rest[i, k] / pivot
    return max(total, 0.0)
