"""Find times that run from a start: time elapsed, times of day, or a step for each row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, takewhile
from statistics import median

from connectors.batch import SECOND
from connectors.files import names
from connectors.files.account import Log
from connectors.files.options import ReadOptions
from connectors.files.sources.cells import Sheet
from connectors.files.sources.settings import Setting
from connectors.files.times.elapsed import CLOCK, Count, Start, clock_seconds, find_start
from connectors.files.times.parsing import EPOCH_UNITS
from connectors.files.times.zones import HOUR, MINUTE
from connectors.files.values.numbers import plain_number
from connectors.wording import duration, listed

_UNITS = {
    **dict.fromkeys(("us", "µs", "μs", "usec", "microseconds"), 1000),
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 10**6),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek"), SECOND),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), MINUTE),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), HOUR),
}
_RATES = {"hz": 1, "khz": 1000, "s/s": 1, "sa/s": 1}
_STEP = re.compile(
    r"(?:delta[xt]|dt|increment|(?:time)?step|abtast(?:zeit|intervall)|intervall"
    r"|(?:sampl(?:e|ing)|log(?:ging)?|scan|record(?:ing)?|storage|time)?(?:interval|period)"
    rf"|(?:sampl(?:e|ing)|cycle)time)(?:{'|'.join(_UNITS)})?"
)
_RATE = re.compile(r"(?:(?:sampl(?:e|ing)|log(?:ging)?|scan|abtast)(?:rate|frequency)|fs)(?:hz)?")
_LONGEST = 10**17  # three years; a first count beyond it is some system's own calendar


def unit_of(name: str) -> int | None:
    """The nanoseconds in the unit that ends a name such as "Time [ms]" or "elapsed_s"."""
    return _UNITS.get((*re.findall(r"[^\W_]+", name.casefold())[-1:], "")[0])


def find_counts(
    sheet: Sheet, columns: Sequence[int], options: ReadOptions, log: Log
) -> dict[int, Count]:
    """How to count the times of a sheet without dates, for each of the columns that does."""
    start, steps = find_start(sheet.settings), _steps(sheet.settings)
    given = EPOCH_UNITS.get(options.time_format or "")
    if options.time_format and not (start and given):
        return {}
    if start is None and options.period:  # the user has said how far apart the rows are
        return {}
    step = steps[0] if steps else None
    # Some scopes put each header row's label over the times, so theirs is called "Name".
    labelled = _takes_turns(sheet) or (start and step and names.key(sheet.names[0]) == "name")
    axes = [
        at
        for at in columns
        if options.time_column
        or names.is_axis(sheet.names[at])
        or (labelled and sheet.names[at] == sheet.names[0])
    ]
    found = {at: count for at in axes if (count := _count(sheet, at, start, step, given))}
    if found:
        first = next(iter(found.values()))
        return {at: replace(count, unit=first.unit) for at, count in found.items()}
    if not (start and step) or options.time_column:
        return {}
    if len(set(steps)) > 1:
        raise log.error(
            f"the tags have different steps ({listed(map(duration, steps), shown=str)}) but no "
            "times of their own; export a time column for each"
        )
    if names.key(sheet.names[0]) in names.INDEX and _step_of(sheet.head[0]) == 1:
        return {0: Count(start, step, plain_number(sheet.head[0][0]) or 0)}
    return {0: Count(start, step, by_rows=True)}


def _takes_turns(sheet: Sheet) -> bool:
    """Whether each tag has a column called "Name" before it, in which TwinCAT counts ms."""
    return names.key(sheet.names[0]) in names.NAME_ROW and sheet.names.count(sheet.names[0]) > 1


def _count(
    sheet: Sheet, at: int, start: Start | None, step: int | None, given: int | None
) -> Count | None:
    name, cells = sheet.names[at], [cell for cell in sheet.head[at] if cell]
    if cells and 2 * sum(bool(re.fullmatch(CLOCK, cell)) for cell in cells) > len(cells):
        elapsed = "elapsed" in name.casefold() or not names.is_time(name)
        if start is None:
            return Count(None, SECOND) if elapsed and names.is_axis(name) else None
        # A stopwatch starts nearer to zero, and a time of day nearer to that of the start.
        first = clock_seconds(cells[0])
        return Count(start, SECOND, of_day=not elapsed and abs(first - start.clock) <= first)
    usual = _step_of(cells)
    stated = given or unit_of(name) or unit_of(sheet.units[at])
    if _takes_turns(sheet):
        stated = stated or 10**6
    if not usual or (names.key(name) == "t" and not (stated or name == "t")):
        return None
    fitting = (u for u in (*_UNITS.values(), step) if step and u and 0.9 < usual * u / step < 1.1)
    unit = stated or next(fitting, None)
    if not (start or unit) or abs(plain_number(cells[0]) or 0) * (unit or SECOND) > _LONGEST:
        return None
    return Count(start, unit or SECOND, start.zero if start else 0, assumed=unit is None)


def _step_of(cells: list[str]) -> float | None:
    """The usual step of numbers that count up."""
    numbers = [number for number in map(plain_number, cells) if number is not None]
    steps = [b - a for a, b in pairwise(numbers)]
    rising = [step for step in steps if step > 0]
    if not rising or 2 * len(numbers) <= len(cells) or 4 * sum(s < 0 for s in steps) > len(rising):
        return None
    return median(rising)


def _steps(settings: Sequence[Setting]) -> list[int]:
    """The time between rows, once for each tag that has it stated."""
    for setting in settings:
        key = names.key(setting.label)
        if not (_STEP.fullmatch(key) or _RATE.fullmatch(key)):
            continue
        values = [" ".join(setting.beside[:2]), *setting.beside[:1], setting.below]
        if first := next(filter(None, (_step(value, setting.label) for value in values)), None):
            others = takewhile(plain_number, setting.beside[1:])
            return [first, *filter(None, (_step(value, setting.label) for value in others))]
    return []


def _step(text: str, label: str) -> int | None:
    if re.fullmatch(CLOCK, text):
        return round(clock_seconds(text) * SECOND) or None
    match = re.fullmatch(r"(\S*\d)[ ,;\t]?([^\W\d][\w/]*)?", text)
    number = plain_number(match[1]) if match else None
    if not match or not number or not 1e-9 < number < 1e9:
        return None
    word = (match[2] or "").casefold()
    if unit := _UNITS.get(word) if word else unit_of(label):
        nanoseconds = number * unit
    elif word in _RATES or (not word and _RATE.fullmatch(names.key(label))):
        nanoseconds = SECOND / number / _RATES.get(word, 1000 if "khz" in label.casefold() else 1)
    else:
        nanoseconds = 0 if word else number * SECOND
    return round(nanoseconds) if 1 <= nanoseconds < _LONGEST else None
