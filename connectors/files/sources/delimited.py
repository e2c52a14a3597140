"""Delimited text as blocks of cells. Tidy chunks are parsed whole, and the rest line by line."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow as pa

from connectors.files import limits, names
from connectors.files.account import Log
from connectors.files.options import ReadOptions
from connectors.files.sources.cells import BLOCK_CELLS, Block, Hints, Sheet
from connectors.files.sources.decoding import FIRST_CHUNK, Text, too_long
from connectors.files.sources.preamble import ONE_COLUMN, Preamble, find_preamble
from connectors.files.sources.records import is_comment, records
from connectors.files.sources.tidy import Chunk, TidyParser
from connectors.files.values.numbers import is_number

CHUNK_BYTES = 1 << 22
_TOP_LINES = 2000
_TOP_BYTES = 1 << 20
_SEPARATOR_NAMES = {"\t": "tab", " ": "space", ",": "comma", ";": "semicolon", ONE_COLUMN: "none"}

BROKEN = "Left out {} with too many cells or a stray quote"
_CUT = "Left out {} cut short at the end of the file"
_SHORT = "Filled up {} of too few cells with missing values"


def delimited_sheet(
    file: IO[bytes], options: ReadOptions, log: Log, from_workbook: bool = False
) -> Sheet:
    text = Text(file, "utf-8" if from_workbook else options.encoding, log)
    lines = _top(text, options.header_line or 0, log)
    top = find_preamble(lines, "," if from_workbook else options.separator, options, log)
    if from_workbook:
        del log.decisions["Encoding"]
    else:
        log.decide("Separator", _SEPARATOR_NAMES.get(top.separator, top.separator), "--separator")
    header = "none" if top.header is None else f"{log.place} {top.header + 1}"
    log.decide("Header", f"{header}; data from {log.place} {top.start + 1}", "--header-line")
    if top.header is None and options.header_line is None:
        log.note("Found no header, so the columns are numbered; --header-line says where it is.")
    head = [[row[at] if at < len(row) else "" for row in top.rows] for at in range(len(top.names))]

    def blocks(hints: Hints) -> Iterator[Block]:
        return _Reader(text, top, log).blocks(hints)

    separator = "" if from_workbook else top.separator
    return Sheet(top.names, top.units, top.above, head, blocks, separator, top.settings)


def _top(text: Text, skip: int, log: Log) -> list[str]:
    lines: list[str] = []
    size = 0
    for chunk in text.chunks(FIRST_CHUNK):
        lines += _lines(chunk, len(lines) + 1, log)
        size += len(chunk) if len(lines) > skip else 0
        if len(lines) > skip + (20 if size > _TOP_BYTES else _TOP_LINES):
            break
    return lines


def _lines(chunk: bytes, first: int, log: Log) -> list[str]:
    lines = chunk.splitlines()
    if lines and len(longest := max(lines, key=len)) > limits.MAX_LINE_BYTES:
        raise too_long(log, first + lines.index(longest))
    return [line.decode() for line in lines]


class _Reader:
    def __init__(self, text: Text, top: Preamble, log: Log) -> None:
        self._text, self._top, self._log = text, top, log
        self._width = len(top.names)
        self._line = top.start + 1
        # A last column for comments may be left off the rows that have none.
        self._needed = self._width - (names.key(top.names[-1]) in names.COMMENT)

    def blocks(self, hints: Hints) -> Iterator[Block]:
        usual = Counter(map(len, self._top.rows)).most_common(1)[0][0]
        whole = usual >= self._width or any(self._top.names[usual : self._needed])
        parser = TidyParser(self._width if whole else usual, self._top.separator)
        before = b""
        for chunk, columns in parser.parse_all(self._chunks(), hints):
            if columns is not None:
                first, self._line = self._line, self._line + len(columns[0])
                for _ in range(self._width - len(columns)):
                    columns.append(pa.nulls(len(columns[0]), pa.string()))
                yield Block(columns, np.arange(first, self._line), chunk.done)
            elif not chunk.data.endswith(b"\n") and self._is_cut(chunk.data, before):
                self._log.count(_CUT, self._line)
            else:
                yield from self._untidy(chunk)
            before = chunk.data

    def _chunks(self) -> Iterator[Chunk]:
        """The lines below the preamble."""
        # Each column costs something in each block, so wide tables need larger ones.
        size = min(8 * CHUNK_BYTES, CHUNK_BYTES * max(1, self._width // 500))
        above = self._top.start
        for data in self._text.chunks(size):
            if above:
                skipped = data.splitlines(keepends=True)[:above]
                data, above = data[sum(map(len, skipped)) :], above - len(skipped)
            if data:
                yield Chunk(data, self._text.position())

    def _untidy(self, chunk: Chunk) -> Iterator[Block]:
        lines = _lines(chunk.data, self._line, self._log)
        rows: list[list[str]] = []
        numbers: list[int] = []
        for at, cells in records(lines if chunk.data.strip() else [], self._top.separator):
            line = self._line + at
            if cells is not None and not any(cells):
                continue
            if cells is None or len(cells) != self._width:
                if is_comment(lines[at]):
                    continue
                if cells is None or any(cells[self._width :]):
                    self._log.count(BROKEN, line)
                    continue
                if len(cells) == 1 and not is_number(cells[0]):
                    self._log.count("Left out {} without values", line)
                    continue
                if len(cells) < self._width and any(self._top.names[len(cells) : self._needed]):
                    self._log.count(_SHORT, line)
            rows.append((cells + [""] * self._width)[: self._width])
            numbers.append(line)
            if len(rows) * self._width >= BLOCK_CELLS:
                yield _block(rows, numbers, chunk.done)
                rows, numbers = [], []
        self._line += len(lines)
        if rows:
            yield _block(rows, numbers, chunk.done)

    def _is_cut(self, last: bytes, before: bytes) -> bool:
        """Whether a last line without a line end has lost cells or digits."""
        separator = self._top.separator
        _, cells = next(records([last.decode()], separator))
        if cells is None:
            return True
        earlier = [line.decode() for line in before.rsplit(b"\n", 101)[1:]]
        rows = [row for _, row in records(earlier, separator) if row and any(row)]
        if not any(cells) or is_comment(cells[0]):
            return False
        if len(cells) < self._width:
            return 2 * sum(len(row) <= len(cells) for row in rows) <= len(rows)
        ends = [row[-1] for row in rows if len(row) == len(cells)]
        if len(ends) < 5 or not all(map(is_number, ends)):
            return False
        if not is_number(cells[-1]):
            return cells[-1] in ("", "-")
        # Fewer decimals than any row above tells only if the fewest there are no rarity.
        decimals = Counter(map(_decimals, ends))
        fewest = min(decimals)
        return _decimals(cells[-1]) < fewest and 5 * decimals[fewest] >= len(ends)


def _block(rows: list[list[str]], lines: list[int], done: float) -> Block:
    columns = [pa.array(cells, pa.string()) for cells in zip(*rows, strict=True)]
    return Block(columns, np.array(lines, np.int64), done)


def _decimals(number: str) -> int:
    match = re.search(r"[.,](\d*(?:[eE].*)?)$", number)
    return len(match[1]) if match else 0
