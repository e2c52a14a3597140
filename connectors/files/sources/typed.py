"""Sources whose columns already have names and types: Parquet files and DataFrames."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from connectors.files import limits
from connectors.files.account import Log
from connectors.files.sources.cells import BLOCK_CELLS, HEAD_ROWS, Block, Hints, Sheet, as_text
from connectors.wording import quoted

if TYPE_CHECKING:
    import pandas as pd


def parquet_sheet(file: IO[bytes], log: Log) -> Sheet:
    import pyarrow.parquet as pq

    damaged = log.error("this Parquet file is damaged or cut short; copy or export it again")
    try:
        parquet = pq.ParquetFile(file, pre_buffer=False)
        names = parquet.schema_arrow.names
    except (pa.ArrowException, OSError, ValueError):
        raise damaged from None

    def pieces(rows: int) -> Iterator[list[pa.Array]]:
        try:
            for batch in parquet.iter_batches(rows, use_threads=False):
                batch.validate(full=True)
                yield batch.columns
        except (pa.ArrowException, OSError, ValueError):
            raise damaged from None

    return _sheet(names, parquet.metadata.num_rows, pieces, log)


def frame_sheet(frame: pd.DataFrame, log: Log) -> Sheet:
    import pandas as pd

    index = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    columns: list[tuple[Any, Any]] = [
        (level.name or "", pd.Series(level))
        for level in levels
        if level.name or level.inferred_type.startswith("date") or level.inferred_type == "string"
    ]
    columns += frame.items()
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else str(n) for n, _ in columns]

    def convert(cells: pd.Series) -> pa.Array:
        try:
            array = pa.array(cells, from_pandas=True)
        except (pa.ArrowException, TypeError, OverflowError):  # such as numbers among words
            array = pa.array(cells.astype(object).map(str).where(cells.notna()), from_pandas=True)
        return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array

    def pieces(rows: int) -> Iterator[list[pa.Array]]:
        for start in range(0, len(frame), rows):
            yield [convert(cells.iloc[start : start + rows]) for _, cells in columns]

    log.decide("Format", "DataFrame")
    return _sheet(names, len(frame), pieces, log)


def _sheet(
    names: list[str], rows: int, pieces: Callable[[int], Iterator[list[pa.Array]]], log: Log
) -> Sheet:
    log.place = "row"
    if len(names) > limits.MAX_COLUMNS or rows * len(names) > limits.MAX_VALUES:
        raise log.error(
            f"{rows:,} rows by {len(names):,} columns are over the limits of "
            f"{limits.MAX_TAGS:,} tags and {limits.MAX_VALUES:,} values; split it up"
        )

    def simple(columns: list[pa.Array]) -> list[pa.Array]:
        return [_simple(column, name, log) for column, name in zip(columns, names, strict=True)]

    def blocks(_: Hints) -> Iterator[Block]:
        done = 0
        for columns in pieces(max(HEAD_ROWS, BLOCK_CELLS // len(names))):
            lines = np.arange(done + 1, done + len(columns[0]) + 1)
            done += len(lines)
            yield Block(simple(columns), lines, done / max(rows, done, 1))

    first = next(pieces(HEAD_ROWS), None) if names else None
    if not first:
        raise log.error("has no rows of data; export it again")
    head = [
        as_text(c.view(pa.int64()).view(pa.timestamp(c.type.unit)) if _zoned(c) else c).to_pylist()
        for c in simple(first)
    ]
    return Sheet([name.strip() for name in names], [""] * len(names), [], head, blocks)


def _zoned(column: pa.Array) -> bool:
    return pa.types.is_timestamp(column.type) and column.type.tz is not None


def _simple(column: pa.Array, name: str, log: Log) -> pa.Array:
    """Leave timestamps, whole numbers and floats, and make text of the rest."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_timestamp(column.type) or pa.types.is_integer(column.type):
        return column
    try:
        if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
            return column.cast(pa.float64())
        return column.cast(pa.string())
    except pa.ArrowException:
        log.note(f"Column {quoted(name)} holds neither numbers nor text, and counts as empty.")
        return pa.nulls(len(column), pa.string())
