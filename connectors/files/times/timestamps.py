"""The times of a file's rows, from whichever columns and in whichever zone."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.errors import InputError
from connectors.files.account import Log
from connectors.files.options import ReadOptions
from connectors.files.sources.cells import Block, as_text, flags, to_arrow
from connectors.files.times import parsing
from connectors.files.times.calendar import Calendar
from connectors.files.times.dayorder import DayOrder
from connectors.files.times.elapsed import Count, ElapsedTimeReader, counts_or_clocks
from connectors.files.times.parsing import EPOCH_UNITS, EXCEL, FILETIME, NO_TIME
from connectors.files.times.stated import Abbreviations
from connectors.files.times.zones import Times, from_wall, offset_name, standard_offset, zone_name
from connectors.wording import quoted

TEXT = "text"
_GLANCE = 50  # rows that show whether times repeat
_TICKS = {"s": 10**9, "ms": 10**6, "us": 1000, "ns": 1}
_MIDNIGHT = r"[T ](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$"


@dataclass(frozen=True)
class TimeColumns:
    """`form` is TEXT, EXCEL, FILETIME, a unit of EPOCH_UNITS or a strptime pattern.

    `half` has AM or PM, and `zone_column` an offset or a zone's abbreviation. `zone` is the one
    that the file states for all rows. With `calendar`, the year is in `date` and the other parts
    have columns too. With `count`, the column holds no dates, and the times run from a start.
    """

    date: int
    form: str
    clock: int | None = None
    milliseconds: int | None = None
    half: int | None = None
    zone_column: int | None = None
    zone: str | None = None
    calendar: Calendar | None = None
    count: Count | None = None

    @property
    def columns(self) -> list[int]:
        if self.count and self.count.by_rows:
            return []
        dates = self.calendar.columns if self.calendar else [self.date]
        places = *dates, self.clock, self.milliseconds, self.half, self.zone_column
        return [at for at in places if at is not None]


def check_format(form: str) -> None:
    if form in (*EPOCH_UNITS, EXCEL):
        return
    try:
        if "%" in form:
            datetime.strptime("", form)
    except (ValueError, re.error) as error:
        if "does not match" in str(error):
            return
    raise InputError(
        f"--time-format takes {', '.join(EPOCH_UNITS)}, {EXCEL} or a pattern such as "
        f"'%d/%m/%y %H:%M', and not {form!r}"
    )


class TimestampReader:
    """Reads times for one pass. They count in UTC if `zone` ends up set."""

    def __init__(self, options: ReadOptions, order: DayOrder, log: Log) -> None:
        self._given = None if options.timezone is None else zone_name(options.timezone)
        self._order, self._log = order, log
        self._first: dict[bool, int] = {}  # the first line with an offset, and the first without
        self._abbreviations = Abbreviations(self._given, log)
        self._elapsed: dict[TimeColumns, ElapsedTimeReader] = {}
        self.zone = self._given

    def read(self, block: Block, source: TimeColumns) -> tuple[Times, Times]:
        """Each row's time, and how much later it would be if its hour came twice."""
        if source.count or (firsts := _new_times(block, source)) is None:
            return self._read(block, source)
        rows, columns = to_arrow(firsts), list(block.columns)
        for at in source.columns:
            columns[at] = columns[at].take(rows)
        times, wait = self._read(Block(columns, block.lines[firsts], block.done), source)
        runs = np.diff(firsts, append=len(block.lines))
        return times.repeat(runs), wait.repeat(runs)

    def _read(self, block: Block, source: TimeColumns) -> tuple[Times, Times]:
        times, east = self._parse(block, source)
        valid = times != NO_TIME
        if source.milliseconds is not None:
            extra = np.nan_to_num(parsing.floats(block.columns[source.milliseconds]))
            times[valid] += (extra[valid].clip(0, 999) * 1e6).astype(np.int64)
        stated = valid & (east != NO_TIME)
        local = valid & ~stated
        for has_offset, rows in ((True, stated), (False, local)):
            if rows.any():
                self._first.setdefault(has_offset, int(block.lines[rows.argmax()]))
        own = self._abbreviations.zone(source.zone)
        self.zone = self.zone or own
        if stated.any():
            times[stated] -= east[stated]
            self.zone = self.zone or offset_name(int(east[stated.argmax()]))
        wait = np.zeros_like(times)
        if zone := own or self._given:
            if source.count and not source.count.of_day:  # time runs on when the clocks change
                times[local] -= self._elapsed[source].east_at_start(zone)
            else:
                times[local], wait[local] = from_wall(times[local], zone)
        elif len(self._first) == 2:
            raise self._log.error(
                f"this time has no offset, but the one at {self._log.place} {self._first[True]} "
                "has; give --timezone for those without",
                self._first[False],
            )
        if zone and np.any(wait < 0):
            row = int(np.argmax(wait < 0))
            fixed = offset_name(standard_offset(zone, int(times[row])))
            cure = f"state {fixed} in the file" if own else f"give --timezone {fixed}"
            raise self._log.error(
                f"the clocks in {zone} skipped {quoted(cell_text(block, source, row))}; if the "
                f"historian ignores summer time, {cure}",
                int(block.lines[row]),
            )
        return times, wait

    def _parse(self, block: Block, source: TimeColumns) -> tuple[Times, Times]:
        column = block.columns[source.date]
        if source.count:
            if source not in self._elapsed:
                self._elapsed[source] = ElapsedTimeReader(source.count, self._from_text, self._log)
            return self._elapsed[source].read(block, source.date)
        unstated = np.full(len(column), NO_TIME)
        if pa.types.is_timestamp(column.type) and source.clock is None:
            times = parsing.from_counts(column, _TICKS[column.type.unit])
            if column.type.tz is None:
                return times, unstated
            try:
                self.zone = self.zone or zone_name(column.type.tz)
            except InputError:
                self.zone = "UTC"
            return times, np.zeros_like(times)
        if source.form in EPOCH_UNITS:
            times = parsing.from_counts(column, EPOCH_UNITS[source.form])
            return times, np.zeros_like(times)
        if source.form == EXCEL:
            days = parsing.floats(column)
            if source.clock is not None:
                days = np.floor(days) + counts_or_clocks(block.columns[source.clock], 86_400)
            return parsing.from_serial(days), unstated
        if source.form == FILETIME:
            return parsing.from_filetime(column), np.zeros_like(unstated)
        text = _joined(block, source)
        if source.form == TEXT:
            return self._from_text(text, block.lines)
        return parsing.from_pattern(text, source.form)

    def _from_text(self, text: pa.Array, lines: Times) -> tuple[Times, Times]:
        return parsing.from_text(text, lines, self._order, self._abbreviations)

    def finish(self) -> None:
        self._order.finish()
        if self._first:
            how = "as given" if self._given else "from the file"
            zone = f"{self.zone}, {how}" if self.zone else "unknown; times are taken as written"
            self._log.decide("Time zone", zone, "--timezone")


