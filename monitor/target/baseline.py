"""The first model, and the errors that it makes on a healthy plant."""

from __future__ import annotations

import copy

import numpy as np

from models import predictors
from models.adaptation.active import Retrainer
from models.adaptation.blocks import BlockLearner
from models.arrays import Floats, Ints
from models.model_errors.baseline import ErrorBaseline
from models.model_errors.healthy import mean_and_error
from models.predictors import Predictor
from models.predictors.inputs import centre_and_spread
from models.predictors.terms import Terms
from monitor.config.unit import UnitSettings
from monitor.target.columns import TargetColumns
from monitor.target.model import TargetModel

_FOLDS = 5
_MOST_ROWS = 10_000  # to train on; more would take longer and fit no better
_FEWEST_FOR_TERMS = 40  # results
_WORTH_TERMS = 0.1  # of the mean absolute error
_FEW = 12  # independent errors
_IMMATERIAL = 0.01  # of the target's standard deviation


def first_model(
    columns: TargetColumns, inputs: Floats, results: Floats, settings: UnitSettings
) -> tuple[TargetModel, Floats, Floats]:
    """The model, the results that it was tested on, and their predictions. Sets `columns.terms`."""
    known, classify = ~np.isnan(results), columns.classify
    if settings.prediction is not None:
        return TargetModel(None), results[known], inputs[known, 0]
    name = settings.model or ("logistic" if classify else "linear")
    predictor, predictions = train(name, inputs[known], results[known], classify)
    # DetectA tests the covariance of the inputs, of which hinges and averages say nothing new.
    if settings.model is None and settings.preset == "plant" and settings.adaptation != "detecta":
        plain, unseen = inputs, np.full(len(results), np.nan)
        unseen[known] = predictions
        for terms in Terms.candidates(plain, results):
            wider = copy.deepcopy(terms).expand(plain)
            rows = known & ~np.isnan(wider[:, 0])
            if rows.sum() < max(_FEWEST_FOR_TERMS, np.sum(~np.isnan(results)) / 2):
                continue
            rival, theirs = train(name, wider[rows], results[rows], classify)
            errors = (columns.errors(results[rows], one) for one in (unseen[rows], theirs))
            if _clearly_better(*errors):
                columns.terms, predictor, predictions = terms, rival, theirs
                inputs, known, unseen[rows] = wider, rows, theirs
    inputs, results = inputs[known], results[known]
    model = TargetModel(predictor, settings.adaptation)
    if model.adapts:
        model.retrainer = Retrainer.after(name, classify, inputs, len(results))
    if settings.adaptation == "detecta":
        model.blocks = BlockLearner.start(name, inputs, results)
    model.drop_anchor()
    return model, results, predictions


def _clearly_better(errors: Floats, rival: Floats) -> bool:
    gain, doubt = mean_and_error(np.abs(errors) - np.abs(rival))
    return gain > max(_WORTH_TERMS * np.abs(errors).mean(), 2 * doubt)


def train(model: str, inputs: Floats, results: Floats, classify: bool) -> tuple[Predictor, Floats]:
    """The model, and each row's prediction by one that never saw the row's stretch of time."""

    def fitted(rows: Ints) -> Predictor:
        rows = rows[:: -(-len(rows) // _MOST_ROWS)]
        return predictors.fit(model, inputs[rows], results[rows], classify)

    every = np.arange(len(results))
    unseen = [
        fitted(np.delete(every, fold)).predict(inputs[fold])
        for fold in np.array_split(every, _FOLDS)
    ]
    return fitted(every), np.concatenate(unseen)


def finest_error(results: Floats) -> float:
    """The error below which a model of these numbers is as good as perfect."""
    spread = centre_and_spread(results)[1]
    resolution = float(np.diff(np.unique(results)).min())
    # Rounding alone puts a result up to half a step from a perfect prediction.
    return max(_IMMATERIAL * spread, 0.51 * min(resolution, spread))


def doubts(name: str, results: Floats, errors: Floats, baseline: ErrorBaseline) -> list[str]:
    """What the engineer should know before trusting this watch's silence."""
    if baseline.classify:
        guess = 1 - np.unique(results, return_counts=True)[1].max() / len(results)
        useless = errors.mean() >= guess
    else:
        useless = np.abs(errors).mean() >= np.abs(results - results.mean()).mean()
    notes = []
    if useless:
        notes.append(
            f"On the baseline the model of {name} does no better than a constant guess, so only "
            f"a large change in {name} will raise a model alarm."
        )
    if (independent := len(errors) / baseline.floor.memory) < _FEW:
        notes.append(
            f"The errors on {name} change so slowly that the baseline is worth only about "
            f"{independent:.0f} independent ones; a longer baseline makes its alarms surer."
        )
    if baseline.given_tolerance and (share := baseline.misses(errors).mean()) > 0.5:
        notes.append(
            f"{share:.0%} of the baseline's errors on {name} are beyond the tolerance already, "
            "which blunts the detectors; widen it, or leave it out to have it learned."
        )
    return notes
