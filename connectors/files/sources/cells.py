"""What every kind of source is turned into: named columns, delivered in blocks of rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.files.sources.settings import Setting

HEAD_ROWS = 200
BLOCK_CELLS = 1 << 20


@dataclass(frozen=True)
class Block:
    """Columns of text, numbers or times; each row's line; the share of the source read so far."""

    columns: list[pa.Array]
    lines: NDArray[np.int64]
    done: float

    def keep(self, rows: NDArray[np.bool_]) -> Block:
        if rows.all():
            return self
        chosen = to_arrow(np.flatnonzero(rows))
        return Block([column.take(chosen) for column in self.columns], self.lines[rows], self.done)


@dataclass
class Hints:
    """The columns that have held only plain numbers, which a source may parse as such at once.

    `decimal` is None until the file has shown its mark. Only whole numbers are plain till then,
    since the point in 1.020 may mark thousands.
    """

    plain: set[int] = field(default_factory=set)
    decimal: str | None = None


@dataclass(frozen=True)
class Sheet:
    """`head` has the first cells of each column as text, and `above` the line over the header.

    `blocks` starts from the top each time, and looks at its hints again for each block.
    """

    names: list[str]
    units: list[str]
    above: list[str]
    head: list[list[str]]
    blocks: Callable[[Hints], Iterator[Block]]
    separator: str = ","
    settings: Sequence[Setting] = ()


# pyarrow's own conversions to and from numpy import pandas, which takes longer than reading most
# files. These go through the buffers.
def to_numpy(array: pa.Array, kind: Any) -> NDArray[Any]:
    """A read-only view of an array of that type. What stands in place of a null is undefined."""
    if not len(array):
        return np.empty(0, kind)
    return np.frombuffer(array.buffers()[1], kind, array.offset + len(array))[array.offset :]


def to_arrow(values: NDArray[Any]) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def flags(array: pa.Array) -> NDArray[np.bool_]:
    """A boolean array in numpy, false where it is null."""
    return to_numpy(pc.and_kleene(array, array.is_valid()).cast(pa.uint8()), np.bool_).copy()


def matches(text: pa.Array, pattern: str) -> NDArray[np.bool_]:
    return flags(pc.match_substring_regex(text, f"^(?:{pattern})$"))


def as_text(column: pa.Array) -> pa.Array:
    """A column as trimmed text, with nothing in place of null."""
    text = pc.utf8_trim(column.cast(pa.string()), ' \t\r\n"\0\xa0\ufeff')
    return text.fill_null("") if text.null_count else text


def distinct(text: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    """The different texts in order of appearance, and which of them each cell is."""
    coded = text.dictionary_encode()
    return coded.dictionary, to_numpy(coded.indices, np.int32)


def distinct_texts(column: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    """`distinct(as_text(column))`, but each text is trimmed only once."""
    if not pa.types.is_string(column.type) or column.null_count:
        return distinct(as_text(column))
    raw, which = distinct(column)
    texts, same = distinct(as_text(raw))
    return texts, which if len(texts) == len(raw) else same[which]


def blank(column: pa.Array) -> NDArray[np.bool_]:
    if pa.types.is_string(column.type):
        return to_numpy(pc.binary_length(as_text(column)), np.int32) == 0
    return flags(column.is_null())
