"""The signals watched for each column.

Its level; its residual, the part that the other columns don't explain; the roughness of each,
which is the size of an autoregression's prediction error, 1 on average when healthy; and for a
smooth column its jump, the distance from its own recent mean.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled
from models.columns import column_mean, column_sd, resolution
from models.plant.relations import Relations
from models.state import Saved

LEVEL, RESIDUAL, ROUGHNESS, RESIDUAL_ROUGHNESS, JUMP = range(5)

MIN_VALUES = 20
"""A column with fewer in the baseline is not watched."""

_MOVED = 2.0  # the level of a column that was constant, while it has any other value
_ORDER = 6
# Rows of the memory, after the past values. A step moves those and _MEAN with it, but not _RECENT.
_MEAN, _RECENT, _CALM, _ERROR, _ABSENT = range(_ORDER, _ORDER + 5)
_FOLLOW = 0.1  # the autoregression works about a moving mean, so a shift in level is not rough
_LONE_ERROR = 6.0  # one this large after calm rows is a spike or a step, not roughness
_CALM_ROWS = 8
_WITHHELD = -1.0
_LOST_TRACK = 8  # missing rows after which the past says nothing
_ROUGHEST = 4.0
_SMOOTH = 0.5  # prediction error over standard deviation
_HEAVY = 0.002  # share of errors at the roughest; Gaussian ones give 0.00006
_RIDGE = 1e-3


@dataclass
class Signals(Saved, key="Signals"):
    """Turns rows into signals. Signal i is of `kinds[i]` and belongs to `columns[i]`."""

    mean: Floats
    sd: Floats  # inf for a column that is not watched
    step: Floats  # of quantisation, in units of `sd`
    constant: Bools
    relations: Relations
    tails: Floats = field(init=False)  # by column: 0 for Gaussian shocks, up to 1 for heavy ones
    _smooth: Ints = field(init=False)
    _weights: Floats = field(init=False)
    _error_sd: Floats = field(init=False)
    _usual_error: Floats = field(init=False)
    _memory: Floats = field(init=False)

    @classmethod
    def learn(cls, rows: Floats) -> Signals:
        sd, watched = column_sd(rows), np.isfinite(rows).sum(axis=0) >= MIN_VALUES
        constant = watched & (sd == 0)
        mean = np.where(constant, np.nan_to_num(np.fmax.reduce(rows)), column_mean(rows))
        sd = np.where(watched, np.where(constant, 1.0, sd), np.inf)
        z = (rows - mean) / sd
        signals = cls(mean, sd, resolution(z), constant, Relations.learn(z))
        signals._fit_autoregressions(rows)
        return signals

    @property
    def columns(self) -> Ints:
        series = np.concatenate([np.arange(len(self.mean)), self.relations.explained])
        return np.concatenate([series, series, self._smooth])

    @property
    def kinds(self) -> Ints:
        counts = [len(self.mean), len(self.relations.explained)]
        return np.repeat(np.arange(5), [*counts, *counts, len(self._smooth)])

    def standard(self, rows: Floats) -> Floats:
        """Each column's level."""
        return _standard(rows, self.mean, self.sd, self.constant)

    def update(self, rows: Floats) -> Floats:
        """The signals of the next rows; NaN where a value is missing or a lone spike."""
        return self._signals(rows, self._memory)

    def afresh(self, rows: Floats) -> Floats:
        """The signals of any consecutive rows, leaving the stream's state alone."""
        return self._signals(rows, self._blank_memory())

    def resume(self) -> None:
        """The next row doesn't follow on from the last."""
        self._memory = self._blank_memory()

    def _signals(self, rows: Floats, memory: Floats) -> Floats:
        series, trust = self.relations.extend(self.standard(rows))
        return _signals(
            series,
            trust,
            self._weights,
            self._error_sd,
            self._usual_error,
            self._smooth,
            bool(self.tails.mean() > 0.5),
            memory,
        )

    def _blank_memory(self) -> Floats:
        memory = np.zeros((_ABSENT + 1, len(self._error_sd)))
        memory[_ABSENT] = _LOST_TRACK
        return memory

    def _fit_autoregressions(self, rows: Floats) -> None:
        series, _ = self.relations.extend(self.standard(rows))
        fits = [_autoregression(column[np.isfinite(column)]) for column in series.T]
        self._weights = np.array([weights for weights, _ in fits]).T.copy()
        least = np.concatenate([self.step / 2, np.zeros(len(self.relations.explained))])
        self._error_sd = np.maximum([sd for _, sd in fits], np.maximum(least, 1e-3))
        self._error_sd[np.flatnonzero(self.constant)] = np.inf
        self._smooth = np.flatnonzero(self._error_sd[: len(self.mean)] < _SMOOTH)
        self._usual_error, self.tails = np.ones(len(fits)), np.zeros(len(self.mean))
        errors = slice(len(fits), 2 * len(fits))
        self.tails = _tails(self.afresh(rows)[:, errors][:, : len(self.mean)], self.step == 0)
        self._usual_error = np.maximum(column_mean(self.afresh(rows)[:, errors]), 0.5)
        self.resume()


def _tails(errors: Floats, continuous: Bools) -> Floats:
    """Shocks are too rare to count for one column in a short baseline, so the others weigh in."""
    shocks, rows = (errors >= _ROUGHEST).sum(axis=0), np.isfinite(errors).sum(axis=0)
    pooled = shocks[continuous].sum() / max(rows[continuous].sum(), 1)  # held values jump anyway
    return np.minimum((shocks + 2000 * pooled) / (rows + 2000) / _HEAVY, 1)


