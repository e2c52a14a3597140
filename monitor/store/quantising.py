"""Series that are only ever drawn, packed to about half a byte a value."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]

ZERO = 2**15 + 2**7  # so that small values of either sign share their high byte
MISSING = 0


def pack(series: Singles, counts: int = 0) -> bytes:
    """Each row is rounded to half its median move, or to 1/32,000 of its largest size if more.

    The last `counts` rows hold whole numbers, which are kept exactly.
    """
    import pyarrow

    from monitor.store.packing_loops import fill_codes

    steps, halves = np.empty(len(series), np.float32), np.empty((2, *series.shape), np.uint8)
    fill_codes(np.require(series, np.float32, ["C", "A", "W"]), len(series) - counts, steps, halves)
    return steps.astype("<f4").tobytes() + pyarrow.compress(halves.data, "zstd", asbytes=True)


def unpack(packed: memoryview, rows: int, points: int) -> Singles:
    import pyarrow

    steps = np.ndarray(rows, "<f4", packed)
    body = pyarrow.decompress(packed[4 * rows :], 2 * rows * points, "zstd", asbytes=True)
    low, high = np.ndarray((2, rows, points), np.uint8, body)
    codes = high * np.float32(256) + low
    return np.where(codes == MISSING, np.float32(np.nan), (codes - ZERO) * steps[:, None])
