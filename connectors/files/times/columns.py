"""Find the columns that hold time. A numeric column is a tag unless it clearly is one."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise
from statistics import median

from connectors.files import names
from connectors.files.account import Log
from connectors.files.options import ReadOptions
from connectors.files.sources.cells import Sheet
from connectors.files.times.calendar import find_calendar, is_hour
from connectors.files.times.counts import find_counts, unit_of
from connectors.files.times.grammar import Form, form_of
from connectors.files.times.parsing import EPOCH_UNITS, EXCEL, FILETIME
from connectors.files.times.patterns import format_flag
from connectors.files.times.stated import are_zones, is_zone_label, zone_in_settings, zone_in_title
from connectors.files.times.timestamps import TEXT, TimeColumns
from connectors.files.values.numbers import plain_number
from connectors.wording import quoted

_SAMPLE = 20
# 1995 to 2060. A wider span would take .NET's ticks for 1990, and LabVIEW's seconds for 2090.
_EPOCH_SECONDS = 7.89e8, 2.84e9
_SERIAL_DAYS = 32_874, 73_051  # 1990 to 2100
_COMPACT = re.compile(r"(?:19|20)\d\d(?:0\d|1[0-2])[0-3]\d(?:[01]\d|2[0-4]|\d{4}|\d{6})?")
_FILETIME = re.compile(r"1(?:2[4-9]|3\d|4[0-4])\d{15}")  # 1994 to 2060


def find_times(sheet: Sheet, options: ReadOptions, log: Log) -> list[TimeColumns]:
    """Every column, or set of columns, that could give the rows their times."""
    form = options.time_format
    forms = [_forms(cells) for cells in sheet.head]
    dates = [at for at, found in enumerate(forms) if any(each.has_date for each in found)]
    clocks = [at for at, found in enumerate(forms) if found and at not in dates]
    found = [TimeColumns(at, TEXT) for at in dates] or _numeric_times(sheet)
    calendar = find_calendar(sheet, bool(clocks)) if form is None else None
    timed = any("hour" in each.spans for found in forms for each in found)
    if calendar and (not found or (dates and calendar.hour is not None and not timed)):
        found = [TimeColumns(calendar.year, TEXT, calendar=calendar)]
    elif not found and (counts := find_counts(sheet, range(len(forms)), options, log)):
        found = [TimeColumns(at, TEXT, count=count) for at, count in counts.items()]
        return [_with_zone(time, sheet, log) for time in found]
    if form is not None:
        named = [at for at, name in enumerate(sheet.names) if names.is_time(name)]
        found = [replace(time, form=form) for time in found] or [TimeColumns((*named, 0)[0], form)]
    found += [replace(found[0], date=at) for at in _empty_times(sheet, found)]
    found.sort(key=lambda time: time.date)
    return [_with_zone(_with_companions(time, sheet, clocks), sheet, log) for time in found]


def given_time(sheet: Sheet, columns: list[int], options: ReadOptions, log: Log) -> TimeColumns:
    date, cells = columns[0], sheet.head[columns[0]]
    own = TEXT if _forms(cells) else _numeric_form(cells, sheet.names[date])
    dated = own and (own != TEXT or all(form.has_date for form in _forms(cells)))
    if not dated and len(columns) == 1 and (counts := find_counts(sheet, columns, options, log)):
        return _with_zone(TimeColumns(date, TEXT, count=counts[date]), sheet, log)
    if (form := options.time_format or own) is None:
        raise unreadable_times(sheet, date, log)
    time = TimeColumns(date, form, (*columns[1:], None)[0])
    return _with_zone(_with_half(time, sheet), sheet, log)


def check_runs_down(sheet: Sheet, log: Log) -> None:
    """Refuse a table whose times are its header. Names such as "1.2.10" only look like dates."""
    titles = [name for name in sheet.names if name]
    timed = [name for name in titles if re.search(r":|\b(?:19|20)\d\d\b", name) and form_of(name)]
    if len(timed) > max(2, len(titles) / 2):
        raise log.error(
            f"the header holds times, such as {quoted(timed[0])}; export a row for each time, or "
            "give --header-line if the names are elsewhere"
        )


def hour_cure(sheet: Sheet, time: TimeColumns | None) -> str:
    """What to do about dates that have no time of day with them."""
    hours = [at for at, name in enumerate(sheet.names) if is_hour(name)]
    if time is None or time.calendar or not hours:
        return "name its column too, as in --time-column DATE,TIME"
    return f"give {names.flag('--time-column', sheet.names, [time.date, hours[0]])}"


def moves(sheet: Sheet, time: TimeColumns) -> bool:
    """Whether it could be a timeline. A batch's start beside each row is none: it repeats."""
    cells = [cell for cell in sheet.head[time.date if time.clock is None else time.clock] if cell]
    return not cells or 2 * len(set(cells)) > len(cells)


