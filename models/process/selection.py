"""Chooses the tags that explain a tag, and fits it to them by ridge regression."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled
from models.columns import column_sd
from models.features import BLOCKS, QUARTILES, Features
from models.process import ridge, tuning
from models.process.healthy_rows import Rows
from models.state import Saved

MOST_INPUTS = 6
_CANDIDATES = 10
_FOLDS = 4
_FEWEST_ROWS = 60
_FEWEST_TO_BEND = 1000
_HELD_ROWS = 2  # for which an input's last value may stand in while fitting
_LEAST_PRESENT = 0.6  # of an input's values
_ACTIVE = np.array([1, *(1 - np.array(QUARTILES)), 1, 1])  # share of rows on which a block acts
_SPANS = (1, 16, 128)  # of the means by which two models' errors are compared


@dataclass(frozen=True)
class TagModel(Saved, key="process.tag_model"):
    """`weights` are by block of features and input. A straight model has only the first block."""

    inputs: Ints
    weights: Floats
    intercept: float
    correlation: float  # with the first input
    errors: Floats  # root mean square on rows that the fit has not seen, for each of `_SPANS`
    twins: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # that were left out

    def gain(self, tag: int) -> float:
        """Roughly, how far the expected value moves for a lasting move of an input."""
        return float(_ACTIVE[: len(self.weights)] @ self.weights[:, self.inputs == tag].sum(axis=1))


@dataclass(frozen=True)
class Training:
    healthy: Rows
    features: Features

    def fit(self, tag: int, allowed: Bools, enough: float = np.inf) -> tuple[TagModel, Floats]:
        """A model on `allowed` tags, and its residuals on rows that it was not trained on.

        Twins agree through any fault that they share, so they are used only if little else helps,
        or if the error without them is more than `enough`.
        """
        allowed = allowed & self._present & (np.arange(len(allowed)) != tag)
        twins = allowed & (np.abs(self._moves[tag]) > tuning.TWINS)
        model, residuals = self._fit(tag, allowed & ~twins)
        if not np.count_nonzero(twins):
            return model, residuals
        if model.errors[0] > min(column_sd(self._columns[tag]) / 2, enough):
            return self._fit(tag, allowed)
        return replace(model, twins=np.flatnonzero(twins)), residuals

    def _fit(self, tag: int, allowed: Bools) -> tuple[TagModel, Floats]:
        samples = float(self.samples[tag])
        chance = 2 / np.maximum(max(samples, 2), self.samples)
        candidates = _candidates(self.healthy.correlations, tag, allowed & (samples >= 2), chance)
        target, rows = self._columns[tag], _rows_with(self._finite[tag], self._at_hand, candidates)
        if len(rows) < _FEWEST_ROWS:
            candidates, rows = candidates[:0], np.flatnonzero(self._finite[tag])
        bent = samples >= tuning.SAMPLES_TO_BEND and len(rows) >= _FEWEST_TO_BEND
        blocks, width = len(BLOCKS) if bent else 1, len(allowed)
        columns = (candidates[:, None] + width * np.arange(blocks)).ravel()
        size, longer = divmod(len(rows), _FOLDS)
        edges = np.array([fold * size + min(fold, longer) for fold in range(_FOLDS + 1)])
        grams = np.empty((_FOLDS, len(columns) + 2, len(columns) + 2))
        for fold in range(_FOLDS):  # one at a time, so that its table stays in the cache
            table = _table(self.terms, columns, target, rows[edges[fold] : edges[fold + 1]])
            np.matmul(table, table.T, out=grams[fold])
        most = int(min(max(samples / tuning.SAMPLES_PER_INPUT, 1), MOST_INPUTS))
        chosen, used = ridge.select(grams, blocks, most)
        places, inputs = (chosen[:, None] * blocks + np.arange(used)).ravel(), candidates[chosen]
        weights = ridge.solve(grams, places)
        residuals = _held_out(self.terms, columns[places], weights[1:], target, rows, edges)
        _keep_where(self._finite, inputs, residuals)
        by_block = weights[0, :-1].reshape(len(inputs), used).T.copy()
        correlation = ridge.correlation(grams, places[0]) if len(places) else 0.0
        model = TagModel(inputs, by_block, float(weights[0, -1]), correlation, _errors(residuals))
        return model, residuals

    @cached_property
    def terms(self) -> Floats:
        """By feature and row."""
        return self.features.restarted().series(self.healthy.levels.T)

    @cached_property
    def _columns(self) -> Floats:
        return self.healthy.known.T.copy()

    @cached_property
    def _finite(self) -> Bools:
        return np.isfinite(self._columns)

    @cached_property
    def _at_hand(self) -> Bools:
        """By tag and row: it has a value, or had one a moment ago."""
        known = at_hand = self._finite
        for rows in range(1, _HELD_ROWS + 1):
            at_hand = at_hand | np.pad(known, ((0, 0), (rows, 0)))[:, :-rows]
        return at_hand

    @cached_property
    def _moves(self) -> Floats:
        """The correlations of the row-to-row moves."""
        return self.healthy.unit_moves.T @ self.healthy.unit_moves

    @cached_property
    def _present(self) -> Bools:
        counts, varies = self._finite.sum(axis=1), self.healthy.correlations.diagonal() > 0
        return (counts >= _LEAST_PRESENT * np.median(counts)) & varies

    @cached_property
    def samples(self) -> Floats:
        """How many independent ones each tag has. Two tags that wander agree by chance."""
        return self._finite.sum(axis=1) / self.healthy.memory


@compiled
def _candidates(correlations: Floats, tag: int, allowed: Bools, chance: Floats) -> Ints:
    """Forward selection on straight lines, which finds a tag that helps only beside another."""
    width, count = len(allowed), 0
    left, room, gains = correlations[tag].copy(), np.ones(width), np.empty(width)
    axes, found = np.empty((_CANDIDATES, width)), np.empty(_CANDIDATES, np.int64)
    while count < _CANDIDATES and allowed.any():
        for j in range(width):
            gain = left[j] ** 2 / max(room[j], ridge.PENALTY)
            gains[j] = np.rint(gain * 1e9) / 1e9 if allowed[j] else -1.0
        best = gains.argmax()
        allowed[best] = False
        if gains[best] < max(chance[best], 0.01) * room[tag]:
            for j in range(width):
                allowed[j] &= gains[j] >= 0.01 * room[tag]
            continue
        length = np.sqrt(max(room[best], ridge.PENALTY))
        for j in range(width):
            along = 0.0
            for earlier in range(count):
                along += axes[earlier, best] * axes[earlier, j]
            axes[count, j] = (correlations[best, j] - along) / length
        for j in range(width):
            left[j] -= axes[count, tag] * axes[count, j]
            room[j] -= axes[count, j] ** 2
        found[count], count = best, count + 1
    return found[:count]


@compiled
def _rows_with(usable: Bools, at_hand: Bools, tags: Ints) -> Ints:
    """The `usable` rows on which all these tags are at hand."""
    known, rows, count = usable.copy(), np.empty(len(usable), np.int64), 0
    for tag in tags:
        for t in range(len(known)):
            known[t] &= at_hand[tag, t]
    for t in range(len(known)):
        rows[count] = t
        count += known[t]
    return rows[:count]


@compiled
def _table(features: Floats, columns: Ints, target: Floats, rows: Ints) -> Floats:
    """Those features, a one and the target, on those rows."""
    table, first = np.empty((len(columns) + 2, len(rows))), 0
    for end in range(1, len(rows) + 1):
        if end < len(rows) and rows[end] == rows[end - 1] + 1:
            continue  # rows are copied in runs, which are vectorised
        for place in range(len(table)):
            source = features[columns[place]] if place < len(columns) else target
            run, copy = source[rows[first] :], table[place, first:end]
            for t in range(len(copy)):
                copy[t] = run[t]
        first = end
    for t in range(len(rows)):
        table[len(columns), t] = 1.0
    return table


@compiled
def _held_out(
    features: Floats, columns: Ints, weights: Floats, target: Floats, rows: Ints, edges: Ints
) -> Floats:
    """The residuals on those rows, each by the weights that were fitted without its fold."""
    residuals = np.full(len(target), np.nan)
    for fold in range(len(weights)):
        own = rows[edges[fold] : edges[fold + 1]]
        if not len(own):
            continue
        first = own[0]
        misses = target[first : own[-1] + 1].copy()
        for index, column in enumerate(columns):
            term, weight = features[column, first:], weights[fold, index]
            for t in range(len(misses)):
                misses[t] -= weight * term[t]
        for row in own:
            residuals[row] = misses[row - first] - weights[fold, -1]
    return residuals


@compiled
def _keep_where(finite: Bools, inputs: Ints, residuals: Floats) -> None:
    for source in inputs:
        for t in range(len(residuals)):
            residuals[t] = residuals[t] if finite[source, t] else np.nan


@compiled
def _errors(residuals: Floats) -> Floats:
    known, errors, count = np.zeros(len(residuals) + 1), np.zeros(len(_SPANS)), 0
    for value in residuals:
        known[count] = value if abs(value) < np.inf else 0.0
        count += abs(value) < np.inf
    known = known[: count + 1]
    for index, span in enumerate(_SPANS):
        for part in range(len(known) // span):
            total = 0.0
            for t in range(part * span, (part + 1) * span):
                total += known[t]
            errors[index] += total**2
        errors[index] = np.sqrt(errors[index] / max(len(known) // span, 1)) / span
    return errors
