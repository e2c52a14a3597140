"""An engineer's list of known events, placed on a table's rows."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np
from charset_normalizer import from_bytes
from dateutil import parser

from connectors.errors import InputError
from connectors.files import Table
from connectors.zones import zone
from models.arrays import Ints
from monitor.alarms.alarm import Alarm
from monitor.alarms.export import export_record
from monitor.alarms.times import to_nanoseconds
from monitor.alarms.wording import list_text
from monitor.evaluation.scoring import KnownEvent

_LARGEST_FILE = 10_000_000

_Cells = dict[str, str]
_Records = list[tuple[int, _Cells]]


@dataclass(frozen=True)
class _Timeline:
    times: Ints | None
    timezone: str | None
    day_first: bool | None

    def row(self, text: str, last: bool) -> int:
        """The first row at or after a time, or the `last` one at or before it."""
        if text.isdecimal():
            return int(text)
        time = to_nanoseconds(self._moment(text, last))
        if self.times is None:
            raise InputError(f"{text!r} is a time, but the data has none; give row numbers")
        return int(np.searchsorted(self.times, time, "right" if last else "left")) - last

    def _moment(self, text: str, last: bool) -> datetime:
        """A date without a time of day stands for that day's first moment, or its `last`."""
        orders = [False] if re.match(r"\d{4}", text) else [True, False]
        if len(orders) > 1 and (self.day_first is not None or re.match(r"\d\d?\.", text)):
            orders = [self.day_first is not False]
        try:
            # Two defaults, so that a date with a part left out can't pass.
            readings = {
                parser.parse(text, default=datetime(year, year - 2000, year - 2000), dayfirst=order)
                for order in orders
                for year in (2001, 2002)
            }
            whole_day = all(
                parser.parse(text, default=datetime(2001, 1, 1, hour)).hour == hour
                for hour in (1, 2)
            )
        except (ValueError, OverflowError):
            raise InputError(f"can't read {text!r}; write it like 2025-03-14 11:54") from None
        if len(readings) > 1:
            raise InputError(
                f"{text!r} can be read in more than one way; write it like 2025-03-14 11:54, or "
                "give --day-first or --month-first"
            )
        moment, name = readings.pop(), self.timezone
        if whole_day and last:
            moment = datetime.combine(moment, datetime.max.time())
        if moment.tzinfo and not name:
            raise InputError(
                f"{text!r} has an offset, but the data's zone is unknown; give --timezone"
            )
        return moment.replace(tzinfo=zone(name)) if name and not moment.tzinfo else moment


def read_events(
    source: Path | list[Alarm],
    table: Table,
    day_first: bool | None,
    deadline: int | None,
    span: int,
) -> list[KnownEvent]:
    """Read the columns start and, if present, end, tags and name; or take alarms that were faults.

    An event with no end lasts `span` rows. With no `deadline`, it can be caught until it ends.
    """
    stamps = [batch.times for batch in table.batches() if batch.times is not None]
    times = np.concatenate(stamps) if stamps else None
    timeline, events = _Timeline(times, table.schema.timezone, day_first), []
    if isinstance(source, Path):
        records = _records(source)
    else:
        records = [(one.id, _as_cells(export_record(one))) for one in source]
    judged = not isinstance(source, Path) or any("start" not in cells for _, cells in records)
    if judged:
        records = list(_faults(records, table, timeline))
    for line, cells in records:
        try:
            first = timeline.row(cells["start"], last=False)
            last = timeline.row(cells["end"], last=True) if cells.get("end") else first + span
            tags = frozenset(filter(None, map(str.strip, cells.get("tags", "").split("|"))))
            if first >= table.rows or timeline.row(cells.get("end") or cells["start"], True) < 0:
                raise InputError("the event lies outside the data; check its dates, or remove it")
            if last < first:
                raise InputError("the event ends before it starts, or covers no row")
            if unknown := tags - set(table.schema.names):
                raise InputError(f"there is no tag {min(unknown)!r} in the data")
        except InputError as error:
            place = f"{source}, line" if isinstance(source, Path) else "alarm"
            raise InputError(f"{place} {line}: {error}") from None
        latest = last if deadline is None else first + deadline
        events.append(KnownEvent(first, last, latest, tags, cells.get("name") or cells["start"]))
    if judged and not events:
        raise InputError(
            "no alarm that was called a real fault lies within the data; give verdicts with "
            "plantwatch alarms verdict, and check --name"
        )
    return events


def _as_cells(record: dict[str, object]) -> dict[str, str]:
    return {name: "" if value is None else str(value) for name, value in record.items()}


def _faults(records: _Records, table: Table, timeline: _Timeline) -> Iterable[tuple[int, _Cells]]:
    """Exported alarms as events. Verdicts pile up over years, so those of other times are left out.

    So is one whose event is listed already, from another replay of the same data.
    """
    faults = [(line, cells) for line, cells in records if cells.get("verdict") == "fault"]
    if len(units := sorted({cells.get("unit", "") for _, cells in faults})) > 1:
        raise InputError(f"the verdicts are of {list_text(units)}; export one unit's, with --unit")
    seen = set()
    for line, cells in faults:
        ending = "_at" if timeline.times is not None and cells.get("onset_at") else "_row"
        start, end = (cells.get(name + ending, "") for name in ("onset", "cleared"))
        # A CSV export has an apostrophe before what a spreadsheet would run.
        named = cells.get("tags", "").split("|")
        tags = "|".join(t for t in table.schema.names if t in named or f"'{t}" in named)
        inside = timeline.row(start, last=False) < table.rows and timeline.row(start, True) >= 0
        if inside and (start, tags) not in seen:
            seen.add((start, tags))
            name = f"{cells.get('cause') or 'fault'} (alarm {cells.get('id', line)})"
            yield line, {"start": start, "end": end or str(table.rows), "tags": tags, "name": name}


def _records(path: Path) -> _Records:
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"{path}: can't be read ({error.strerror}); check --events") from None
    decoded = from_bytes(data, cp_isolation=["utf_8", "utf_16", "cp1252"]).best()
    text = "" if decoded is None or len(data) > _LARGEST_FILE else str(decoded).lstrip("\ufeff")
    header = text.lstrip().partition("\n")[0]
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=header.count))
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if any(row)]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None
    names = [name.lower() for name in rows[0][1]] if rows else []
    exported = {"verdict", "onset_row"} <= set(names)
    names = names if exported else [name.removesuffix("_row") for name in names]
    if not exported and "start" not in names:
        raise InputError(
            f"{path}: needs a header with the column start, and may have end, tags and name"
        )
    blank = dict.fromkeys(names, "")
    return [(line, blank | dict(zip(names, row, strict=False))) for line, row in rows[1:]]
