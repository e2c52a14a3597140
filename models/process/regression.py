"""What each tag should read, given the others."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled, contiguous
from models.columns import column_mean, column_sd
from models.features import BLOCKS, Features
from models.process import tuning
from models.process.healthy_rows import Rows
from models.process.load import LoadRoles
from models.process.options import Options
from models.process.scores import HOP
from models.process.selection import MOST_INPUTS, TagModel, Training
from models.quantiles import column_quantiles
from models.state import Saved

_TRACKED = np.flatnonzero(np.not_equal(BLOCKS, "hinge"))


@dataclass
class Regression(Saved, key="process.regression"):
    """A model for each tag that the others explain. A suspect tag explains no other.

    A residual is missing where one of its inputs is, or lies far outside what the model has seen.
    For a tag that follows the load, it is missing under conditions not seen before, unless it is
    larger than those could account for.
    """

    features: Features
    usual: list[TagModel | None]
    models: list[TagModel | None]  # in force: the usual ones, or stand-ins without the suspects
    suspects: Bools
    unexplained: Floats  # by tag: the share of its standard deviation that its model leaves
    seen: Floats  # the low and high end of each tag, and then of its averages
    load: LoadRoles
    inflation: Floats = field(init=False)  # by tag: its model's errors over the usual model's
    _table: tuple[Ints, Ints, Floats] = field(init=False)

    @classmethod
    def learn(cls, healthy: Rows, loaded: Bools, options: Options) -> tuple[Regression, Floats]:
        """Also gives the residuals of the rows, each from a fit that has not seen it."""
        wanted = options.regression & ~np.isin(np.array(options.roles, str), ("setpoint", "angle"))
        rows = healthy.known
        width, features, sd = rows.shape[1], Features.learn(rows), healthy.sd
        training, residuals = Training(healthy, features), np.full(rows.T.shape, np.nan)
        most = np.interp(training.samples, *np.transpose(tuning.EXPLAINED))
        models: list[TagModel | None] = [None] * width
        for tag in np.flatnonzero(wanted & (sd > 0)).tolist():
            model, errors = training.fit(tag, np.ones(width, bool))
            if len(model.inputs) and model.errors[0] ** 2 < most[tag] * sd[tag] ** 2:
                models[tag], residuals[tag] = model, errors
        residuals = residuals.T.copy()
        left = column_sd(residuals) / np.where(sd > 0, sd, np.inf)
        blocks = training.terms.reshape(len(BLOCKS), width, -1)
        rare, running = [tuning.RARE, 1 - tuning.RARE], healthy.running
        seen = np.hstack([column_quantiles(blocks[one].T, rare, running) for one in _TRACKED])
        load = LoadRoles.learn(healthy, models, left, loaded, options.roles)
        regression = cls(features, models, [*models], np.zeros(width, bool), left, seen, load)
        regression._tabulate()
        features.expand(healthy.levels[-HOP:])  # the past of the next rows
        return regression, residuals.astype(np.float32).astype(np.float64)

    def expand(self, rows: Floats) -> Floats:
        """The terms of the next rows, by feature and row."""
        return self.features.series(rows.T)

    def residuals(self, rows: Floats, terms: Floats) -> Floats:
        load, columns, terms = self.load, contiguous(rows.T), contiguous(terms)
        outside = _outside(columns, terms, self.seen)
        residuals = _residuals(columns, terms, outside, *self._table, load.swings, self.seen)
        if len(prompt := load.prompt_tags):
            _withhold_saturated(residuals, columns, outside, self._table[1], prompt, self.seen)
            _withhold(residuals, outside, prompt, self.suspects, load.coupling, self.seen)
        return residuals.T

    def afresh(self, rows: Floats) -> Floats:
        """The residuals of any consecutive rows, leaving the stream's state alone."""
        return contiguous(self.residuals(rows, self.features.restarted().series(rows.T)))

    @property
    def related(self) -> Bools:
        """The tags that explain or are explained."""
        related = self.unexplained > 0
        for model in filter(None, self.usual):
            related[model.inputs] = True
        return related

    def is_unseen(self, levels: Floats, bias: Floats) -> bool:
        """Whether a good part of the prompt tags' `levels` is beyond what was seen."""
        return _rows_beyond(levels, bias, self.seen, self.load.prompt_tags) > 0.1 * len(levels)

    def effect(self, tags: list[int]) -> Floats:
        """How far every residual moves when these tags all read too high by one."""
        fed = [-sum(map(model.gain, tags)) if model else 0.0 for model in self.models]
        return np.array(fed, np.float64) + np.isin(np.arange(len(fed)), tags)

    def suspect(self, suspects: Bools, healthy: Rows, calm: Rows) -> list[int]:
        """Refit the tags that lose or regain an input, on the `healthy` rows, and give them.

        A stand-in is made to agree with the usual model on the recent `calm` rows.
        """
        moved, self.suspects = suspects != self.suspects, suspects
        training, changed, stand_ins = Training(healthy, self.features), [], {}
        for tag, (usual, now) in enumerate(zip(self.usual, self.models, strict=True)):
            if usual and now and (moved[usual.inputs].any() or suspects[now.inputs].any()):
                changed.append(tag)
                self.models[tag] = usual
            if usual and tag in changed and suspects[usual.inputs].any():
                stand_ins[tag] = training.fit(tag, ~suspects, 2 * usual.errors[0])[0]
                if suspects[tag] and now and _worse(stand_ins[tag], usual) > tuning.POOR_STAND_IN:
                    self.models[tag] = now  # its own departure is still best measured as before
                    del stand_ins[tag], changed[-1]
        if stand_ins:
            others, self.models = self.models, [*self.usual]
            self._tabulate()
            before = self.afresh(calm.levels)
            self.models = [stand_ins.get(tag, model) for tag, model in enumerate(others)]
            self._tabulate()
            shifts = column_mean(calm.masked(self.afresh(calm.levels) - before))
            for tag, model in stand_ins.items():
                self.models[tag] = replace(model, intercept=model.intercept + shifts[tag])
        self._tabulate()
        return changed

    def _tabulate(self) -> None:
        width = len(self.models)
        sizes, inputs = np.zeros((width, 2), np.int64), np.zeros((width, MOST_INPUTS), np.int64)
        weights = np.full((width, len(BLOCKS) + 1, MOST_INPUTS), np.nan)
        for tag, model in enumerate(self.models):
            if model:
                blocks, count = sizes[tag] = model.weights.shape
                inputs[tag, :count], weights[tag, :blocks, :count] = model.inputs, model.weights
                weights[tag, -1] = model.intercept
        self._table = sizes, inputs, weights
        self.inflation = np.array(list(map(_worse, self.models, self.usual)))


