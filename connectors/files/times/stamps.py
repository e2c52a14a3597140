"""The times of a file's rows, from whichever columns and in whichever zone."""

from __future__ import annotations

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.errors import InputError
from connectors.files.account import Log
from connectors.files.options import ReadOptions
from connectors.files.sources.cells import Block, as_text
from connectors.files.times import parsing
from connectors.files.times.dayorder import DayOrder
from connectors.files.times.parsing import EPOCH_UNITS, EXCEL, NO_TIME
from connectors.files.times.zones import Times, from_wall, offset_name, zone_name
from connectors.wording import quoted

TEXT = "text"
_TICKS = {"s": 10**9, "ms": 10**6, "us": 1000, "ns": 1}
_MIDNIGHT = r"[T ](0?0:00(:00(\.0+)?)?|12:00(:00)? AM)$"


@dataclass(frozen=True)
class TimeColumns:
    """`form` is TEXT, EXCEL, a unit of EPOCH_UNITS or a strptime pattern. `half` has AM or PM."""

    date: int
    form: str
    clock: int | None = None
    milliseconds: int | None = None
    half: int | None = None
    says_utc: bool = False

    @property
    def columns(self) -> list[int]:
        places = self.date, self.clock, self.milliseconds, self.half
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


class Stamps:
    """Reads times for one pass. They count in UTC if `zone` ends up set."""

    def __init__(self, options: ReadOptions, order: DayOrder, log: Log) -> None:
        self._given = None if options.timezone is None else zone_name(options.timezone)
        self._order, self._log = order, log
        self._first: dict[bool, int] = {}  # the first line with an offset, and the first without
        self.zone = self._given

    def read(self, block: Block, source: TimeColumns) -> tuple[Times, Times]:
        """Each row's time, and how much later it would be if its hour came twice."""
        times, east = self._parse(block, source)
        valid = times != NO_TIME
        if source.milliseconds is not None:
            extra = np.nan_to_num(parsing.floats(block.columns[source.milliseconds]))
            times[valid] += (extra[valid].clip(0, 999) * 1e6).astype(np.int64)
        if source.says_utc:
            east[east == NO_TIME] = 0
        stated = valid & (east != NO_TIME)
        local = valid & ~stated
        for has_offset, rows in ((True, stated), (False, local)):
            if rows.any():
                self._first.setdefault(has_offset, int(block.lines[rows.argmax()]))
        if stated.any():
            times[stated] -= east[stated]
            self.zone = self.zone or offset_name(int(east[stated.argmax()]))
        wait = np.zeros_like(times)
        if self._given is not None:
            times[local], wait[local] = from_wall(times[local], self._given)
        elif len(self._first) == 2:
            raise self._log.error(
                f"this time has no offset, but the one at {self._log.place} {self._first[True]} "
                "has; give --timezone for those without",
                self._first[False],
            )
        if np.any(wait < 0):
            row = int(np.argmax(wait < 0))
            raise self._log.error(
                f"the clocks in {self._given} skipped {quoted(cell_text(block, source, row))}; if "
                "the historian ignores summer time, give its offset, such as --timezone +01:00",
                int(block.lines[row]),
            )
        return times, wait

    def _parse(self, block: Block, source: TimeColumns) -> tuple[Times, Times]:
        column = block.columns[source.date]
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
                days = np.floor(days) + parsing.floats(block.columns[source.clock])
            return parsing.from_serial(days), unstated
        text = as_text(column)
        if source.clock is not None:
            dates = pc.replace_substring_regex(text, _MIDNIGHT, "")
            text = pc.binary_join_element_wise(dates, as_text(block.columns[source.clock]), " ")
        if source.half is not None:
            text = pc.binary_join_element_wise(text, as_text(block.columns[source.half]), " ")
        if source.form == TEXT:
            return parsing.from_text(text, block.lines, self._order)
        return parsing.from_pattern(text, source.form)

    def finish(self) -> None:
        self._order.finish()
        if self._first:
            how = "as given" if self._given else "from the file"
            zone = f"{self.zone}, {how}" if self.zone else "unknown; times are taken as written"
            self._log.decide("Time zone", zone, "--timezone")


def cell_text(block: Block, source: TimeColumns, row: int) -> str:
    cells = (block.columns[at][row : row + 1] for at in source.columns[:2])
    plain = (c.view(pa.int64()) if pa.types.is_timestamp(c.type) else c for c in cells)
    return " ".join(as_text(cell)[0].as_py() for cell in plain).strip()
