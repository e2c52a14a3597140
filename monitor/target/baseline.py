"""The first model, and the errors that it makes on a healthy plant."""

from __future__ import annotations

import numpy as np

from models import predictors
from models.arrays import Floats, Ints
from models.model_errors.yardstick import Yardstick
from models.predictors import Predictor
from models.predictors.inputs import centre_and_spread

_FOLDS = 5
_MOST_ROWS = 10_000  # to train on; more would take longer and fit no better
_FEW = 12  # independent errors
_IMMATERIAL = 0.01  # of the target's standard deviation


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


def doubts(name: str, results: Floats, errors: Floats, yardstick: Yardstick) -> list[str]:
    """What the engineer should know before trusting this watch's silence."""
    if yardstick.classify:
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
    if (independent := len(errors) / yardstick.floor.memory) < _FEW:
        notes.append(
            f"The errors on {name} change so slowly that the baseline is worth only about "
            f"{independent:.0f} independent ones; a longer baseline makes its alarms surer."
        )
    if yardstick.given_tolerance and (share := yardstick.misses(errors).mean()) > 0.5:
        notes.append(
            f"{share:.0%} of the baseline's errors on {name} are beyond the tolerance already, "
            "which blunts the detectors; widen it, or leave it out to have it learned."
        )
    return notes
