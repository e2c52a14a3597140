"""Read the values of a block's channels, and keep each tag's statistics."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.files import limits, names
from connectors.files.account import Log
from connectors.files.layout import Channel, Group
from connectors.files.options import ReadOptions
from connectors.files.sources.cells import Block, Hints, Sheet, as_text, distinct_texts
from connectors.files.values.numbers import Cells, NumberParser
from connectors.files.values.quality import Quality
from connectors.files.values.units import CellUnits, scaled
from connectors.files.values.words import (
    Floats,
    TagStats,
    Vocabulary,
    as_values,
    is_blank,
    mark_missing,
)
from connectors.wording import quoted

_RUNTIME_MARK = re.compile(r"\$RT_\w+\$")  # WinCC logs its starts and stops as if they were tags
# SCPI instruments write an overload as 9.9E37 or 9.91E37, some in single precision.
_OVERLOAD = 9.899e37, 9.911e37


class Channels:
    """Outlives a pass over the file, with what it has settled. `restart` begins the next."""

    def __init__(
        self,
        sheet: Sheet,
        groups: Sequence[Group],
        vocabulary: Vocabulary,
        options: ReadOptions,
        log: Log,
    ) -> None:
        self._groups, self._vocabulary, self._log = groups, vocabulary, log
        self.numbers = NumberParser(options.decimal, sheet.separator, log)
        keys = {names.key(name) for name in sheet.names}
        aveva = {"tagname", "datetime"} <= keys or not keys.isdisjoint({"vvalue", "wwtagkey"})
        columns = {at for group in groups for channel in group.channels for at in channel.quality}
        by_name = {
            sheet.names[at]: Quality(sheet.names[at], options.good_quality, aveva, log)
            for at in sorted(columns)
        }
        self._qualities = {at: by_name[sheet.names[at]] for at in columns}
        self._units = CellUnits(log)
        self._sentinels = []
        for word in options.missing:
            with suppress(ValueError):
                self._sentinels.append((word, float(word)))
        self.restart()

    def restart(self) -> None:
        self.hints = Hints()
        self.tag_stats = [
            TagStats(channel.name, channel.unit, channel.named)
            for group in self._groups
            for channel in group.channels
            if not group.tag
        ]
        self._places = {names.composed(stats.name): at for at, stats in enumerate(self.tag_stats)}
        self._untidy: set[int] = set()
        self._units.restart()
        for quality in self._qualities.values():
            quality.restart()

    def finish(self) -> None:
        self.numbers.finish()
        self._units.finish(self.tag_stats)
        for quality in dict.fromkeys(self._qualities.values()):
            quality.finish()

    def rows(self, block: Block, group: Group) -> Floats:
        """A column for each channel of a wide file."""
        columns = [block.columns[channel.columns[0]] for channel in group.channels]
        ready = [
            at
            for at, channel in enumerate(group.channels)
            if pa.types.is_float64(columns[at].type) and not channel.quality and not self._sentinels
        ]
        values = np.empty((len(block.lines), len(columns)))
        if ready:
            batch = pa.RecordBatch.from_arrays([columns[at] for at in ready], [""] * len(ready))
            matrix = batch.to_tensor(null_to_nan=True).to_numpy()
            counts = [len(matrix)] * len(ready)
            if not -_OVERLOAD[0] < matrix.min() <= matrix.max() < _OVERLOAD[0]:
                finite = np.abs(matrix) < _OVERLOAD[0]
                counts = finite.sum(0).tolist()
                matrix = np.where(finite, matrix, np.nan)
            if len(ready) == len(columns):
                values = np.require(matrix, requirements="W")
            else:
                values = matrix.take(np.searchsorted(ready, range(len(columns))), 1, mode="clip")
            # A column with "NaN", "inf" or an overload in it takes the long way after all.
            counted = zip(ready, counts, strict=True)
            done = {at: n for at, n in counted if n + columns[at].null_count == len(matrix)}
            for at, count in done.items():
                self.tag_stats[at].numbers += count
            ready = list(done)
        for at in sorted(set(range(len(columns))) - set(ready)):
            values[:, at] = self.read(block, group.channels[at], np.full(len(values), at))
        return values

    def tags(self, block: Block, group: Group, channel: Channel) -> NDArray[np.int64]:
        """Whose value each row holds, as a place in `tag_stats`; -1 for no tag's."""
        if not group.tag:
            return np.full(len(block.lines), self._places[names.composed(channel.name)])
        parts = [block.columns[at] for at in group.tag]
        joined = pc.binary_join_element_wise(*map(as_text, parts), ".") if parts[1:] else parts[0]
        texts, which = distinct_texts(joined)
        if len(texts) > 2 * limits.MAX_TAGS:
            raise limits.too_many_tags(self._log)
        places = []
        for text in texts.to_pylist():
            name = f"{text}.{channel.name}" if channel.name else text
            if not text.strip(".") or _RUNTIME_MARK.fullmatch(text):
                places.append(-1)
                continue
            if (key := names.composed(name)) not in self._places:
                if len(self.tag_stats) == limits.MAX_TAGS:
                    raise limits.too_many_tags(self._log)
                self._places[key] = len(self.tag_stats)
                self.tag_stats.append(TagStats(name, channel.unit if group.unit is None else ""))
            places.append(self._places[key])
        tags = np.array(places, np.int64)[which]
        if group.unit is not None:
            self._take_units(block.columns[group.unit], tags, block.lines)
        return tags

    def _take_units(
        self, column: pa.Array, tags: NDArray[np.int64], lines: NDArray[np.int64]
    ) -> None:
        texts, which = distinct_texts(column)
        units = texts.to_pylist()
        for row in np.sort(np.unique(tags * len(units) + which, return_index=True)[1]).tolist():
            if tags[row] < 0 or not (unit := units[which[row]]):
                continue
            stats = self.tag_stats[tags[row]]
            stats.unit = stats.unit or unit
            if unit.casefold() != stats.unit.casefold():
                raise self._log.error(
                    f"{quoted(stats.name)} changes from {quoted(stats.unit)} to {quoted(unit)}; "
                    "export it in one unit, or add the unit column to --tag-column to keep both",
                    int(lines[row]),
                )

    def read(self, block: Block, channel: Channel, tags: NDArray[np.int64]) -> Floats:
        """A channel's values, with its words in them."""
        bad = np.zeros(len(tags), bool)
        for at in channel.quality:
            bad |= self._qualities[at].bad(block.columns[at])
        values = np.full(len(tags), np.nan)
        mark_missing(values, bad)
        for at in channel.columns:
            wanted = is_blank(values)
            cells = self._cells(block, at)
            np.copyto(values, cells.values, where=wanted)
            if cells.which is not None:
                rows = np.flatnonzero(wanted & (cells.which >= 0))
                values[rows] = self._enter(cells.words, cells.which[rows], tags[rows])
            if cells.which_unit is not None:
                rows = np.flatnonzero(wanted & (cells.which_unit >= 0))
                self._convert(values, rows, cells, tags)
        for word, number in self._sentinels:
            rows = np.flatnonzero(values == number)
            values[rows] = self._enter([word], np.zeros_like(rows), tags[rows])
        size = np.abs(values)
        if len(rows := np.flatnonzero((size >= _OVERLOAD[0]) & (size <= _OVERLOAD[1]))):
            values[rows] = self._enter(["over range"], np.zeros_like(rows), tags[rows])
        for tag, count in _counted(tags[~np.isnan(values)]):
            self.tag_stats[tag].numbers += count
        for tag, count in _counted(tags[bad]):
            self.tag_stats[tag].bad_quality += count
        return values

    def _convert(
        self, values: Floats, rows: NDArray[np.int64], cells: Cells, tags: NDArray[np.int64]
    ) -> None:
        """Put each tag's values in one unit. 200 kPa beside 2 bar is a missing value."""
        assert cells.which_unit is not None
        pairs = tags[rows] * len(cells.units) + cells.which_unit[rows]
        for first in np.sort(np.unique(pairs, return_index=True)[1]).tolist():
            alike = rows[pairs == pairs[first]]
            stats, unit = self.tag_stats[tags[alike[0]]], cells.units[cells.which_unit[alike[0]]]
            by = self._units.factor(stats, unit, len(alike))
            if by is None:
                word = f"values in {unit}"
                values[alike] = self._enter([word], np.zeros_like(alike), tags[alike])
            elif by != 1:
                values[alike] = scaled(values[alike], by)

    def _cells(self, block: Block, at: int) -> Cells:
        cells = self.numbers.read(block.columns[at], block.lines)
        if not cells.plain:
            self._untidy.add(at)
            self.hints.plain.discard(at)
        elif at not in self._untidy:
            self.hints.plain.add(at)
        self.hints.decimal = self.numbers.mark if self.numbers.choice else None
        if not self.numbers.sure:
            self.hints.plain.clear()
        return cells

    def _enter(self, words: list[str], which: NDArray[np.int64], tags: NDArray[np.int64]) -> Floats:
        pairs, inverse, counts = np.unique(tags * len(words) + which, False, True, True)
        numbers = [
            self._vocabulary.enter(
                words[pair % len(words)], count, self.tag_stats[pair // len(words)]
            )
            for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True)
        ]
        return as_values(np.array(numbers, np.int64))[inverse]


def _counted(tags: NDArray[np.int64]) -> list[tuple[int, int]]:
    if not len(tags):
        return []
    low = int(tags.min())
    counts = np.bincount(tags - low)
    return [(low + at, int(counts[at])) for at in np.flatnonzero(counts).tolist()]
