"""Recovers the points that a historian stored from the rows that it filled in between them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from models.arrays import Floats, Ints, compiled

_FLOAT_ERROR = 1e-14  # of a column's largest value
_SAMPLE = 4096  # bends that the rounding is read from
_COMMON = 0.15  # the least share of one size among them; Gaussian noise reaches 0.05
_STRAY = 2.0  # rounding steps off a line: values are often rounded twice, in binary and in decimal
_CLEAR_RISE = 10.0  # times that, so that a quantised tag's stairs are no line; set on the oil wells
_FEWEST_FLICKERS = 8  # of one size; fewer can be alike by chance
_FEWEST_HOLDS = 8


class StoredPoints(NamedTuple):
    """The usual rows, and the usual move, from one stored point to the next."""

    interval: float
    move: float


def float_error(values: Floats) -> float:
    """Differences up to this size come from arithmetic, not from the plant."""
    return _FLOAT_ERROR * float(max(values.max(), -values.min()))


def interpolation(values: Floats) -> StoredPoints | None:
    """Of a series without missing values, if it does most of its moving along straight lines.

    Compression spaces the points unevenly, so the usual line is the one that the median row is on.
    """
    moves, error = np.diff(values), float_error(values)
    tolerance = _STRAY * _rounding(moves, error) + error
    corners = _corners(values, tolerance)
    rows, rises = np.diff(corners), np.abs(np.diff(values[corners]))
    travel = np.add.reduceat(np.abs(moves), corners[:-1])  # above the rise where noise flickers
    straight = (rows > 1) & (rises > _CLEAR_RISE * tolerance) & (travel < 1.1 * rises)
    # One jump can outweigh all the lines, and slow creep can outlast them, so either count serves.
    moving = np.add.reduceat(np.abs(moves) > error, corners[:-1], dtype=np.int64)
    by_rows = moving[straight].sum() > moving.sum() / 2
    if not (by_rows or rises[straight].sum() > travel.sum() / 2):
        return None
    lines = rises > tolerance
    rows, rises = rows[lines], rises[lines]
    return StoredPoints(_weighted_median(rows, rows), _weighted_median(rises, rows))


def sample_and_hold(values: Floats, step: float) -> StoredPoints | None:
    """Of a series that repeats each stored value until the next; `step` parts its nearest levels.

    A quantised tag repeats too, but it moves at any row, and mostly to the next level.
    """
    changes = np.flatnonzero(values[1:] != values[:-1])
    rows = np.diff(changes)
    if len(rows) < _FEWEST_HOLDS or (rows > 1).mean() < 0.6:
        return None
    move = float(np.median(np.abs(values[changes + 1] - values[changes])))
    scan = int(np.quantile(rows, 0.1, method="lower"))
    if scan > 1 and (rows % scan == 0).mean() > 0.9:
        return StoredPoints(scan, move)
    return StoredPoints(float(np.median(rows)), move) if move > 4.5 * step else None


def _rounding(moves: Floats, error: float) -> float:
    """The step that values were rounded to, which makes a line's slope flicker; or 0."""
    bends = np.diff(moves)
    bends = bends[np.abs(bends) > error]
    flickers = np.abs(bends[1:][(bends[1:] > 0) != (bends[:-1] > 0)])
    sizes = np.sort(flickers[:: len(flickers) // _SAMPLE + 1])
    alike = np.searchsorted(sizes, 1.1 * sizes) - np.arange(len(sizes))
    common = sizes[alike >= max(_COMMON * len(sizes), _FEWEST_FLICKERS)]
    return float(common[0]) if len(common) else 0.0


def _weighted_median(values: Floats | Ints, weights: Ints) -> float:
    order = np.argsort(values)
    total = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(total, total[-1] / 2)]])


@compiled
def _corners(values: Floats, tolerance: float) -> Ints:
    """The ends of lines that pass within `tolerance` of every row, as a swinging door cuts them."""
    corners = np.zeros(len(values), np.int64)
    count, start, low, high = 1, 0, -np.inf, np.inf
    for row in range(1, len(values)):
        if not low <= (values[row] - values[start]) / (row - start) <= high:
            start, low, high = row - 1, -np.inf, np.inf
            corners[count] = start
            count += 1
        rise = values[row] - values[start]
        low = max(low, (rise - tolerance) / (row - start))
        high = min(high, (rise + tolerance) / (row - start))
    corners[count] = len(values) - 1
    return corners[: count + 1]
