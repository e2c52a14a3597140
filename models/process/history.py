"""The latest rows of every signal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled, twice
from models.process.healthy_rows import Rows
from models.ring import Ring
from models.state import Saved


@dataclass
class History(Saved, key="process.history"):
    """Rows count from the first one after the baseline, so the baseline's are negative.

    Signals are missing while the machine stands. Its levels are kept then too, for the lags.
    """

    signals: Ring  # in single precision
    modes: Ring
    running: Ring
    row: int  # the next one
    calm_from: Ints  # by signal: earlier rows hold a departure that is over, or a break in the data

    @classmethod
    def of(cls, signals: Floats, rows: Rows, size: int) -> History:
        width = signals.shape[1]
        history = cls(
            Ring(np.zeros((size, width), np.float32)), Ring(np.zeros(size, np.int8)),
            Ring(np.zeros(size, bool)), -len(signals), np.full(width, -len(signals)),
        )  # fmt: skip
        history.extend(signals, rows)
        return history

    @property
    def oldest(self) -> int:
        return self.row - self.signals.count + self.signals.oldest

    def extend(self, signals: Floats, rows: Rows) -> None:
        if not rows.running.all():
            signals, stopped = signals.copy(), ~rows.running
            signals[stopped] = twice(rows.levels[stopped])
        self.signals.extend(signals)
        self.modes.extend(rows.modes)
        self.running.extend(rows.running)
        self.row += len(signals)

    def rewrite(self, signals: list[int], values: Floats) -> None:
        """Replace these signals on all the rows held."""
        ring = self.signals
        ring.slots[np.arange(ring.oldest, ring.count)[:, None] % len(ring.slots), signals] = values

    def rows(self, bias: Floats, first: int | None = None, end: int | None = None) -> Rows:
        """The tags' levels less their `bias`, as the models are given them."""
        offset = self.signals.count - self.row
        span = (
            offset + (self.oldest if first is None else first),
            None if end is None else offset + end,
        )
        levels = self.signals.since(*span)[:, : len(bias)] - bias
        return Rows(levels, self.modes.since(*span).astype(np.int64), self.running.since(*span))

    def since(self, row: int, most: int = 2**62) -> Floats:
        """All signals from `row` on, or from the oldest row held; at `most` so many rows."""
        held = self.row - max(row, self.oldest)
        first = self.signals.count - held
        return _rows(self.signals.slots, self.running.slots, first, min(held, most))

    def modes_since(self, row: int) -> Ints:
        return self.modes.since(self.modes.count - self.row + row).astype(np.int64)

    def series(self, signal: int, row: int) -> Floats:
        """One signal from `row` on, or from the oldest row held, with NaN only if it has no value.

        The next value stands in for a missing one: in hindsight, the withheld first row of a step
        belongs with those after it.
        """
        return _filled(self.known(signal, row))

    def known(self, signal: int, row: int) -> Floats:
        """One signal from `row` on, with its holes."""
        count, end = self.row - max(row, self.oldest), self.signals.count
        return _column(self.signals.slots, self.running.slots, end, count, signal)

    def recent(self, signal: int, count: int) -> tuple[float, float]:
        """The mean and variance of the known values among the last ones."""
        return _moments(self.known(signal, self.row - count))


@compiled
def _rows(slots: Floats, running: Bools, first: int, count: int) -> Floats:
    rows = np.empty((max(count, 0), slots.shape[1]))
    for t in range(count):
        slot = (first + t) % len(slots)
        gap = 0.0 if running[slot] else np.nan
        for j in range(rows.shape[1]):
            rows[t, j] = slots[slot, j] + gap
    return rows


@compiled
def _column(slots: Floats, running: Bools, end: int, count: int, signal: int) -> Floats:
    series = np.empty(max(count, 0))
    for t in range(count):
        slot = (end - count + t) % len(slots)
        series[t] = slots[slot, signal] if running[slot] else np.nan
    return series


@compiled
def _filled(series: Floats) -> Floats:
    count = len(series)
    for t in range(1, count):  # the last value known stands in through a long hole
        if np.isnan(series[t]) and (t == count - 1 or np.isnan(series[t + 1])):
            series[t] = series[t - 1]
    for t in range(count - 2, -1, -1):
        if np.isnan(series[t]):
            series[t] = series[t + 1]
    return series


@compiled
def _moments(series: Floats) -> tuple[float, float]:
    known, mean, squares = 0.0, 0.0, 0.0
    for value in series:
        if not np.isnan(value):
            known, step = known + 1, value - mean
            mean += step / known
            squares += step * (value - mean)
    return (mean, squares / known) if known else (np.nan, np.nan)
