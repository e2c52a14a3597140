"""The loops over samples that rolling up and rounding need.

A replay seals its samples on a thread beside detection, which each call to numpy would interrupt.
Import this only where it is used: the compiler is slow to load.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.arrays import Ints, compiled
from models.quantiles import ranked
from monitor.store.quantising import MISSING, ZERO, Singles

_MOST_STEPS = 32_000
_MOVES = 64  # from which a series' usual move is judged
_TINY = float(np.finfo(np.float32).tiny)


@compiled
def fill_buckets(points: NDArray[Any], starts: Ints, ends: Ints, buckets: NDArray[Any]) -> None:
    """The lowest, highest, sum and count of samples, or of finer buckets."""
    coarse = len(points) == 4
    for column in range(points.shape[1]):
        lows, highs = points[0, column], points[1 if coarse else 0, column]
        for bucket in range(len(starts)):
            low, high, total, count = np.inf, -np.inf, 0.0, 0.0
            for t in range(np.uint64(starts[bucket]), np.uint64(ends[bucket])):
                low = lows[t] if lows[t] < low else low
                high = highs[t] if highs[t] > high else high
                if coarse:
                    total, count = total + points[2, column, t], count + points[3, column, t]
                elif not np.isnan(lows[t]):
                    total, count = total + lows[t], count + 1
            buckets[0, column, bucket] = low if low <= high else np.nan
            buckets[1, column, bucket] = high if low <= high else np.nan
            buckets[2, column, bucket], buckets[3, column, bucket] = total, count


@compiled
def fill_codes(series: Singles, exact_from: int, steps: Singles, halves: NDArray[np.uint8]) -> None:
    """Each row's step, and the low and the high bytes of its values in steps."""
    for row in range(len(series)):
        values = series[row]
        step = steps[row] = _step(values) if row < exact_from else np.float32(1)
        low, high = halves[0, row], halves[1, row]
        for t in range(len(values)):
            place = values[t] / step + np.float32(ZERO + 0.5)
            code = np.int32(place if abs(values[t]) < np.inf else np.float32(MISSING))
            low[t], high[t] = code & 255, code >> 8


@compiled
def _step(values: Singles) -> np.float32:
    """By the median move, which a lasting fault doesn't raise as it would a standard deviation."""
    largest, stride = np.float32(0), max(len(values) // _MOVES, 1)
    for t in range(len(values)):
        if largest < abs(values[t]) < np.inf:
            largest = abs(values[t])
    moves, count = np.empty(len(values) // stride + 1), 0
    for t in range(1, len(values), stride):
        moves[count] = abs(values[t] - values[t - 1])
        count += moves[count] < np.inf
    usual = ranked(moves, count, count // 2) if count else 0.0
    return np.float32(max(usual / 2, float(largest) / _MOST_STEPS, _TINY))