def unreadable_times(sheet: Sheet, at: int, log: Log) -> Exception:
    example = next(filter(None, sheet.head[at]), "")
    return log.error(
        f"can't read {quoted(example)} in column {quoted(sheet.names[at])} as a time; give "
        f"{format_flag(sheet.head[at])}, or --time-column none to read the rows without times"
    )


def tells_time(name: str, cells: list[str]) -> bool:
    """Whether a column is about time, so no tag: dates, times of day, or time elapsed."""
    if _forms(cells):
        return True
    if not names.is_time(name):
        return False
    steps = [b - a for a, b in pairwise(_numbers(cells))]
    if names.key(name)[:2].rstrip("0123456789") == "t":  # T and T1 are temperatures too
        return len(steps) > 2 and 0 < max(steps) <= min(steps) * 1.001 and name.islower()
    rising = bool(steps) and min(steps) >= 0 < max(steps)
    return rising or _numeric_form(cells) is not None


def seems_meant_as_time(name: str, cells: list[str], first: bool) -> bool:
    """Whether unreadable text was probably meant as the time."""
    filled = [cell for cell in cells if cell][:_SAMPLE]
    if len(_numbers(filled)) * 2 >= len(filled):
        return False
    digits = sum(len(re.findall(r"\d+", cell)) for cell in filled) / len(filled)
    return (names.is_time(name) and digits >= 1) or (first and digits >= 3)


def _forms(cells: list[str]) -> list[Form]:
    """The forms of a column's first cells, if most of them are times."""
    filled = [cell for cell in cells if cell][:_SAMPLE]
    forms = [form for cell in filled[:3] if (form := form_of(cell))]
    forms += [form for cell in filled[3:] if forms and (form := form_of(cell))]
    return forms if 2 * len(forms) > len(filled) else []


def _numbers(cells: list[str]) -> list[float]:
    return [number for number in map(plain_number, cells) if number is not None]


def _numeric_form(cells: list[str], name: str = "") -> str | None:
    if not (numbers := _numbers(cells)):
        return None
    for form, pattern in ((TEXT, _COMPACT), (FILETIME, _FILETIME)):
        if 2 * sum(bool(pattern.fullmatch(cell)) for cell in cells) > len(numbers):
            return form
    middle = median(numbers)
    if _SERIAL_DAYS[0] <= middle <= _SERIAL_DAYS[1] and not unit_of(name):
        return EXCEL
    fitting = (
        form
        for form, unit in EPOCH_UNITS.items()
        if _EPOCH_SECONDS[0] <= middle * unit / 1e9 <= _EPOCH_SECONDS[1]
    )
    return next(fitting, None)


def _numeric_times(sheet: Sheet) -> list[TimeColumns]:
    named = [
        TimeColumns(at, form)
        for at, name in enumerate(sheet.names)
        if names.mentions_time(name) and (form := _numeric_form(sheet.head[at], name))
    ]
    # "Run time" at 45,000 is a count of hours, unless each tag has such a column.
    sure = [
        time
        for time in named
        if names.is_time(sheet.names[time.date])
        or time.form == TEXT
        or (named[0].date == 0 and (time.form != EXCEL or len(named) > 1))
    ]
    firsts = enumerate(cells[0] for cells in sheet.head)
    if sure := sure or [TimeColumns(at, FILETIME) for at, c in firsts if _FILETIME.fullmatch(c)]:
        return sure
    # Without a name, a clock shows by ticking evenly, which no totaliser does.
    form, numbers = _numeric_form(sheet.head[0]), _numbers(sheet.head[0])
    steps = [b - a for a, b in pairwise(numbers)]
    if form in EPOCH_UNITS and len(steps) >= 4 and median(steps) != 0:
        step = median(steps)
        if 10 * steps.count(step) >= 9 * len(steps) and abs(step) * EPOCH_UNITS[form] <= 86_400e9:
            return [TimeColumns(0, form)]
    return []


