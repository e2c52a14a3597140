"""What the window detectors share: their interface, their result, and the cutting of windows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from models.arrays import Floats, Ints
from models.columns import longest_run
from models.state import Saved

_OUTAGE = 10  # missing values in a row; half of what the sensor checks report


@dataclass(frozen=True)
class Outcome(Saved, key="Outcome"):
    """A statistic and the limit that it has to exceed."""

    name: str
    value: float
    limit: float

    @property
    def ratio(self) -> float:
        return self.value / self.limit


@dataclass(frozen=True)
class Change:
    """A detection on `row`. It compared `before` with `after`, which starts at `onset`."""

    row: int
    onset: int
    outcomes: tuple[Outcome, ...]
    before: Floats
    after: Floats
    response: Floats | None = None  # the filter's, over the rows up to `row`


class ChangeDetector(Protocol):
    def learn(self, baseline: Floats) -> None:
        """Take the healthy rows that precede the stream."""

    def update(self, values: Floats) -> list[Change]:
        """Take the next rows, NaN where missing. Rows count from the first one given here."""


@dataclass
class Windows(Saved, key="Windows"):
    """Cuts a stream into windows that end at fixed positions, whatever the size of its batches."""

    size: int
    hop: int
    rows: int = 0
    recent: Floats = field(default_factory=lambda: np.empty((0, 0)))
    start: int | None = None  # the first row that a window may hold

    def prime(self, earlier: Floats) -> None:
        """Let the first windows reach back into rows that precede the stream."""
        self.recent = earlier[-self.size :].copy()

    def skip_before(self, row: int) -> None:
        """Leave earlier rows out of the next windows, so that a change there is found only once."""
        self.start = row

    def cut(self, values: Floats) -> Iterator[tuple[int, Floats]]:
        """Each complete window that ends in these rows, with the position of its last row.

        Windows are cut as they are asked for, so `skip_before` applies to the rest of this batch.
        """
        joined = np.concatenate([self.recent, values]) if len(self.recent) else values
        origin = self.rows - len(self.recent)
        ends = range((self.rows // self.hop + 1) * self.hop, self.rows + len(values) + 1, self.hop)
        self.rows += len(values)
        self.prime(joined)
        return (
            (end - 1, joined[self._first_row(end) - origin : end - origin])
            for end in ends
            if end - origin >= self.size
        )

    def _first_row(self, end: int) -> int:
        return end - self.size if self.start is None else max(end - self.size, self.start)


def without_outages(window: Floats) -> tuple[Ints, Floats]:
    """The places of the rows that hold any value, and those rows with failed columns all missing.

    A mean can stand in for the odd missing value. Over a stretch it would look like a change.
    """
    places = np.flatnonzero(~np.isnan(window).all(axis=1))
    rows = window[places]
    for column in np.flatnonzero(np.isnan(rows).sum(axis=0) >= _OUTAGE):
        if longest_run(np.isnan(rows[:, column])) >= _OUTAGE:
            rows[:, column] = np.nan
    return places, rows
