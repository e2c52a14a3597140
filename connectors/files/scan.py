"""One pass over a file: every row that counts goes to a temporary file, in the file's order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.files import limits, names
from connectors.files.account import Choice, Log, RereadError
from connectors.files.header_check import check_header
from connectors.files.layout import Group, find_layout, is_wide
from connectors.files.options import NONE, ReadOptions
from connectors.files.sources.cells import Block, Sheet, as_text, blank, distinct
from connectors.files.sources.delimited import BROKEN
from connectors.files.sources.preamble import changed_name
from connectors.files.sources.records import is_comment
from connectors.files.timeline.spool import ScratchFiles, Spool
from connectors.files.times.columns import hour_cure
from connectors.files.times.dayorder import DayOrder
from connectors.files.times.elapsed import COUNTED, RestartError
from connectors.files.times.parsing import NO_TIME
from connectors.files.times.patterns import format_flag
from connectors.files.times.timestamps import TimestampReader, cell_text
from connectors.files.times.zones import Times, second_time_round
from connectors.files.values.channels import Channels
from connectors.files.values.numbers import is_number
from connectors.files.values.words import TagStats, Vocabulary, is_blank, mark_missing
from connectors.wording import counted, quoted

_UNTIMED = "Left out {} without a readable time"
_REMARKS = "Left out {} of headings, remarks or totals"
_NAMELESS = "Left out {} of no tag"
_HEADER_ROWS = 100  # of a block's rows that are no data, so many are searched for a header
_TOLERATED_ROWS = 10
_TOLERATED_SHARE = 0.05


@dataclass
class Scan:
    """A wide file's spool has a column for each tag. Any other's has two: tag and value.

    `group` is the first, and `titles` are the file's column names. Messages need them.
    """

    spool: Spool
    wide: bool
    tag_stats: list[TagStats]
    zone: str | None
    backward: bool
    years: Counter[int]
    dates: Choice | None
    decimal: Choice | None
    log: Log
    titles: list[str]
    group: Group
    hour_cure: str


def scan(
    sheet: Sheet,
    options: ReadOptions,
    vocabulary: Vocabulary,
    log: Log,
    scratch: ScratchFiles,
    progress: Callable[[float], None],
) -> Scan:
    groups = find_layout(sheet, options, log)
    order = DayOrder(options.day_first, log)
    channels = Channels(sheet, groups, vocabulary, options, log)
    while True:  # each assumption can be overturned only once
        current = _Pass(sheet, groups, TimestampReader(options, order, log), channels, log, scratch)
        try:
            for block in sheet.blocks(channels.hints):
                current.take(block)
                progress(block.done)
            current.finish()
        except RereadError:
            current.spool.close()
            channels.restart()
            log.rows.clear()
            continue
        except RestartError:
            current.spool.close()
            log.rows.clear()
            log.notes.pop(COUNTED)
            log.note("The time elapsed doesn't always rise, so the rows have no times.")
            untimed = replace(options, time_column=(NONE,))
            return scan(sheet, untimed, vocabulary, log, scratch, progress)
        check_header(sheet, groups, options, log)
        return Scan(
            current.spool,
            is_wide(groups),
            channels.tag_stats,
            current.stamps.zone,
            current.backward,
            current.years,
            order.choice,
            channels.numbers.choice,
            log,
            sheet.names,
            groups[0],
            hour_cure(sheet, groups[0].time),
        )


class _Pass:
    def __init__(
        self,
        sheet: Sheet,
        groups: Sequence[Group],
        stamps: TimestampReader,
        channels: Channels,
        log: Log,
        scratch: ScratchFiles,
    ) -> None:
        self._sheet, self._groups, self._channels, self._log = sheet, groups, channels, log
        self.stamps = stamps
        width = len(groups[0].channels) if is_wide(groups) else 2
        self.spool = Spool(width, groups[0].time is not None, scratch)
        self.years: Counter[int] = Counter()
        self._rise = 0
        self._twice: list[NDArray[np.int64]] = []  # row, time, wait and tag in a repeated hour
        self._untimed_example = ""

    @property
    def backward(self) -> bool:
        return self._rise < 0

    def take(self, block: Block) -> None:
        for group in self._groups:
            if group.time is None:
                self._take_untimed(block, group)
                continue
            times, wait = self.stamps.read(block, group.time)
            timed = times != NO_TIME
            if timed.all():
                self._take_timed(block, group, times, wait)
                continue
            self._explain(block.keep(~timed), group)
            if timed.any():
                self._take_timed(block.keep(timed), group, times[timed], wait[timed])
        if self.spool.rows * self.spool.width > limits.MAX_VALUES:
            raise self._log.error(
                f"is over the limit of {limits.MAX_VALUES:,} values; export a shorter period"
            )
        self._check_losses(at_end=False)

    def _take_timed(self, block: Block, group: Group, times: Times, wait: Times) -> None:
        if is_wide(self._groups):
            self._append(self._channels.rows(block, group), times, wait, np.zeros_like(times))
            return
        for channel in group.channels:
            tags = self._channels.tags(block, group, channel)
            named = tags >= 0
            if not named.all():
                self._log.count(_NAMELESS, int(block.lines[~named][0]), int(np.sum(~named)))
            if named.any():
                rows = slice(None) if named.all() else named  # a slice copies nothing
                values = self._channels.read(block.keep(named), channel, tags[rows])
                mark_missing(values, is_blank(values))  # a time with nothing beside it says so
                self._append(
                    np.column_stack([tags[rows], values]), times[rows], wait[rows], tags[rows]
                )

    def _append(self, values: NDArray[np.float64], times: Times, wait: Times, tags: Times) -> None:
        if (twice := np.flatnonzero(wait)).size:
            self._twice.append(
                np.stack([twice + self.spool.rows, times[twice], wait[twice], tags[twice]])
            )
        self._rise += int(np.sign(np.diff(times)).sum())
        low, high = np.array([times.min(), times.max()], "M8[ns]").astype("M8[Y]").view(np.int64)
        if low == high:
            self.years[int(low)] += len(times)
        else:
            years, counts = np.unique(times.view("M8[ns]").astype("M8[Y]"), return_counts=True)
            self.years.update(
                dict(zip(years.view(np.int64).tolist(), counts.tolist(), strict=True))
            )
        self.spool.append(values, times)

    def _take_untimed(self, block: Block, group: Group) -> None:
        # Text and workbooks have padding. Every row of a Parquet file or a DataFrame is data.
        if self._log.place == "line" or self._sheet.separator == "":
            block = block.keep(~self._padding(block))
        if len(block.lines):
            self.spool.append(self._channels.rows(block, group), None)

    def _padding(self, block: Block) -> NDArray[np.bool_]:
        """Without times, only their cells tell headings, totals and empty rows from data."""
        sheet, first = self._sheet, block.columns[0]
        empty = blank(first)
        for column in block.columns[1:]:
            if empty.any():
                empty &= blank(column)
        if empty.any():
            self._log.count(
                "Left out {} with nothing in it", int(block.lines[empty][0]), int(empty.sum())
            )
        if not pa.types.is_string(first.type):
            return empty
        texts, which = distinct(as_text(first))
        usual = {cell for cell, count in Counter(sheet.head[0]).items() if count > 2}
        headings = {*sheet.names, sheet.units[0], *sheet.above} - {""}
        odd = [
            text not in usual
            and (
                not is_number(text)
                if text in headings
                else not text[:1].isdigit()
                and (names.key(text) in names.SUMMARY or is_comment(text))
            )
            for text in texts.to_pylist()
        ]
        remarks = np.array(odd, bool)[which]
        if remarks.any():
            self._check_headers(block.keep(remarks))
            self._log.count(_REMARKS, int(block.lines[remarks][0]), int(remarks.sum()))
        return empty | remarks

    def _explain(self, block: Block, group: Group) -> None:
        """Count the rows without a time, as lost data or as mere text."""
        assert group.time is not None
        unfilled = [blank(block.columns[at]) for c in group.channels for at in c.columns]
        valued = ~np.all(unfilled, axis=0)
        stamps = as_text(block.columns[group.time.date].cast(pa.string(), safe=False))
        texts, which = distinct(stamps)
        words = [
            bool(t) and (is_comment(t) or sum(map(str.isdigit, t)) <= t[0].isalpha())
            for t in texts.to_pylist()
        ]
        remarks = np.array(words, bool)[which] | (~valued & ~blank(stamps))
        if any(self._sheet.units):
            at = next(at for at, unit in enumerate(self._sheet.units) if unit)
            cells = as_text(block.columns[at]).to_pylist()
            remarks |= np.array([names.bare_unit(cell) == self._sheet.units[at] for cell in cells])
        self._check_headers(block.keep(valued))
        lost = valued & ~remarks
        if lost.any() and not self._untimed_example:
            self._untimed_example = cell_text(block, group.time, int(lost.argmax()))
        if remarks.any() and group is self._groups[0]:
            self._log.count(_REMARKS, int(block.lines[remarks][0]), int(remarks.sum()))
        if lost.any():
            self._log.count(_UNTIMED, int(block.lines[lost][0]), int(lost.sum()))

    def _check_headers(self, block: Block) -> None:
        """Two exports pasted together are one table only if their columns agree."""
        if not len(block.lines) or any(pa.types.is_timestamp(c.type) for c in block.columns):
            return
        columns = [as_text(column[:_HEADER_ROWS]).to_pylist() for column in block.columns]
        for line, cells in zip(block.lines.tolist(), zip(*columns, strict=True), strict=False):
            if change := changed_name(self._sheet, cells):
                raise self._log.error(
                    f"a second header has {quoted(change[1])} in place of {quoted(change[0])}; "
                    "save each table as a file of its own, and read them with --merge",
                    line,
                )

    def _check_losses(self, at_end: bool) -> None:
        """A few broken rows are noted. Many mean that the file has been misunderstood."""
        for what in (_UNTIMED, BROKEN):
            lost, line = self._log.rows.get(what, (0, 0))
            kept = self.spool.rows
            many = lost > _TOLERATED_ROWS and lost > _TOLERATED_SHARE * (kept + lost)
            if not ((many or lost > kept) if at_end else lost > kept + 100_000):
                continue
            if what == BROKEN:
                cause = "too many cells or a stray quote; check --separator, or export it again"
            else:
                cause = (
                    f"no readable time, such as {quoted(self._untimed_example)}; "
                    f"give {format_flag([self._untimed_example])} if all are written so, or "
                    "--time-column with another column or none"
                )
            raise self._log.error(f"found {counted(lost, 'row')} with {cause}", line)

    def finish(self) -> None:
        self._check_losses(at_end=True)
        nameless, line = self._log.rows.get(_NAMELESS, (0, 0))
        if nameless > max(_TOLERATED_ROWS, self.spool.rows):
            raise self._log.error(
                f"found {counted(nameless, 'row')} without a tag's name; export the name in every "
                "row, or check --tag-column",
                line,
            )
        if not self.spool.rows:
            raise self._log.error("has no rows of data; export it again")
        self.stamps.finish()
        self._channels.finish()
        if self._twice and self.spool.times is not None:
            rows, times, wait, tags = np.hstack(self._twice)[:, :: -1 if self.backward else 1]
            second = second_time_round(rows, times, tags)
            for row, time in zip(rows[second].tolist(), (times + wait)[second], strict=True):
                self.spool.times.write(np.array([time]), row)
            if second.any():
                self._log.decide(
                    "Clock change",
                    f"{counted(int(second.sum()), 'row')} in a repeated hour's second pass",
                )
