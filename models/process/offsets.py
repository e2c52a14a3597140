"""Finds the offsets of several tags at once, since each one's moves the others' residuals too."""

from __future__ import annotations

import numpy as np

from models.arrays import Bools, Floats
from models.columns import known_mean
from models.process.departures import REVIEW
from models.process.stages import Stages

_RIDGE = 0.02  # of a tag's own weight: where the residuals can't tell tags apart, they share
_SETTLING_ROWS = 64
_ROUNDS = 3  # since the models bend


def fit_offsets(stages: Stages, tags: list[int], rows: int) -> Floats:
    """Change these tags' biases so that the last rows' residuals vanish. Gives the changes."""
    expected, history, width = stages.expected, stages.history, stages.expected.width
    regression, before = expected.regression, expected.bias.copy()
    sd = np.maximum(expected.reference.sd[width:] * regression.inflation, 1e-9)
    normal = (expected.reference.level + stages.departures.offset)[width:]
    effects = np.array([regression.effect([tag]) / sd for tag in tags]).reshape(-1, width).T
    for _ in range(_ROUNDS):
        seen = history.rows(expected.bias)
        away = (known_mean(seen.masked(regression.afresh(seen.levels))[-rows:]) - normal) / sd
        known = effects[np.isfinite(away)]
        square = known.T @ known + np.diag(_RIDGE / sd[tags] ** 2)
        expected.bias[tags] += np.linalg.solve(square, known.T @ away[np.isfinite(away)])
    apply_bias(stages)
    return expected.bias - before


def borrow(stages: Stages) -> None:
    """Until the offsets are known only sudden changes count, once the lags have settled."""
    regression = stages.expected.regression
    if regression.load.swings.sum() > 1:
        regression.features, stages.borrowed = regression.features.restarted(), True
        stages.departures.paused[:, stages.expected.width :] = _SETTLING_ROWS
        stages.set_limits()


def learn_sister(stages: Stages) -> Floats:
    """Take what sets the rows so far apart from a borrowed baseline for this machine's offsets.

    One tag that is off alone is a fault, and no sign of another machine. Gives the offsets.
    """
    expected, history, width = stages.expected, stages.history, stages.expected.width
    rows, reference = history.row, expected.reference
    calm = ~stages.departures.marked("major").reshape(2, -1).any(axis=0)
    explained = calm & (expected.regression.unexplained > 0)
    steady = calm & ~expected.load.swings
    levels = np.nan_to_num(known_mean(history.since(0)) - reference.level)[:width] * steady
    levels *= np.abs(levels) > 2 * reference.sd[:width]
    offsets = np.zeros(width)
    if _tags_apart(stages, explained, rows) + np.count_nonzero(levels) > 1:
        offsets = fit_offsets(stages, np.flatnonzero(explained).tolist(), rows)
    else:
        levels[:] = 0.0
    for tag in np.flatnonzero(levels).tolist():
        reference.shift(tag, levels[tag])
        stages.departures.measure_from(tag, reference.level[tag], stages.snapshot)
    stages.catch_up()
    history.calm_from[:], expected.biased_from, stages.borrowed = 0, 0, False
    stages.healthy.biases = [expected.bias.copy() for _ in stages.healthy.biases]
    stages.set_limits()
    stages.apply_departures()
    return np.where(explained, offsets, levels)


def _tags_apart(stages: Stages, tags: Bools, rows: int) -> int:
    """Whether no tag, one or two and more have to be off, to account for the residuals."""
    expected, width = stages.expected, stages.expected.width
    means = known_mean(stages.history.since(stages.history.row - rows)) - expected.reference.level
    least = np.maximum(stages.least[1], expected.reference.sd)[width:] + 1e-9
    away = np.nan_to_num(means[width:]) * tags / least
    if np.abs(away).max() < 1:
        return 0
    for tag in np.flatnonzero(tags).tolist():
        twins = model.twins.tolist() if (model := expected.regression.usual[tag]) else []
        for together in ([tag], [tag, *twins]):
            effect = expected.regression.effect(together) * tags / least
            if np.abs(away - effect * (away @ effect) / (effect @ effect)).max() < 1:
                return 1
    return 2


def apply_bias(stages: Stages) -> None:
    """Compute the residuals again, and measure each from where it now stands."""
    expected, history = stages.expected, stages.history
    signals = list(range(expected.width, 2 * expected.width))
    history.rewrite(signals, expected.regression.afresh(history.rows(expected.bias).levels))
    for signal in signals:
        stages.departures.measure_from(
            signal, history.recent(signal, 2 * REVIEW)[0], stages.snapshot
        )
