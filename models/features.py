"""The terms that let a linear model bend with load and lag behind its inputs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from models.arrays import Floats, Ints, compiled, contiguous
from models.columns import column_mean
from models.state import Saved

QUARTILES = (0.25, 0.5, 0.75)
SPANS = (6, 36)
"""Of the exponential averages, in rows. A new row has the weight 2 / (span + 1)."""

BLOCKS = ("value", *["hinge"] * len(QUARTILES), *["average"] * len(SPANS))
"""With the usual knots the features come in these blocks, of a column for every input."""


@dataclass
class Features(Saved, key="features"):
    """Each input, its hinges at its quartiles, and its exponential averages, in the input's unit.

    A hinge is how far the input is above a knot. It stops growing at `high`, the top of the
    training range, so that a bend is not extrapolated. A value that is not finite repeats the one
    before it, at first the training mean. The averages start at the first value given.

    >>> features = Features.learn(np.arange(5.0)[:, None])
    >>> features.expand(np.array([[2.0], [9.0]])).round(2).tolist()
    [[2.0, 1.0, 0.0, 0.0, 2.0, 2.0], [9.0, 3.0, 2.0, 1.0, 4.0, 2.38]]
    """

    knots: Floats
    high: Floats
    mean: Floats
    last: Floats
    averages: Floats

    @classmethod
    def learn(
        cls, rows: Floats, quantiles: tuple[float, ...] = QUARTILES, clip: bool = True
    ) -> Features:
        """Place the knots. The rows are not remembered as the past of the next ones.

        Without `clip`, hinges go on growing beyond the training range.
        """
        width = rows.shape[1]
        marks = np.zeros((len(quantiles) + 1, width))
        for index, column in enumerate(rows.T):
            if len(known := column[np.isfinite(column)]):
                marks[:, index] = np.quantile(known, [*quantiles, 1.0])
        high = marks[-1].copy() if clip else np.full(width, np.inf)
        return cls(marks[:-1].copy(), high, column_mean(rows), *_no_past(width))

    @property
    def sources(self) -> Ints:
        """The input that each feature comes from."""
        return np.arange(len(self.kinds)) % max(len(self.high), 1)

    @property
    def kinds(self) -> NDArray[np.str_]:
        """Whether each feature is a value, a hinge or an average."""
        counts = np.array([1, len(self.knots), len(SPANS)]) * len(self.high)
        return np.repeat(["value", "hinge", "average"], counts)

    def restarted(self) -> Features:
        """The same features with no past, for rows that don't follow on from the last."""
        last, averages = _no_past(len(self.high))
        return replace(self, last=last, averages=averages)

    def expand(self, values: Floats) -> Floats:
        """The features of the next rows. They are always finite."""
        if values.shape[1] != len(self.high):
            raise ValueError(f"the features take {len(self.high)} inputs, not {values.shape[1]}")
        past = self.last, self.averages
        return _expand(contiguous(values), self.knots, self.high, self.mean, *past)


def _no_past(width: int) -> tuple[Floats, Floats]:
    return np.full(width, np.nan), np.full((len(SPANS), width), np.nan)


@compiled
def _expand(
    values: Floats, knots: Floats, high: Floats, mean: Floats, last: Floats, averages: Floats
) -> Floats:
    rows, width = values.shape
    features = np.empty((rows, width * (1 + len(knots) + len(SPANS))))
    for row in range(rows):
        for column in range(width):
            if math.isfinite(values[row, column]):
                if math.isnan(last[column]):
                    averages[:, column] = values[row, column]
                last[column] = values[row, column]
            seen = not math.isnan(last[column])
            value = last[column] if seen else mean[column]
            features[row, column] = value
            for index in range(len(knots)):
                hinge = max(min(value, high[column]) - knots[index, column], 0.0)
                features[row, (1 + index) * width + column] = hinge
            for index, span in enumerate(SPANS):
                averages[index, column] += 2 / (span + 1) * (value - averages[index, column])
                average = averages[index, column] if seen else value
                features[row, (1 + len(knots) + index) * width + column] = average
    return features
