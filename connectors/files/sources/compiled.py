"""A compiled parser for the commonest chunk of a large file: no quotes, and short plain numbers.

It is about three times as fast as Arrow's, and gives the same bits or gives up.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Set
from typing import Any

import numba
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

_NEWLINE, _RETURN, _QUOTE, _MINUS, _ZERO = b'\n\r"-0'
# Up to 15 digits and their power of ten are exact floats, so one division rounds correctly.
_MAX_DIGITS = 15
_POWERS = np.array([float(10**n) for n in range(_MAX_DIGITS + 1)])


def _cached(function: Callable[..., Any]) -> Any:
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    with contextlib.suppress(RuntimeError):  # nowhere to write
        compiled.enable_caching()
    return compiled


def parse(
    chunk: bytes, rows: int, width: int, plain: Set[int], separator: str, decimal: str
) -> list[pa.Array] | None:
    """Floats for the `plain` columns and text for the others. The chunk must end in a newline."""
    if separator == decimal or separator in "-0123456789" or not chunk.endswith(b"\n"):
        return None
    data = np.frombuffer(chunk, np.uint8)
    numeric = np.zeros(width, np.bool_)
    numeric[list(plain)] = True
    places = np.where(numeric, np.cumsum(numeric), np.cumsum(~numeric)) - 1
    values, blanks = np.empty((len(plain), rows)), np.zeros(len(plain), np.int64)
    spans = np.empty((width - len(plain), rows, 2), np.int32)
    if not _split(data, ord(separator), ord(decimal), numeric, places, values, blanks, spans):
        return None
    columns = []
    for is_number, place in zip(numeric.tolist(), places.tolist(), strict=True):
        if is_number:
            valid = (
                np.packbits(~np.isnan(values[place]), bitorder="little") if blanks[place] else None
            )
            kind, buffers = pa.float64(), [valid, values[place]]
        else:
            kind, buffers = pa.string(), [None, *_gather(data, spans[place])]
        wrapped = [None if buffer is None else pa.py_buffer(buffer) for buffer in buffers]
        columns.append(pa.Array.from_buffers(kind, rows, wrapped))
    return columns


@_cached
def _split(
    data: NDArray[np.uint8],
    separator: int,
    decimal: int,
    numeric: NDArray[np.bool_],
    places: NDArray[np.int64],
    values: NDArray[np.float64],
    blanks: NDArray[np.int64],
    spans: NDArray[np.int32],
) -> bool:
    # No loop passes a newline, and there is one for each row, so none can leave the data.
    # Unsigned positions spare numba's test for negative indices. It is all one function because
    # numba counts references to `data` at each call, which took a quarter of the time.
    at, one = np.uint64(0), np.uint64(1)
    for row in range(values.shape[1]):
        for column in range(len(numeric)):
            start, place = at, places[column]
            if numeric[column]:
                negative = data[at] == _MINUS
                at += np.uint64(negative)
                whole, digits, decimals = np.int64(0), 0, 0
                while _ZERO <= data[at] <= _ZERO + 9:
                    whole = whole * 10 + np.int64(data[at]) - _ZERO
                    digits, at = digits + 1, at + one
                if data[at] == decimal:
                    at += one
                    while _ZERO <= data[at] <= _ZERO + 9:
                        whole = whole * 10 + np.int64(data[at]) - _ZERO
                        decimals, at = decimals + 1, at + one
                if 0 < digits + decimals <= _MAX_DIGITS:
                    value = float(whole) / _POWERS[decimals]
                    values[place, row] = -value if negative else value
                else:  # empty, or else the test for a separator fails
                    at, values[place, row] = start, np.nan
                    blanks[place] += 1
            else:
                while data[at] not in (separator, _NEWLINE, _RETURN, _QUOTE):
                    at += one
                spans[place, row, 0], spans[place, row, 1] = start, at
            if column < len(numeric) - 1:
                if data[at] != separator:
                    return False
            else:
                at += np.uint64(data[at] == _RETURN)
                if data[at] != _NEWLINE:
                    return False
            at += one
    return True


@_cached
def _gather(
    data: NDArray[np.uint8], spans: NDArray[np.int32]
) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """The offsets and bytes of an Arrow array of text."""
    offsets = np.zeros(len(spans) + 1, np.int32)
    for row in range(len(spans)):
        offsets[row + 1] = offsets[row] + spans[row, 1] - spans[row, 0]
    text = np.empty(offsets[-1], np.uint8)
    for row in range(len(spans)):
        for at in range(spans[row, 1] - spans[row, 0]):
            text[np.uint64(offsets[row] + at)] = data[np.uint64(spans[row, 0] + at)]
    return offsets, text
