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
from models.state import Saved

_TRACKED = [index for index, block in enumerate(BLOCKS) if block != "hinge"]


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
    seen: Floats  # the low and high end of each feature
    load: LoadRoles
    inflation: Floats = field(init=False)  # by tag: its model's errors over the usual model's
    _table: tuple[Ints, Ints, Floats] = field(init=False)

    @classmethod
    def learn(cls, healthy: Rows, loaded: Bools, options: Options) -> tuple[Regression, Floats]:
        """Also gives the residuals of the rows, each from a fit that has not seen it."""
        wanted = options.regression & ~np.isin(np.array(options.roles, str), ("setpoint", "angle"))
        rows = healthy.masked(healthy.levels)
        width, features, sd = rows.shape[1], Features.learn(rows), column_sd(rows)
        training, residuals = Training(healthy, features), np.full_like(rows, np.nan)
        most = np.interp(training.samples, *np.transpose(tuning.EXPLAINED))
        models: list[TagModel | None] = [None] * width
        for tag in np.flatnonzero(wanted & (sd > 0)).tolist():
            model, errors = training.fit(tag, np.ones(width, bool))
            if len(model.inputs) and model.errors[0] ** 2 < most[tag] * sd[tag] ** 2:
                models[tag], residuals[:, tag] = model, errors
        left = column_sd(residuals) / np.where(sd > 0, sd, np.inf)
        terms = features.restarted().expand(healthy.levels)[healthy.running]
        seen = np.quantile(terms, [tuning.RARE, 1 - tuning.RARE], axis=0)
        load = LoadRoles.learn(rows, models, left, loaded, options.roles)
        regression = cls(features, models, [*models], np.zeros(width, bool), left, seen, load)
        regression._tabulate()
        features.expand(healthy.levels[-HOP:])  # the past of the next rows
        return regression, residuals.astype(np.float32).astype(np.float64)

    def expand(self, rows: Floats) -> Floats:
        """The terms of the next rows."""
        return self.features.expand(rows)

    def residuals(self, rows: Floats, terms: Floats) -> Floats:
        load, outside = self.load, _outside(rows, terms, self.seen)
        residuals = _residuals(rows, terms, outside, *self._table, load.swings, self.seen)
        if load.prompt.any():
            novelty = np.nan_to_num(outside[:, load.prompt], posinf=0) * ~self.suspects[load.prompt]
            span = (self.seen[1] - self.seen[0])[: rows.shape[1]]
            _withhold_saturated(
                residuals, rows, outside, self._table[1][:, 0].copy(), load.prompt, self.seen
            )
            _withhold(
                residuals,
                novelty,
                np.flatnonzero(load.prompt),
                load.coupling,
                span,
                np.array(tuning.UNSEEN),
            )
        return residuals

    def afresh(self, rows: Floats) -> Floats:
        """The residuals of any consecutive rows, leaving the stream's state alone."""
        return self.residuals(contiguous(rows), self.features.restarted().expand(rows))

    @property
    def related(self) -> Bools:
        """The tags that explain or are explained."""
        related = self.unexplained > 0
        for model in filter(None, self.usual):
            related[model.inputs] = True
        return related

    def is_unseen(self, rows: Floats) -> bool:
        """Whether the load or the weather is beyond what was seen, on a good part of these rows."""
        if not self.load.prompt.any():
            return False
        low, high = self.seen[:, : rows.shape[1]]
        margin = tuning.UNSEEN[0] / 2 * (high - low)
        beyond = (rows < low - margin) | (rows > high + margin)
        return bool(beyond[:, self.load.prompt].any(axis=1).mean() > 0.1)

    def effect(self, tags: list[int]) -> Floats:
        """How far every residual moves when these tags all read too high by one."""
        fed = [-sum(map(model.gain, tags)) if model else 0.0 for model in self.models]
        return np.array(fed, np.float64) + np.isin(np.arange(len(fed)), tags)

    def suspect(self, suspects: Bools, healthy: Rows, calm: Rows) -> list[int]:
        """Refit the tags that lose or regain an input, on the `healthy` rows, and give them.

        A stand-in is made to agree with the usual model on the recent `calm` rows.
        """
        moved, self.suspects = suspects != self.suspects, suspects
        training, changed, stand_ins = (
            Training(healthy, self.features),
            [],
            {},
        )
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


_BLOCKS_TRACKED = np.array(_TRACKED)
_MARGINS = np.array(tuning.SEEN_MARGIN)


@compiled
def _outside(rows: Floats, terms: Floats, seen: Floats) -> Floats:
    """How far each tag or its averages lie beyond what was seen, in ranges; inf if missing."""
    width = rows.shape[1]
    outside = np.empty_like(rows)
    for t in range(len(rows)):
        for j in range(width):
            outside[t, j] = 0.0 if np.isfinite(rows[t, j]) else np.inf
        for block in _BLOCKS_TRACKED:
            for j in range(width):
                k = block * width + j
                beyond = max(seen[0, k] - terms[t, k], terms[t, k] - seen[1, k])
                outside[t, j] = max(outside[t, j], beyond / (seen[1, k] - seen[0, k] + 1e-9))
    return outside


@compiled
def _residuals(
    rows: Floats, terms: Floats, outside: Floats, sizes: Ints, inputs: Ints, weights: Floats,
    swings: Bools, seen: Floats,
) -> Floats:  # fmt: skip
    """Results are rounded to single precision, as the rows are."""
    width = rows.shape[1]
    residuals = np.empty_like(rows)
    for t in range(len(rows)):
        for j in range(width):
            blocks, expected = sizes[j, 0], weights[j, -1, 0]
            margin = _MARGINS[2 if swings[j] else 1 if blocks > 1 else 0]
            for i in range(sizes[j, 1]):
                source = inputs[j, i]
                far = outside[t, source] > margin
                if far and blocks == 1:  # a straight model has no use for the averages
                    low, high, value = seen[0, source], seen[1, source], rows[t, source]
                    far = not max(low - value, value - high) <= margin * (high - low + 1e-9)
                expected += np.nan if far else 0.0
                for block in range(blocks):
                    expected += weights[j, block, i] * terms[t, block * width + source]
            residuals[t, j] = np.float32(rows[t, j] - expected)
    return residuals


@compiled
def _withhold_saturated(
    residuals: Floats, rows: Floats, outside: Floats, inputs: Ints, prompt: Bools, seen: Floats
) -> None:
    """Rated power says nothing of how hard the wind blows."""
    for t in range(len(rows)):
        for j in range(len(inputs)):
            low, high = seen[0, inputs[j]], seen[1, inputs[j]]
            at_top = abs(rows[t, inputs[j]] - high) < 0.03 * (high - low)
            within = abs(residuals[t, j]) < 2 * (seen[1, j] - seen[0, j])
            if prompt[j] and outside[t, j] > 0 and at_top and within:
                residuals[t, j] = np.nan


@compiled
def _withhold(
    residuals: Floats, novelty: Floats, sources: Ints, coupling: Floats, span: Floats, rule: Floats
) -> None:
    for t in range(len(residuals)):
        for i in range(len(sources)):
            if novelty[t, i] > rule[0]:
                for j in range(residuals.shape[1]):
                    doubt = novelty[t, i] * coupling[j, i]
                    within = abs(residuals[t, j]) < rule[1] * doubt * span[j]
                    if within and doubt > rule[0] and j != sources[i]:
                        residuals[t, j] = np.nan
