"""The latest rows of every signal."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled, contiguous
from models.process.healthy_rows import Rows
from models.process.scores import HOP, WINDOW, Window
from models.ring import Ring
from models.state import Saved

_WILDEST = 30.0  # standard deviations; one bad reading is no change in a window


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
        """Take the `signals` of as many of the first `rows`."""
        _extend(
            self.signals.slots, self.modes.slots, self.running.slots, self.signals.count,
            contiguous(signals), contiguous(rows.levels), rows.modes, rows.running,
        )  # fmt: skip
        for ring in (self.signals, self.modes, self.running):
            ring.count += len(signals)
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

    def since(self, row: int, most: int = 2**62, signals: Ints | None = None) -> Floats:
        """Some `signals` or all, from `row` on or from the oldest held; at `most` so many rows."""
        chosen = np.arange(len(self.calm_from)) if signals is None else signals
        return _gathered(*self._stretch(row, most), chosen)

    def hop_means(self, row: int) -> tuple[Floats, Floats]:
        """By signal, the mean and the count of the known values in the hop from `row` on."""
        totals = _means(*self._stretch(row, HOP))
        return totals[0], totals[1]

    def window(self, row: int, centre: Floats, swings: Bools, suspects: Bools) -> Window:
        """The window from `row` on, without the rows in which a tag was not calm.

        That leaves a tag's residual, unless its level `swings`.
        """
        signals = _departures(*self._stretch(row, WINDOW), centre)
        _blank(signals, row, self.calm_from, swings)
        return Window(signals, self.modes_since(row, WINDOW), suspects)

    def modes_since(self, row: int, most: int = 2**62) -> Ints:
        _, _, first, count = self._stretch(row, most)
        return self.modes.since(first, first + count).astype(np.int64)

    def series(self, signal: int, row: int) -> Floats:
        """One signal from `row` on, or from the oldest row held, with NaN only if it has no value.

        The next value stands in for a missing one: in hindsight, the withheld first row of a step
        belongs with those after it.
        """
        return _filled(self.known(signal, row))

    def known(self, signal: int, row: int) -> Floats:
        """One signal from `row` on, with its holes."""
        return self.since(row, signals=np.array([signal]))[:, 0]

    def recent(self, signal: int, count: int) -> tuple[float, float]:
        """The mean and variance of the known values among the last ones."""
        return _moments(self.known(signal, self.row - count))

    def _stretch(self, row: int, most: int) -> tuple[Floats, Bools, int, int]:
        """For a compiled loop: the slots, the place of the first of these rows, and their count."""
        slots, end = self.signals.slots, self.signals.count
        held = max(min(self.row - row, end, len(slots)), 0)
        return slots, self.running.slots, end - held, min(held, most)


@compiled
def _extend(
    slots: Floats, held_modes: Ints, held_running: Bools, first: int, signals: Floats,
    levels: Floats, modes: Ints, running: Bools,
) -> None:  # fmt: skip
    width = levels.shape[1]
    for t in range(max(len(signals) - len(slots), 0), len(signals)):
        slot = np.uint64((first + t) % len(slots))
        held_modes[slot], held_running[slot] = modes[t], running[t]
        for j in range(signals.shape[1]):
            slots[slot, j] = signals[t, j]
        for j in range(0 if running[t] else width):
            slots[slot, j] = slots[slot, width + j] = levels[t, j]


@compiled
def _gathered(slots: Floats, running: Bools, first: int, count: int, signals: Ints) -> Floats:
    rows, slot = np.empty((count, len(signals))), first % len(slots)
    for t in range(count):
        for j, signal in enumerate(signals):
            rows[t, j] = slots[slot, signal] if running[slot] else np.nan
        slot = slot + 1 if slot + 1 < len(slots) else 0
    return rows


@compiled
def _means(slots: Floats, running: Bools, first: int, count: int) -> Floats:
    totals = np.zeros((2, slots.shape[1]))
    for t in range(count):
        slot = np.uint64((first + t) % len(slots))
        for j in range(slots.shape[1] if running[slot] else 0):
            known = abs(slots[slot, j]) < np.inf
            totals[0, j] += slots[slot, j] if known else 0.0
            totals[1, j] += 1.0 if known else 0.0
    for j in range(slots.shape[1]):
        totals[0, j] /= totals[1, j]
    return totals


@compiled
def _departures(slots: Floats, running: Bools, first: int, count: int, centre: Floats) -> Floats:
    rows = np.empty((count, len(centre)))
    for t in range(count):
        slot = np.uint64((first + t) % len(slots))
        gap = 0.0 if running[slot] else np.nan
        for j in range(len(centre)):
            away = slots[slot, j] + gap - centre[j]
            away = _WILDEST if away > _WILDEST else away
            rows[t, j] = -_WILDEST if away < -_WILDEST else away
    return rows


@compiled
def _blank(signals: Floats, row: int, calm_from: Ints, swings: Bools) -> None:
    width = len(swings)
    for tag in range(width):
        calm = max(calm_from[tag], calm_from[width + tag])
        for t in range(min(calm - row, len(signals)) if calm > 0 else 0):
            signals[t, tag] = np.nan
            if swings[tag]:
                signals[t, width + tag] = np.nan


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
