"""Quantiles of many series with missing values, by selection and not by sorting."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from models.arrays import Bools, Floats, compiled, contiguous


def column_quantiles(values: Floats, shares: Sequence[float], rows: Bools | None = None) -> Floats:
    """Of the finite values, by share and column; NaN for a column with none. Shares must rise.

    Only the marked `rows` count, if any are given.

    >>> column_quantiles(np.array([[4.0], [np.nan], [1.0], [2.0]]), [0.25, 1]).tolist()
    [[1.5], [4.0]]
    """
    rows = np.ones(len(values), bool) if rows is None else np.ascontiguousarray(rows)
    return _quantiles(contiguous(values.T), np.array(shares, np.float64), rows)


@compiled
def _quantiles(series: Floats, shares: Floats, rows: Bools) -> Floats:
    result, known = np.full((len(shares), len(series)), np.nan), np.empty(series.shape[1])
    for j in range(len(series)):
        count, settled = 0, 0
        for t in range(len(rows)):
            known[np.uint64(count)] = series[j, t]
            count += rows[t] & (abs(series[j, t]) < np.inf)
        for i in range(len(shares) if count else 0):
            place = shares[i] * (count - 1)
            rank = int(place)
            end = _select(known, settled, count, rank)
            low, high = known[rank], known[min(rank + 1, count - 1)]
            for value in known[rank + 1 : end]:
                high = min(high, value)
            result[i, j], settled = low + (high - low) * (place - rank), rank
    return result


@compiled
def ranked(values: Floats, count: int, rank: int) -> float:
    """The value of this rank among the first `count`, which are finite and may be reordered."""
    _select(values, 0, count, rank)
    return values[rank]


@compiled
def _select(values: Floats, first: int, end: int, rank: int) -> int:
    """Quickselect. Gives a place before which the value of the next rank lies."""
    beyond = end
    while True:
        a, b, c = values[first], values[(first + end) // 2], values[end - 1]
        pivot, near = max(min(a, b), min(max(a, b), c)), (end - first) // 8
        if not first + near <= rank < end - near:  # a rank near an end is reached sooner from there
            pivot = min(a, b, c) if rank < first + near else max(a, b, c)
        below = first + _partition(values[first:end], pivot)
        if rank < below:
            beyond, end = end, below
        elif below > first:
            first = below
        else:  # the pivot is the least, and may have many equals
            first += _partition(values[first:end], np.nextafter(pivot, np.inf))
            if rank < first:
                return beyond


@compiled
def _partition(values: Floats, pivot: float) -> int:
    """Move the values below the pivot to the front, with no branch to mispredict."""
    below = np.uint64(0)
    for t in range(len(values)):
        value = values[t]
        values[t] = values[below]
        values[below] = value
        below += np.uint64(value < pivot)
    return np.int64(below)  # type: ignore[return-value]
