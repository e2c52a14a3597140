"""Where in a series a change began, and how large it is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.process import tuning
from models.process.scores import LINE, ROUGHNESS, Chart
from models.process.spectrum import envelope, strongest_line


@dataclass(frozen=True)
class Shift:
    """A change that lasts to the end of a series, in its level or in its spread."""

    rows: int  # since the onset, that row included
    before: float
    after: float
    ramp: bool = False
    in_view: bool = True  # the series shows how it began

    @property
    def size(self) -> float:
        return self.after - self.before


def likeliest_onset(series: Floats, sign: float, level: float | None = None) -> tuple[int, bool]:
    """The start of the step or ramp that fits best by least squares, and whether it is a ramp.

    `sign` is its direction, or 0 for either. `level` is the one before it, if that is known.
    """
    count = len(series)
    rows = np.arange(1.0, count + 1)  # since each possible onset
    step = np.cumsum((series - (series.mean() if level is None else level))[::-1])
    fitted = np.array([step, np.cumsum(step)])
    sums = np.array([rows, rows * (rows + 1) / 2])
    norms = np.array([rows, rows * (rows + 1) * (2 * rows + 1) / 6])
    if level is None:
        fitted, norms = fitted[:, :-1], (norms - sums**2 / count)[:, :-1]
    if not fitted.size:
        return 0, False
    gains = (fitted * sign if sign else np.abs(fitted)) / np.sqrt(norms)
    ramp = bool(gains[1].max() > 1.02 * gains[0].max())  # a ramp of a row or two is a step
    best = gains[int(ramp)]
    return count - 1 - int((best / (np.abs(best).max() or 1)).round(7).argmax()), ramp


def reach(chart: Chart) -> int:
    """How far back a chart's change can have begun, with rows to spare before it."""
    return 24 * chart.span + 16 if chart.sudden else 4 * chart.span + 256


def level_shift(series: Floats, chart: Chart, sign: float, centre: float) -> Shift:
    """A sudden one is measured from the rows just before it, a lasting one from `centre`."""
    onset, ramp = likeliest_onset(series, sign, None if chart.sudden else centre)
    rows = len(series) - onset
    if chart.sudden and onset:
        centre = float(series[max(onset - max(16, 6 * chart.span), 0) : onset].mean())
    latest = min(max(rows // 3, 1) if ramp else rows, chart.span if chart.sudden or ramp else rows)
    return Shift(rows, centre, float(series[-latest:].mean()), ramp, chart.sudden or onset >= 16)


def spread_shift(series: Floats, chart: Chart) -> Shift:
    if chart.measure == ROUGHNESS:
        activity = np.abs(np.diff(series, prepend=series[0]))
    elif chart.measure == LINE:
        activity = envelope(series, strongest_line(series[-chart.span :])[0])
    else:
        activity = np.abs(series - np.median(series))
    activity = np.minimum(activity, np.quantile(activity[-chart.span :], 0.95) or np.inf)
    steps = np.cumsum((activity - activity.mean())[::-1])[:-1]
    rows = np.arange(1, len(series))
    gains = steps / np.sqrt(rows * (len(series) - rows))
    gains = gains if chart.measure in (ROUGHNESS, LINE) else np.abs(gains)
    since = 8 + int((gains[7:-7] / (np.abs(gains).max() or 1)).round(7).argmax())
    return Shift(
        since, spread(series[:-since], chart.measure), spread(series[-since:], chart.measure)
    )


def spread(series: Floats, measure: int) -> float:
    """A standard deviation. For roughness it is of the fast part, which no step or ramp raises."""
    if measure != ROUGHNESS or len(series) < 3:
        return float(series.std())
    moves = np.abs(np.diff(series) - np.median(np.diff(series)))
    return float(np.minimum(moves, 2 * np.quantile(moves, 0.75)).mean() / 1.12)


def stands_out(series: Floats, shift: Shift, span: int, margin: float) -> bool:
    """Whether a shift at the end of a series is unlike the moves that the series made before it."""
    earlier = series[: -shift.rows]
    if len(earlier) < max(tuning.JOIN_ROWS // 2, shift.rows // 4):
        return False
    low, high = earlier.min(), earlier.max()
    clear = max(min(shift.after - high, shift.size), min(low - shift.after, -shift.size))
    if clear > high - low and span <= 4 and not shift.ramp:
        return True  # it has leapt clear of all that it did, by as much again
    span = max(min(span, shift.rows, len(earlier) // 4), 1)
    sums = np.cumsum(np.concatenate([[0.0], earlier - earlier[0]]))
    means = (sums[span:] - sums[:-span]) / span
    lag = min(shift.rows + span, len(means) // 2)
    moves = means[lag:] - means[:-lag]
    largest, usual, trend = tuning.STANDS_OUT
    shorter = [
        means[rows:] - means[:-rows] for rows in {min(span, lag), lag // 3 + 1, lag // 2 + 1}
    ]
    own = max(max(largest * np.abs(one).max(), usual * one.std()) for one in (moves, *shorter))
    return bool(
        abs(shift.size) > margin * own + trend * abs(moves.mean()) * (shift.rows + span) / lag
    )


def added_spread(before: float, after: float) -> float:
    """Twice the standard deviation that a change of spread adds, to compare with a shift."""
    return float(2 * np.sqrt(abs(after**2 - before**2)))
