"""Pairs each result of the target with the inputs, or the prediction, of the row it belongs to."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from connectors.batch import Tag
from connectors.errors import InputError
from models.arrays import Floats
from models.predictors.inputs import DelayLine, InputCoder
from models.predictors.layers import MAX_CLASSES
from models.predictors.terms import Terms
from models.state import Saved
from monitor.config.target import DETECTA_NEEDS_CLASSES, TargetSettings

_FEWEST_RESULTS = 20
_MOST_DELAYED = 20_000_000  # values held in the delay line: 160 MB
_MOST_GRADES = 10  # whole numbers from -1 up to this are taken for classes


@dataclass
class TargetColumns(Saved, key="TargetColumns"):
    """`coder` makes our model's inputs. Without one, the only input is the plant's prediction.

    A `held` target repeats its last result until the next, so only its changes count. `states`
    holds the target's value for each state of a discrete prediction tag. `classes` are the values
    to which a numeric prediction of a class is rounded. `terms` adds bends and lags to the inputs.
    """

    target: int
    classify: bool
    held: bool
    line: DelayLine
    coder: InputCoder | None = None
    prediction: int = -1
    states: Floats | None = None
    classes: Floats | None = None
    last: float = math.nan
    terms: Terms | None = None

    @classmethod
    def learn(
        cls, baseline: Floats, tags: tuple[Tag, ...], settings: TargetSettings, delay: int
    ) -> TargetColumns:
        names = [tag.name for tag in tags]
        target = names.index(str(settings.target))
        results = baseline[~np.isnan(baseline[:, target]), target]
        check_results(results, tags[target], "")
        if delay * len(tags) > _MOST_DELAYED or delay >= len(baseline):
            raise InputError(
                f"target_delay is {delay} rows, too long for a baseline of {len(baseline)} rows "
                f"and {len(tags)} tags; shorten it, or use a longer baseline or a longer period"
            )
        classify = _is_class(results, tags[target], settings)
        columns = cls(target, classify, not classify and _is_held(results), DelayLine.of(delay, 1))
        if settings.prediction is None:
            others = [column for column in range(len(tags)) if column != target]
            discrete = np.array([bool(tag.states) for tag in tags])
            columns.coder = InputCoder.learn(baseline, others, discrete)
            columns.line = DelayLine.of(delay, len(columns.coder.sources))
        else:
            columns.prediction = names.index(settings.prediction)
            columns._match(tags[columns.prediction], tags[target], results)
        return columns

    def _match(self, prediction: Tag, target: Tag, results: Floats) -> None:
        if prediction.states and target.states:
            known = {_spelling(state): index for index, state in enumerate(target.states)}
            states = [float(known.get(_spelling(state), -1)) for state in prediction.states]
        elif prediction.states:
            states = [_number(state) for state in prediction.states]
        elif target.states:
            states = [_number(state) for state in target.states]
        else:
            # A score between two classes stands for the nearer one.
            classes = np.unique(results)
            self.classes = classes if self.classify and len(classes) == 2 else None
            return
        if np.isnan(states).any() or (prediction.states and target.states and max(states) < 0):
            raise InputError(
                f"the prediction {prediction.name!r} and the target {target.name!r} don't hold the "
                "same kind of value; both need numbers, or the same class names"
            )
        if prediction.states:
            self.states = np.array(states, np.float64)
        else:
            self.classes, self.states = np.array(states), np.arange(len(states), dtype=np.float64)

    def pair(self, values: Floats) -> tuple[Floats, Floats]:
        """Each row's result, NaN if it has none, and the inputs from `target_delay` before."""
        inputs = self.coder.code(values) if self.coder else self._predicted(values)[:, None]
        inputs, results = self.line.push(inputs), values[:, self.target].copy()
        if self.held and len(at := np.flatnonzero(~np.isnan(results))):
            given = np.r_[self.last, results[at]]
            # The first value is an old result, from before we started to look.
            results[at[~(np.abs(np.diff(given)) > 0)]], self.last = np.nan, float(given[-1])
        if self.terms:
            inputs = self.terms.expand(inputs)
        if inputs.shape[1]:
            results = np.where(np.isnan(inputs[:, 0]), np.nan, results)
        return inputs, results

    def _predicted(self, values: Floats) -> Floats:
        given = values[:, self.prediction]
        if self.classes is not None:
            nearest = np.abs(given[:, None] - self.classes).argmin(axis=1)
            # A whole number is a class of its own, perhaps one that the baseline lacks.
            keep = np.isnan(given) | ((given == np.round(given)) & (self.states is None))
            given = np.where(keep, given, self.classes[nearest] if self.states is None else nearest)
        if self.states is None:
            return given
        known = (given >= 0) & (given < len(self.states))
        return np.where(known, self.states[np.where(known, given, 0).astype(int)], np.nan)

    def errors(self, results: Floats, predictions: Floats) -> Floats:
        """For a number the result less the prediction; for a class 1 on a miss and 0 on a hit."""
        difference = results - predictions
        return np.abs(np.sign(difference)) if self.classify else difference


def check_results(results: Floats, target: Tag, which: str) -> None:
    if len(results) < _FEWEST_RESULTS:
        raise InputError(
            f"the target {target.name!r} has {len(results)} values{which} in the baseline and "
            f"needs {_FEWEST_RESULTS}; use a longer baseline"
        )
    if not np.ptp(results):
        raise InputError(
            f"the target {target.name!r} is constant in the baseline, so there is nothing to "
            "predict; use a baseline in which it varies"
        )


def _is_class(results: Floats, target: Tag, settings: TargetSettings) -> bool:
    kind = settings.stated_kind
    if kind is None and settings.tolerance is not None:
        kind = "number"
    distinct = np.unique(results)
    if target.states and kind == "number":
        raise InputError(
            f"the target {target.name!r} holds classes, not numbers; leave out tolerance and "
            "target_kind, and use the model logistic, naive_bayes or mlp"
        )
    if not target.states and kind is None:
        grades = len(distinct) == 2 or (distinct[0] >= -1 and distinct[-1] <= _MOST_GRADES)
        return bool(grades and (distinct == np.round(distinct)).all())
    if kind != "number" and len(distinct) > min(MAX_CLASSES, len(results) // 2):
        advice = "for a number use the model linear or mlp"
        raise InputError(
            f"the target {target.name!r} has {len(distinct)} different values in {len(results)} "
            "rows, too many for classes; "
            + (DETECTA_NEEDS_CLASSES if settings.adaptation == "detecta" else advice)
        )
    return kind != "number"


def _is_held(results: Floats) -> bool:
    """It seldom changes, and then by a leap. A slow, coarsely measured tag moves step by step."""
    leaps = np.abs(np.diff(results))
    leaps = leaps[leaps > 0]
    return bool(len(leaps) <= len(results) / 4 and np.quantile(leaps, 0.75) > 1.5 * leaps.min())


def _spelling(state: str) -> str:
    return state.strip().casefold()


def _number(state: str) -> float:
    try:
        return float(state)
    except ValueError:
        return {"false": 0.0, "true": 1.0}.get(_spelling(state), math.nan)