def _empty_times(sheet: Sheet, found: list[TimeColumns]) -> list[int]:
    """Where each tag has a time column, those of tags that have no samples at the top."""
    titles = [sheet.names[time.date] for time in found]
    same = set(map(names.unnumbered, titles))
    ends = set(map(names.last_word, titles)) if len(found) > 1 else ()
    return [
        at
        for at, name in enumerate(sheet.names)
        if not any(sheet.head[at])
        and names.mentions_time(name)
        and all(time.date != at for time in found)
        and (names.unnumbered(name) in same or names.last_word(name) in ends)
    ]


def _with_companions(time: TimeColumns, sheet: Sheet, clocks: list[int]) -> TimeColumns:
    """Add the time of day that goes with a date, and what stands beside that."""
    beside = [at for at in (time.date + 1, time.date - 1) if 0 <= at < len(sheet.names)]
    dates = sheet.head[time.date]
    if time.form == EXCEL:
        whole = all(number.is_integer() for number in _numbers(dates))
        named = (at for at in beside if whole and names.is_time(sheet.names[at]))
        fitting = [at for at in named if all(0 <= n <= 1 for n in _numbers(sheet.head[at]))]
    elif time.calendar and time.calendar.hour is not None:
        fitting = []
    elif all(
        not re.search(r":", date) or re.search(r"\b(0?0|12):00(:00)?[.0]*( AM)?$", date)
        for date in dates
    ):
        fitting = [at for at in beside if at in clocks]
        fitting += [at for at in clocks if names.is_time(sheet.names[at])]
    else:
        fitting = []
    if fitting:
        time = replace(time, clock=fitting[0])
    after = max(time.columns) + 1
    if after < len(sheet.names) and names.key(sheet.names[after]) in names.MILLISECONDS:
        numbers = _numbers(sheet.head[after])
        if all(number.is_integer() and 0 <= number < 1000 for number in numbers):
            time = replace(time, milliseconds=after)
    return _with_half(time, sheet)


def _with_half(time: TimeColumns, sheet: Sheet) -> TimeColumns:
    """Add a column of AM and PM. Beside times that need none, it names a shift."""
    after = max(time.columns) + 1
    if time.form != TEXT or after == len(sheet.names):
        return time
    if not {names.key(cell) for cell in sheet.head[after]} <= {"am", "pm"}:
        return time
    clocks = sheet.head[time.date if time.clock is None else time.clock]
    twelve_hours = r"(?:^|[ T])(?:0?[1-9]|1[0-2])(?::\d\d){1,2}(?:[.,]\d+)?$"
    return replace(time, half=after) if all(re.search(twelve_hours, c) for c in clocks) else time


def _with_zone(time: TimeColumns, sheet: Sheet, log: Log) -> TimeColumns:
    """Add the zone that the file states: in each row, over the times, or in a remark."""
    places = time.columns
    titles = [f"{sheet.names[at]} {sheet.units[at]}" for at in places]
    zone = next(filter(None, map(zone_in_title, titles)), None)
    if not zone and (unsigned := re.search(r"\b(?:UTC|GMT) \d[\d:]*", " ".join(titles), re.I)):
        log.note(f"Can't read the time zone in {quoted(unsigned[0])}; --timezone says which it is.")
    if time.form == TEXT and not time.count:
        for at, name in enumerate(sheet.names):
            beside = at == max(places) + 1 and not name
            if (beside or is_zone_label(name)) and are_zones(sheet.head[at]):
                time = replace(time, zone_column=at)
                break
    return replace(time, zone=zone or zone_in_settings(sheet.settings, log))