def _worse(model: TagModel | None, usual: TagModel | None) -> float:
    # Not by identity, which saving and restoring doesn't keep.
    if model is None or usual is None or np.array_equal(model.inputs, usual.inputs):
        return 1.0
    return 1.15 * float(np.max(model.errors / np.maximum(usual.errors, 1e-9), initial=1.0))


_MARGINS = np.array(tuning.SEEN_MARGIN)
_NOVEL, _DOUBT = tuning.UNSEEN


@compiled
def _rows_beyond(levels: Floats, bias: Floats, seen: Floats, tags: Ints) -> int:
    count = 0
    for row in levels:
        beyond = False
        for place, j in enumerate(tags):
            level, margin = row[place] - bias[j], _NOVEL / 2 * (seen[1, j] - seen[0, j])
            beyond |= (level < seen[0, j] - margin) | (level > seen[1, j] + margin)
        count += beyond
    return count


# What follows has its arrays by tag and row, so that the loops over rows are vectorised.


@compiled
def _outside(columns: Floats, terms: Floats, seen: Floats) -> Floats:
    """How far each tag or its averages lie beyond what was seen, in ranges; inf if missing."""
    width, rows = columns.shape
    outside = np.empty_like(columns)
    for j in range(width):
        for t in range(rows):
            outside[j, t] = 0.0 if abs(columns[j, t]) < np.inf else np.inf
        for index, block in enumerate(_TRACKED):
            low, high, k = seen[0, index * width + j], seen[1, index * width + j], block * width + j
            for t in range(rows):
                beyond = max(low - terms[k, t], terms[k, t] - high) / (high - low + 1e-9)
                outside[j, t] = max(outside[j, t], beyond)
    return outside


@compiled
def _residuals(
    columns: Floats, terms: Floats, outside: Floats, sizes: Ints, inputs: Ints, weights: Floats,
    swings: Bools, seen: Floats,
) -> Floats:  # fmt: skip
    """Results are rounded to single precision, as the rows are."""
    width, rows = columns.shape
    residuals, expected = np.empty_like(columns), np.empty(rows)
    for j in range(width):
        blocks, intercept = sizes[j, 0], weights[j, -1, 0]
        margin = _MARGINS[2 if swings[j] else 1 if blocks > 1 else 0]
        for t in range(rows):
            expected[t] = intercept
        for i in range(sizes[j, 1]):
            source = inputs[j, i]
            low, high = seen[0, source], seen[1, source]
            # A straight model has no use for the averages.
            near = margin * (high - low + 1e-9) if blocks == 1 else -np.inf
            for t in range(rows):
                within = (low - columns[source, t] <= near) & (columns[source, t] - high <= near)
                far = (outside[source, t] > margin) & ~within
                expected[t] += np.nan if far else 0.0
            for block in range(blocks):
                weight, term = weights[j, block, i], terms[block * width + source]
                for t in range(rows):
                    expected[t] += weight * term[t]
        for t in range(rows):
            residuals[j, t] = np.float32(columns[j, t] - expected[t])
    return residuals


@compiled
def _withhold_saturated(
    residuals: Floats, columns: Floats, outside: Floats, inputs: Ints, prompt: Ints, seen: Floats
) -> None:
    """Rated power says nothing of how hard the wind blows."""
    for j in prompt:
        source, span = inputs[j, 0], seen[1, j] - seen[0, j]
        low, high = seen[0, source], seen[1, source]
        for t in range(residuals.shape[1]):
            at_top = abs(columns[source, t] - high) < 0.03 * (high - low)
            if outside[j, t] > 0 and at_top and abs(residuals[j, t]) < 2 * span:
                residuals[j, t] = np.nan


@compiled
def _withhold(
    residuals: Floats, outside: Floats, prompt: Ints, suspects: Bools, coupling: Floats,
    seen: Floats,
) -> None:  # fmt: skip
    """Conditions not seen before could account for a residual of some size."""
    for i, source in enumerate(prompt):
        for t in range(0 if suspects[source] else residuals.shape[1]):
            if _NOVEL < outside[source, t] < np.inf:
                for j in range(len(residuals)):
                    doubt = outside[source, t] * coupling[j, i]
                    within = abs(residuals[j, t]) < _DOUBT * doubt * (seen[1, j] - seen[0, j])
                    if within and doubt > _NOVEL and j != source:
                        residuals[j, t] = np.nan
