"""Parse chunks in which every line has the same cells, on all cores and ahead of their use."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import csv

from connectors.files.sources.cells import Hints

_CACHED_BYTES = 1 << 19  # Arrow was fastest on pieces of this size, with 50 tags
_MOST_THREADS = 4  # each holds a chunk in memory, and one thread takes all their columns
_NO_MARK = "\x7f"  # given as the decimal mark, it makes a parser refuse all but whole numbers

Columns = list[pa.Array]


@dataclass(frozen=True)
class Chunk:
    """Whole lines in UTF-8, and the share of the file up to their end."""

    data: bytes
    done: float


@dataclass(frozen=True)
class TidyParser:
    """For a file whose lines should have `width` cells."""

    width: int
    separator: str

    def parse_all(
        self, chunks: Iterable[Chunk], hints: Hints
    ) -> Iterator[tuple[Chunk, Columns | None]]:
        """Each chunk with its columns, or None if it isn't tidy.

        `hints` may change between chunks. What was parsed ahead by older ones is parsed again.
        """
        threads = min(os.cpu_count() or 1, _MOST_THREADS)
        ahead: deque[tuple[Chunk, Hints, Future[Columns | None]]] = deque()

        def oldest() -> tuple[Chunk, Columns | None]:
            chunk, used, parsing = ahead.popleft()
            if used == hints:
                return chunk, parsing.result()
            parsing.cancel()
            return chunk, self._parse(chunk.data, hints)

        with ThreadPoolExecutor(threads, "parsing") as pool:
            for index, chunk in enumerate(chunks):
                used = Hints(set(hints.plain), hints.decimal)
                ahead.append((chunk, used, pool.submit(self._parse, chunk.data, used)))
                if not index or len(ahead) > threads + 1:  # the first chunk gives the first hints
                    yield oldest()
            while ahead:
                yield oldest()

    def _parse(self, data: bytes, hints: Hints) -> Columns | None:
        rows = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
        if not 0 < rows * self.width <= len(data) or self.separator == " ":
            return None
        plain, decimal = hints.plain, hints.decimal or _NO_MARK
        if decimal == _NO_MARK and _NO_MARK.encode() in data:
            plain = set()
        columns = self._arrow(data, rows, plain, decimal)
        if columns is None and plain:  # a word or a mark has turned up among the numbers
            columns = self._arrow(data, rows, set(), decimal)
        return columns

    def _arrow(self, data: bytes, rows: int, plain: set[int], decimal: str) -> Columns | None:
        kinds = {str(at): pa.float64() if at in plain else pa.string() for at in range(self.width)}
        size = min(len(data) + 1, max(_CACHED_BYTES, 200 * len(data) // rows))
        quote = '"' if b'"' in data else False  # Arrow is faster when it needn't look for one
        try:
            table = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(use_threads=False, block_size=size, column_names=list(kinds)),
                csv.ParseOptions(
                    delimiter=self.separator, quote_char=quote, ignore_empty_lines=False
                ),
                csv.ConvertOptions(
                    column_types=kinds,
                    null_values=[""],
                    decimal_point=decimal,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != rows:  # a quote has joined lines, or line ends are mixed
            return None
        return table.combine_chunks().to_batches()[0].columns
