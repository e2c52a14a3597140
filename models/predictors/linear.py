"""Linear regression: ridge in training, Widrow and Hoff's rule afterwards."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, compiled, contiguous
from models.predictors.layers import descend, forward, standardised, unscaled
from models.state import Saved

_RATE = 0.03  # follows a new concept of five inputs in about 1000 rows, at 1% more error at rest
_PENALTIES = 10.0 ** np.arange(-8, 3.5, 0.5)  # per row
_OUTLIER = 6.0  # times the 95th percentile: 12 standard deviations of Gaussian noise


@dataclass
class LinearRegression(Saved, key="LinearRegression"):
    """`reach` is the largest error that one row may correct, so a mistyped result does no harm."""

    layer: Floats
    reach: float

    @classmethod
    def fit(cls, inputs: Floats, targets: Floats) -> LinearRegression:
        """Rows with a wild value are left out, unless the others' fit explains them."""
        table = np.column_stack([inputs, targets])
        kept = ~_far(table - np.median(table, axis=0)).any(axis=1)
        kept |= kept.mean() < 0.8
        layer = _ridge(inputs[kept], targets[kept])
        fitting = ~_far(targets - inputs @ layer[0, :-1] - layer[0, -1])
        if (fitting != kept).any():
            layer = _ridge(inputs[fitting], targets[fitting])
        return cls(layer, 3 * float(targets[fitting].std()))

    def predict(self, inputs: Floats) -> Floats:
        return self.follow(inputs, np.full(len(inputs), np.nan))

    def follow(self, inputs: Floats, targets: Floats) -> Floats:
        return _run(contiguous(inputs), contiguous(targets), self.layer, self.reach)


def _far(errors: Floats) -> Bools:
    usual = np.quantile(np.abs(errors), 0.95, axis=0, method="lower")
    return (np.abs(errors) > _OUTLIER * usual) & (usual > 0)


def _ridge(inputs: Floats, targets: Floats) -> Floats:
    """The penalty is chosen by generalised cross-validation, so inputs may outnumber rows."""
    scaled, mean, spread = standardised(inputs)
    count, centred = len(targets), targets - targets.mean()
    left, singular, right = np.linalg.svd(scaled, full_matrices=False)
    along = left.T @ centred
    outside = np.sum((centred - left @ along) ** 2)
    damped = singular**2 + count * _PENALTIES[:, None]
    kept = singular**2 / damped
    squares = outside + np.sum(((1 - kept) * along) ** 2, axis=1)
    freedom = count - 1 - kept.sum(axis=1)
    score = np.where(freedom > count / 10, squares / np.maximum(freedom, 1e-9) ** 2, np.inf)
    weights = right.T @ (singular / damped[np.argmin(score)] * along)
    return unscaled(np.r_[weights, targets.mean()][None, :], mean, spread)


@compiled
def _run(inputs: Floats, targets: Floats, layer: Floats, reach: float) -> Floats:
    predictions, out = np.empty(len(inputs)), np.empty(1)
    for row in range(len(inputs)):
        forward(layer, inputs[row], out)
        predictions[row] = out[0]
        if not math.isnan(targets[row]):
            out[0] = min(max(out[0] - targets[row], -reach), reach)
            descend(layer, inputs[row], out, _RATE)
    return predictions
