"""Series that are only ever drawn, packed to about half a byte a value."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]

_ZERO = 2**15 + 2**7  # so that small values of either sign share their high byte
_MOST_STEPS = 32_000
_MISSING = 0
_MOVES = 64  # from which a series' usual move is judged


def pack(series: Singles, counts: int = 0) -> bytes:
    """Each row is rounded to half its median move, or to 1/32,000 of its largest size if more.

    The last `counts` rows hold whole numbers, which are kept exactly.
    """
    import pyarrow

    finite = np.where(np.isinf(series), np.float32(np.nan), series)
    largest = np.nan_to_num(np.fmax.reduce(np.abs(finite), axis=1))
    steps = np.maximum(_usual_moves(finite) / 2, largest / _MOST_STEPS)
    steps = np.maximum(steps, np.finfo(np.float32).tiny).astype("<f4")
    steps[len(steps) - counts :] = 1
    finite /= steps[:, None]
    finite += _ZERO + 0.5
    codes = np.fmax(finite, _MISSING, out=finite).astype("<u2")
    halves = np.array([codes.astype(np.uint8), (codes >> 8).astype(np.uint8)])
    return steps.tobytes() + pyarrow.compress(halves.tobytes(), "zstd", asbytes=True)


def unpack(packed: memoryview, rows: int, points: int) -> Singles:
    import pyarrow

    steps = np.ndarray(rows, "<f4", packed)
    body = pyarrow.decompress(packed[4 * rows :], 2 * rows * points, "zstd", asbytes=True)
    low, high = np.ndarray((2, rows, points), np.uint8, body)
    codes = high * np.float32(256) + low
    return np.where(codes == _MISSING, np.float32(np.nan), (codes - _ZERO) * steps[:, None])


def _usual_moves(series: Singles) -> Singles:
    """A fault that lasts doesn't raise it, as it would a standard deviation."""
    stride = max(series.shape[1] // _MOVES, 1)
    with np.errstate(over="ignore"):
        moves = np.abs(series[:, 1::stride] - series[:, :-1:stride])
    moves = np.sort(np.column_stack([moves, np.full(len(series), np.nan, np.float32)]))
    middles = moves[np.arange(len(series)), np.isfinite(moves).sum(axis=1) // 2]
    return np.nan_to_num(middles, posinf=0)
