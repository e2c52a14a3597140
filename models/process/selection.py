"""Chooses the tags that explain a tag, and fits it to them by ridge regression."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled
from models.columns import column_sd, unit_columns
from models.features import BLOCKS, QUARTILES, Features
from models.process import tuning
from models.process.healthy_rows import Rows
from models.process.memory import correlation_rows
from models.state import Saved

MOST_INPUTS = 6
_CANDIDATES = 10
_FOLDS = 4
_RIDGE = 1e-3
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

    @cached_property
    def rows(self) -> Floats:
        return self.healthy.masked(self.healthy.levels)

    def fit(self, tag: int, allowed: Bools, enough: float = np.inf) -> tuple[TagModel, Floats]:
        """A model on `allowed` tags, and its residuals on rows that it was not trained on.

        Twins agree through any fault that they share, so they are used only if little else helps,
        or if the error without them is more than `enough`.
        """
        allowed = allowed & self._present & (np.arange(len(allowed)) != tag)
        twins = allowed & (np.abs(self._moves[tag]) > tuning.TWINS)
        model, residuals = self._fit(tag, allowed & ~twins)
        if twins.any() and model.errors[0] > min(column_sd(self._columns[tag]) / 2, enough):
            return self._fit(tag, allowed)
        return replace(model, twins=np.flatnonzero(twins)), residuals

    def _fit(self, tag: int, allowed: Bools) -> tuple[TagModel, Floats]:
        samples = float(self.samples[tag])
        candidates = self._candidates(tag, allowed) if samples >= 2 else np.empty(0, np.int64)
        target = self._columns[tag]
        usable = np.isfinite(target)
        known = usable & self._at_hand[candidates].all(axis=0)
        if known.sum() < _FEWEST_ROWS:
            candidates, known = candidates[:0], usable
        bent = samples >= tuning.SAMPLES_TO_BEND and known.sum() >= _FEWEST_TO_BEND
        blocks, width = len(BLOCKS) if bent else 1, self.rows.shape[1]
        columns = (candidates[:, None] + width * np.arange(blocks)).ravel()
        table = _table(self._expanded, columns, target, np.flatnonzero(known))
        folds = np.array_split(table, _FOLDS, axis=1)
        grams = np.array([fold @ fold.T for fold in folds])
        most = int(min(max(samples / tuning.SAMPLES_PER_INPUT, 1), MOST_INPUTS))
        chosen, used = _select(grams, len(candidates), blocks, most)
        places = _places(np.array([chosen], np.int64), blocks, used)
        weights = _solve(grams.sum(axis=0)[None], places)[0, 0]
        held_out = _solve(grams.sum(axis=0) - grams, places)[:, 0]
        residuals = np.full(len(target), np.nan)
        residuals[known] = np.concatenate(
            [fold[-1] - w @ fold[places[0]] for fold, w in zip(folds, held_out, strict=True)]
        )
        inputs = candidates[chosen]
        residuals[np.isnan(self._columns[inputs]).any(axis=0)] = np.nan
        by_block = weights[:-1].reshape(len(inputs), used).T.copy()
        pair = table[[-1, places[0, 0]]].T
        correlation = float(unit_columns(pair).prod(axis=1).sum())
        return TagModel(
            inputs, by_block, float(weights[-1]), correlation, _errors(residuals)
        ), residuals

    def _candidates(self, tag: int, allowed: Bools) -> Ints:
        """Forward selection on straight lines, which finds a tag that helps only beside another."""
        left = self._correlations[tag]
        room, allowed = np.ones(len(left)), allowed.copy()
        axes: list[Floats] = []
        found: list[int] = []
        chance = 2 / np.maximum(self.samples[tag], self.samples)
        while len(found) < _CANDIDATES and allowed.any():
            gains = np.where(allowed, left**2 / np.maximum(room, _RIDGE), -1).round(9)
            best = int(gains.argmax())
            if gains[best] < max(chance[best], 0.01) * room[tag]:
                allowed &= gains >= 0.01 * room[tag]
                allowed[best] = False
                continue
            axis = self._correlations[best] - sum(one[best] * one for one in axes)
            axes.append(axis / np.sqrt(max(room[best], _RIDGE)))
            left, room = left - axes[-1][tag] * axes[-1], room - axes[-1] ** 2
            allowed[best] = False
            found.append(best)
        return np.array(found, np.int64)

    @cached_property
    def _expanded(self) -> Floats:
        """By feature and row."""
        return self.features.restarted().expand(self.healthy.levels).T.copy()

    @cached_property
    def _columns(self) -> Floats:
        return self.rows.T.copy()

    @cached_property
    def _at_hand(self) -> Bools:
        """By tag and row: it has a value, or had one a moment ago."""
        known = at_hand = np.isfinite(self._columns)
        for rows in range(1, _HELD_ROWS + 1):
            at_hand = at_hand | np.pad(known, ((0, 0), (rows, 0)))[:, :-rows]
        return at_hand

    @cached_property
    def _correlations(self) -> Floats:
        unit = unit_columns(self.rows)
        return unit.T @ unit

    @cached_property
    def _moves(self) -> Floats:
        """The correlations of the row-to-row moves."""
        unit = unit_columns(np.diff(self.rows, axis=0))
        return unit.T @ unit

    @cached_property
    def _present(self) -> Bools:
        counts = np.isfinite(self.rows).sum(axis=0)
        return (counts >= _LEAST_PRESENT * np.median(counts)) & (self._correlations.diagonal() > 0)

    @cached_property
    def samples(self) -> Floats:
        """How many independent ones each tag has. Two tags that wander agree by chance."""
        return np.isfinite(self.rows).sum(axis=0) / correlation_rows(self.rows)


@compiled
def _table(features: Floats, columns: Ints, target: Floats, rows: Ints) -> Floats:
    """Those features, a one and the target, on those rows."""
    table = np.ones((len(columns) + 2, len(rows)))
    for place, column in enumerate(columns):
        for t, row in enumerate(rows):
            table[place, t] = features[column, row]
    table[-1] = target[rows]
    return table


def _select(grams: Floats, candidates: int, blocks: int, most: int) -> tuple[list[int], int]:
    """The inputs that lower the error on held-out folds, and how many blocks of features do."""
    chosen: list[int] = []
    error = _held_out_errors(grams, _places(np.empty((1, 0), np.int64), blocks, blocks))[0]
    while len(chosen) < min(most, candidates):
        trials = np.array([[*chosen, one] for one in range(candidates) if one not in chosen])
        errors = _held_out_errors(grams, _places(trials, blocks, blocks))
        if errors.min() >= (1 - tuning.LEAST_GAIN) * error:
            break
        chosen, error = trials[errors.argmin()].tolist(), errors.min()
    straight = _held_out_errors(grams, _places(np.array([chosen], np.int64), blocks, 1))[0]
    return chosen, 1 if (1 - 2 * tuning.LEAST_GAIN) * straight <= error else blocks


def _places(trials: Ints, blocks: int, used: int) -> Ints:
    """Each trial's terms in the Gram matrix, and then the intercept's."""
    terms = (trials[:, :, None] * blocks + np.arange(used)).reshape(len(trials), -1)
    return np.column_stack([terms, np.full(len(trials), -2)])


def _solve(grams: Floats, places: Ints) -> Floats:
    """Weights by Gram matrix and trial."""
    ridge = np.diag([*[_RIDGE] * (places.shape[1] - 1), 1e-9])
    rows = np.maximum(grams[:, -2, -2], 1)[:, None, None, None]
    square = grams[:, places[:, :, None], places[:, None, :]] + rows * ridge
    return np.linalg.solve(square, grams[:, places, -1][..., None])[..., 0]


def _held_out_errors(grams: Floats, places: Ints) -> Floats:
    weights = _solve(grams.sum(axis=0) - grams, places)
    fitted = (grams[:, places[:, :, None], places[:, None, :]] @ weights[..., None])[..., 0]
    return grams[:, -1, -1].sum() + (weights * (fitted - 2 * grams[:, places, -1])).sum(axis=(0, 2))


def _errors(residuals: Floats) -> Floats:
    known = np.append(residuals[np.isfinite(residuals)], 0.0)
    means = [known[: len(known) // span * span].reshape(-1, span).mean(axis=1) for span in _SPANS]
    return np.array([np.sqrt((one @ one) / max(len(one), 1)) for one in means])