def _autoregression(series: Floats) -> tuple[Floats, float]:
    """Weights for the last values, newest first, and the spread of the prediction error."""
    if len(series) < MIN_VALUES or not np.ptp(series):
        return np.zeros(_ORDER), 1.0
    lagged = np.lib.stride_tricks.sliding_window_view(series, _ORDER + 1)
    lagged = lagged - smoothed(series, _FOLLOW)[_ORDER - 1 : -1, None]
    past, now = lagged[:, -2::-1], lagged[:, -1]
    ridge = (_RIDGE * now @ now + 1e-9) * np.eye(_ORDER)
    weights: Floats = np.asarray(np.linalg.solve(past.T @ past + ridge, past.T @ now))
    overfit = (len(now) + _ORDER) / (len(now) - _ORDER)  # errors on new rows exceed fitted ones
    return weights, float(np.std(now - past @ weights) * np.sqrt(overfit))


@compiled
def smoothed(series: Floats, gain: float) -> Floats:
    """An exponential average that starts at the first value."""
    means = series.copy()
    for t in range(1, len(series)):
        means[t] = means[t - 1] + gain * (series[t] - means[t - 1])
    return means


@compiled
def _standard(rows: Floats, mean: Floats, sd: Floats, constant: Bools) -> Floats:
    z = np.empty(rows.shape)
    for t in range(len(rows)):
        for j in range(len(mean)):
            value = (rows[t, j] - mean[j]) / sd[j]
            z[t, j] = _MOVED if constant[j] & (abs(value) > 0) else value
    return z


@compiled
def _signals(
    series: Floats, trust: Floats, weights: Floats, error_sd: Floats, usual: Floats, smooth: Ints,
    shocks: bool, memory: Floats,
) -> Floats:  # fmt: skip
    width = series.shape[1]
    signals = np.empty((len(series), 2 * width + len(smooth)))
    expected, values, sizes = np.empty(width), np.empty(width), np.empty(width)
    calm, errors, absent = memory[_CALM], memory[_ERROR], memory[_ABSENT]
    for t in range(len(series)):
        _predict(memory, weights, expected)
        for j in range(width):
            values[j] = series[t, j]
            sizes[j] = abs(values[j] - expected[j]) / error_sd[j]
        row = signals[t]
        for j in range(width):
            if sizes[j] <= _LONE_ERROR and not absent[j]:
                calm[j] += 1
            else:
                values[j], sizes[j] = _unusual(
                    memory, j, values[j], expected[j], sizes[j], error_sd[j] < _SMOOTH
                )
        for j in range(width):
            row[j] = values[j] * trust[t, j]
        for j in range(width if shocks else 0):
            # What a shock leaves behind changes slowly, and noise does not.
            error = values[j] - expected[j]
            change = abs(error - errors[j]) / error_sd[j]
            sizes[j], errors[j] = (change if change < sizes[j] else sizes[j]), error
        for j in range(width):
            row[width + j] = (_ROUGHEST if sizes[j] > _ROUGHEST else sizes[j]) / usual[j]
        for k in range(len(smooth)):
            row[2 * width + k] = values[smooth[k]] - memory[_RECENT, smooth[k]]
        _remember(memory, values, expected)
    return signals


@compiled
def _predict(memory: Floats, weights: Floats, expected: Floats) -> None:
    mean = memory[_MEAN]
    for j in range(len(expected)):
        total = mean[j]
        for lag in range(_ORDER):
            total += weights[lag, j] * (memory[lag, j] - mean[j])
        expected[j] = total


@compiled
def _remember(memory: Floats, values: Floats, expected: Floats) -> None:
    """The prediction stands in for a missing value."""
    for lag in range(_ORDER - 1, 0, -1):
        older, newer = memory[lag], memory[lag - 1]
        for j in range(len(values)):
            older[j] = newer[j]
    newest = memory[0]
    for j in range(len(values)):
        newest[j] = expected[j] if np.isnan(values[j]) else values[j]
    for mean in (memory[_MEAN], memory[_RECENT]):
        for j in range(len(values)):
            mean[j] += _FOLLOW * (newest[j] - mean[j])


@compiled
def _unusual(
    memory: Floats, j: int, value: float, expected: float, size: float, smooth: bool
) -> tuple[float, float]:
    """The value and error to use where one is missing or surprising, or has just been."""
    calm, absent = memory[_CALM, j], memory[_ABSENT, j]
    if np.isnan(value):
        memory[_ABSENT, j] += 1
        if absent >= _LOST_TRACK:
            memory[:_CALM, j] = 0.0  # predictions from predictions could grow without end
        return np.nan, np.nan
    memory[_ABSENT, j] = 0
    if absent >= _LOST_TRACK:
        memory[:_CALM, j], memory[_CALM, j] = value, _CALM_ROWS
        return value, np.nan
    if calm == _WITHHELD:
        memory[_CALM, j] = 0
        if smooth and size > _LONE_ERROR / 2:  # a step: it shows in the level and the jump
            for past in range(_RECENT):
                memory[past, j] += value - expected
            return value, np.nan
    elif size > _LONE_ERROR:
        memory[_CALM, j] = 0
        if calm >= _CALM_ROWS:  # the next value will tell a spike from a step
            memory[_CALM, j], memory[_ABSENT, j] = _WITHHELD, 1
            return np.nan, np.nan
    return value, size