def _new_times(block: Block, source: TimeColumns) -> Times | None:
    """The rows whose time differs from the one above, if most only repeat it, as in a long file."""

    def changes(rows: int) -> NDArray[np.bool_]:
        cells = [block.columns[at][:rows] for at in source.columns]
        return ~np.all([flags(pc.equal(each[1:], each[:-1])) for each in cells], axis=0)

    if len(block.lines) <= _GLANCE or changes(_GLANCE).mean() > 0.6:
        return None
    return np.flatnonzero(np.append(True, changes(len(block.lines))))


def _joined(block: Block, source: TimeColumns) -> pa.Array:
    """A time's columns as one text."""
    calendar = source.calendar
    text = calendar.text(block) if calendar else as_text(block.columns[source.date])
    if source.clock is not None:
        clock = as_text(block.columns[source.clock])
        if source.form == TEXT:
            clock = pc.replace_substring_regex(clock, r"^(\d\d?)$", r"\1:00")
        dates = pc.replace_substring_regex(text, _MIDNIGHT, "")
        text = pc.binary_join_element_wise(dates, clock, " ")
    for at in (source.half, source.zone_column):
        if at is not None:
            text = as_text(pc.binary_join_element_wise(text, as_text(block.columns[at]), " "))
    return text


def cell_text(block: Block, source: TimeColumns, row: int) -> str:
    shown = source.columns if source.calendar else source.columns[:2]
    cells = (block.columns[at][row : row + 1] for at in shown)
    plain = (c.view(pa.int64()) if pa.types.is_timestamp(c.type) else c for c in cells)
    return " ".join(as_text(cell)[0].as_py() for cell in plain).strip()
