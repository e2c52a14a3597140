"""Expected values: turns rows into signals, and keeps what is normal for each signal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled
from models.process.conversion import Conversion
from models.process.healthy_rows import Rows
from models.process.load import LoadRoles
from models.process.modes import ModeNormalizer
from models.process.reference import Reference
from models.process.regression import Regression
from models.process.stops import Stops
from models.state import Saved


@dataclass
class ExpectedValues(Saved, key="process.expected"):
    """A tag has two signals, both in its healthy standard deviations.

    Its level is its distance from the centre of the operating mode, and its residual the part of
    that which other tags don't explain. All levels come first, then all residuals.
    """

    conversion: Conversion
    stops: Stops
    normalizer: ModeNormalizer
    regression: Regression
    reference: Reference
    bias: Floats  # by tag: the accepted part of its residual, which other tags are not shown
    accepted: Floats  # by signal: how far accepted alarms have moved the normal from the original
    unremarked: Floats  # and how far accepted notices have since
    biased_from: int = -(2**62)  # the row from which `bias` holds

    @property
    def width(self) -> int:
        return len(self.bias)

    @property
    def load(self) -> LoadRoles:
        return self.regression.load

    def prepare(self, values: Floats) -> tuple[Rows, Floats]:
        """The next rows, and their terms of the regression."""
        values = self.conversion.apply(values)
        rows = Rows(*self.normalizer.apply(values), self.stops.apply(values))
        return rows, self.expand(rows)

    def expand(self, rows: Rows) -> Floats:
        return self.regression.expand(self._unbiased(rows))

    def signals(self, rows: Rows, terms: Floats) -> Floats:
        residuals = self.regression.residuals(self._unbiased(rows), terms)
        return _side_by_side(rows.levels, residuals.T, rows.running)

    def readings(self, tag: int, levels: Floats, modes: Ints) -> Floats:
        """Levels in the tag's own unit."""
        return self.normalizer.centres[modes, tag] + self.normalizer.scale[tag] * levels

    def all_readings(self, rows: Rows) -> Floats:
        """Rows as the models are given them, back in the tags' own units."""
        return self.normalizer.centres[rows.modes] + self.normalizer.scale * (
            rows.levels + self.bias
        )

    def accept(self, signal: int, shift: float, alarmed: bool) -> None:
        """Move a signal's normal, and remember where it was."""
        if signal < self.width:
            self.reference.shift(signal, shift)
        else:
            self.bias[signal - self.width] += shift
        if alarmed:
            self.accepted[signal] += shift + self.unremarked[signal]
            self.unremarked[signal] = 0.0
        else:
            self.unremarked[signal] += shift

    def _unbiased(self, rows: Rows) -> Floats:
        """The levels as the regression is given them, and laid out as it likes them."""
        return _by_tag(rows.levels, self.bias).T


@compiled
def _by_tag(levels: Floats, bias: Floats) -> Floats:
    columns = np.empty((len(bias), len(levels)))
    for j in range(len(bias)):
        offset = bias[j]
        for t in range(len(levels)):
            columns[j, t] = levels[t, j] - offset
    return columns


@compiled
def _side_by_side(levels: Floats, residuals: Floats, running: Bools) -> Floats:
    """The residuals are by tag and row. Signals are missing while the machine stands."""
    count, width = levels.shape
    signals = np.empty((count, 2 * width))
    for t in range(count):
        gap, own, apart = 0.0 if running[t] else np.nan, signals[t, :width], signals[t, width:]
        for j in range(width):
            own[j] = levels[t, j] + gap
        for j in range(width):
            apart[j] = residuals[j, t] + gap
    return signals
