"""The terms that let a linear model bend with load and lag behind its inputs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from models.arrays import Floats, Ints, compiled, contiguous
from models.columns import column_mean
from models.quantiles import column_quantiles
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
        marks = np.nan_to_num(column_quantiles(rows, [*quantiles, 1.0]))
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
        return self.series(values.T).T.copy()

    def series(self, columns: Floats) -> Floats:
        """The same by feature and row, for values by input and row."""
        if len(columns) != len(self.high):
            raise ValueError(f"the features take {len(self.high)} inputs, not {len(columns)}")
        past = self.last, self.averages
        return _series(contiguous(columns), self.knots, self.high, self.mean, *past)


def _no_past(width: int) -> tuple[Floats, Floats]:
    return np.full(width, np.nan), np.full((len(SPANS), width), np.nan)


_FAST, _SLOW = (2 / (span + 1) for span in SPANS)


@compiled
def _series(
    columns: Floats, knots: Floats, high: Floats, mean: Floats, last: Floats, averages: Floats
) -> Floats:
    (width, rows), hinges = columns.shape, len(knots)
    features = np.empty(((1 + hinges + len(SPANS)) * width, rows))
    for j in range(width):
        value, fast, slow = last[j], averages[0, j], averages[1, j]
        for t in range(rows):
            if math.isfinite(columns[j, t]):
                if math.isnan(value):
                    fast = slow = columns[j, t]
                value = columns[j, t]
            fast, slow = fast + _FAST * (value - fast), slow + _SLOW * (value - slow)
            unseen = math.isnan(value)
            features[j, t] = mean[j] if unseen else value
            features[(1 + hinges) * width + j, t] = mean[j] if unseen else fast
            features[(2 + hinges) * width + j, t] = mean[j] if unseen else slow
        last[j], averages[0, j], averages[1, j] = value, fast, slow
        for index in range(hinges):
            values, hinge = features[j], features[(1 + index) * width + j]
            top, knot = high[j], knots[index, j]
            for t in range(rows):
                hinge[t] = max(min(values[t], top) - knot, 0.0)
    return features
