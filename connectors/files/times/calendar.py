"""Times whose year, month, day and hour each have a column."""

from __future__ import annotations

from dataclasses import astuple, dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from connectors.files import names
from connectors.files.sources.cells import Block, Sheet, as_text
from connectors.files.times.parsing import floats
from connectors.files.values.numbers import is_number, plain_number

# Each part's names, and its highest value. "MM" is the month first and then the minute.
_PARTS = {
    "year": (("year", "yyyy", "yy", "yr", "jahr", "année", "annee", "año", "ano", "anno"), 2189),
    "month": (("month", "mm", "mo", "mon", "mnth", "monat", "mois", "mes", "mese"), 12),
    "day": (("day", "dd", "dy", "da", "dayofmonth", "tag", "jour", "día", "dia", "giorno"), 31),
    "day_of_year": (("doy", "dayofyear", "julianday", "jday", "yday", "day"), 366),
    "hour": (("hour", "hh", "hr", "hhmm", "hourminute", "stunde", "heure", "hora", "ora"), 2400),
    "minute": (("minute", "mm", "mn", "mi", "min", "minuto"), 59),
    "second": (("second", "ss", "sec", "sekunde", "seconde", "segundo"), 60.999),
}


@dataclass(frozen=True)
class Calendar:
    """The column of each part. With `packed`, an hour of 930 is half past nine."""

    year: int
    month: int | None = None
    day: int | None = None
    day_of_year: int | None = None
    hour: int | None = None
    minute: int | None = None
    second: int | None = None
    packed: bool = False

    @property
    def columns(self) -> list[int]:
        return [at for at in astuple(self)[:-1] if at is not None]

    def text(self, block: Block) -> pa.Array:
        """Each row's time as it would be written in one cell."""

        def part(at: int | None, digits: int = 2) -> pa.Array:
            if at is None:
                return "00"
            text = pc.replace_substring_regex(as_text(block.columns[at]), r"[.,]0*$", "")
            for short in range(1, digits):
                text = pc.replace_substring_regex(text, rf"^(\d{{{short}}}(?:[.,]|$))", r"0\1")
            return text

        year = pc.replace_substring_regex(part(self.year), r"^([7-9]\d)$", r"19\1")
        year = pc.replace_substring_regex(year, r"^(\d\d)$", r"20\1")
        if self.day_of_year is None:
            date = pc.binary_join_element_wise(year, part(self.month), part(self.day), "-")
        else:
            years, days = floats(year), floats(block.columns[self.day_of_year])
            valid = (years >= 1900) & (years < 2190) & (days >= 1) & (days <= 366)
            first = np.where(valid, years - 1970, 0).astype(np.int64).astype("M8[Y]")
            dates = first.astype("M8[D]") + np.where(valid, days - 1, 0).astype(np.int64)
            date = as_text(pa.array(dates, mask=~valid))
        if self.hour is None:
            return date
        if self.packed:
            clock = pc.replace_substring_regex(part(self.hour, 4), r"^(\d\d)(\d\d)$", r"\1:\2")
        else:
            clock = pc.binary_join_element_wise(part(self.hour), part(self.minute), ":")
        clock = pc.binary_join_element_wise(clock, part(self.second), ":")
        return pc.binary_join_element_wise(date, clock, " ")


def is_hour(name: str) -> bool:
    return names.key(name) in (*_PARTS["hour"][0], "hours", "hourending")


def calendar_columns(sheet: Sheet) -> dict[str, int]:
    """The column of each part, if they make a date. A part counts only after the larger ones."""
    keys = [names.key(name) for name in sheet.names]
    found: dict[str, int] = {}
    for part, (words, highest) in _PARTS.items():
        needs = {"day": "month", "minute": "hour", "second": "minute"}.get(part)
        if (needs and needs not in found) or (part == "day_of_year" and "day" in found):
            continue
        for at, key in enumerate(keys):
            named = key in words or (len(key) > 4 and key.removesuffix("s") in words)
            if named and at not in found.values() and _fits(sheet.head[at], part, highest):
                found[part] = at
                break
    return found if "year" in found and found.keys() & {"day", "day_of_year"} else {}


def find_calendar(sheet: Sheet, has_clock: bool) -> Calendar | None:
    """None also if the dates repeat and no column tells the hours."""
    if not (found := calendar_columns(sheet)):
        return None
    dates = list(zip(*(sheet.head[at] for at in found.values()), strict=True))
    if "hour" not in found and not has_clock and len(set(dates)) < len(dates):
        return None
    if "day_of_year" in found:
        found.pop("month", None)
    packed = "hour" in found and "minute" not in found and _has_minutes(sheet, found)
    return Calendar(**found, packed=packed)


def _has_minutes(sheet: Sheet, found: dict[str, int]) -> bool:
    """Whether the hours are written as 930. A row of totals or a stray 99 doesn't show that."""
    rows = zip(sheet.head[found["year"]], sheet.head[found["hour"]], strict=True)
    hours = [plain_number(hour) or 0 for year, hour in rows if is_number(year)]
    named = names.key(sheet.names[found["hour"]]) in ("hhmm", "hourminute")
    return named or 10 * sum(hour > 24 for hour in hours) > len(hours)


def _fits(cells: list[str], part: str, highest: float) -> bool:
    numbers = [number for number in map(plain_number, cells) if number is not None]
    if part == "month" and not numbers:
        return any(cells)  # its name
    fitting = [n for n in numbers if 0 <= n <= highest and (n.is_integer() or part == "second")]
    return len(fitting) > 0.9 * len(cells)
