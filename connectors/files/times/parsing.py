"""Turn a column of text or numbers into nanoseconds, a block at a time."""

from __future__ import annotations

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.batch import SECOND
from connectors.files.sources.cells import as_text, distinct, flags, matches, to_arrow, to_numpy
from connectors.files.times.dayorder import Cell, DayOrder
from connectors.files.times.grammar import Form, form_of_shape
from connectors.files.times.stated import Abbreviations
from connectors.files.times.zones import DAY, HOUR, MINUTE, Times

NO_TIME = np.iinfo(np.int64).min
"""In place of a time that can't be read, or of an offset that isn't given."""

EPOCH_UNITS = {"seconds": SECOND, "milliseconds": 10**6, "microseconds": 1000, "nanoseconds": 1}
EXCEL = "excel"
FILETIME = "filetime"
FILETIME_1970 = 116_444_736_000_000_000  # Windows counts steps of 100 ns from 1601
_EXCEL_1970 = 25_569
_YEARS = 1900, 2190  # any two times in between differ by less than 2**63 nanoseconds
_RANGE = -70 * 365 * DAY, 220 * 365 * DAY


def from_text(
    text: pa.Array, lines: Times, order: DayOrder, zones: Abbreviations
) -> tuple[Times, Times]:
    """The clock's readings, and the offsets that they state.

    Cells that differ only in their digits are read together, straight from the bytes.
    """
    wall, east = np.full(len(text), NO_TIME), np.full(len(text), NO_TIME)
    _, bounds, buffer = text.buffers()
    if buffer is None or not buffer.size:
        return wall, east
    data = np.frombuffer(buffer, np.uint8)
    digits = data - np.uint8(ord("0"))
    zeroed = pa.py_buffer(data - digits * (digits < 10))
    shapes, which = distinct(
        pa.Array.from_buffers(pa.string(), len(text), [None, bounds, zeroed], offset=text.offset)
    )

    def cell(rows: Times, at: int) -> Cell:
        return int(lines[rows[at]]), text[int(rows[at])].as_py()

    for index, shape in enumerate(shapes.to_pylist()):
        form = form_of_shape(shape)
        if form and form.has_date:
            rows = np.flatnonzero(which == index)
            alike, length = text.take(to_arrow(rows)).buffers()[2], len(shape.encode())
            letters = np.frombuffer(alike, np.uint8, len(rows) * length).reshape(-1, length)
            fields = {name: _number(letters, *span) for name, span in form.spans.items()}
            wall[rows], east[rows] = _combine(fields, form, order, partial(cell, rows))
            if form.zone and (offset := zones.east(form.zone)) is not None:
                east[rows] = offset
    return wall, east


def _number(letters: NDArray[np.uint8], at: int, length: int) -> Times:
    number = np.zeros(len(letters), np.int64)
    for place in range(at, at + min(length, 9)):
        number *= 10
        number += letters[:, place] - np.uint8(ord("0"))
    return number


def _combine(
    fields: dict[str, Times], form: Form, order: DayOrder, cell: Callable[[int], Cell]
) -> tuple[Times, Times]:
    zero = np.zeros_like(fields["year"])
    hour, minute, second = (fields.get(name, zero) for name in ("hour", "minute", "second"))
    if form.half:
        hour = np.where(hour <= 12, hour % 12 + 12 * (form.half == "p"), hour)
    clock = hour * HOUR + minute * MINUTE + second * SECOND
    if "fraction" in fields:
        clock += fields["fraction"] * 10 ** max(0, 9 - form.spans["fraction"][1])
    short_year = form.spans["year"][1] == 2
    if short_year:
        fields["year"] += np.where(fields["year"] < 69, 2000, 1900)
    year = fields["year"]
    if "first" in fields:
        order.see(fields, clock, form.mark, short_year, cell)
        day, month = (fields[n] for n in ("first", "other")[:: 1 if order.day_first else -1])
    else:
        day, month = fields["day"], fields.get("month", zero + (form.month or 0))
    months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
    days = months.astype("M8[D]").view(np.int64) + day - 1
    valid = (year >= _YEARS[0]) & (year < _YEARS[1]) & (month >= 1) & (month <= 12) & (day >= 1)
    valid &= days < (months + 1).astype("M8[D]").view(np.int64)
    valid &= (clock <= DAY) & (minute < 60) & (second <= 60)
    east = zero + NO_TIME
    if form.sign:
        east = form.sign * (fields["east"] * HOUR + fields.get("east_minute", zero) * MINUTE)
        valid &= np.abs(east) <= 14 * HOUR
    return np.where(valid, days * DAY + clock, NO_TIME), east


def from_pattern(text: pa.Array, pattern: str) -> tuple[Times, Times]:
    """Like `from_text`, by a strptime pattern."""
    texts, which = distinct(text)
    found = np.full((len(texts), 2), NO_TIME)
    for at, cell in enumerate(texts.to_pylist()):
        try:
            stamp = datetime.strptime(cell, pattern)
        except ValueError:
            continue
        if _YEARS[0] <= stamp.year < _YEARS[1]:
            since = stamp.replace(tzinfo=None) - datetime(1970, 1, 1)
            found[at, 0] = since // timedelta(microseconds=1) * 1000
            if (offset := stamp.utcoffset()) is not None:
                found[at, 1] = offset // timedelta(seconds=1) * SECOND
    return found[which, 0], found[which, 1]


def from_counts(column: pa.Array, unit: int) -> Times:
    """Times from a count of units since 1970."""
    try:
        whole = column.cast(pa.int64())
    except pa.ArrowInvalid:
        text = as_text(column)
        counts = floats(column) * (unit / 1000)
        valid = (counts > _RANGE[0] / 1000) & (counts < _RANGE[1] / 1000)
        times = np.where(
            valid, np.rint(np.where(valid, counts, 0)).astype(np.int64) * 1000, NO_TIME
        )
        # Whole counts must stay exact beside a footer, though a float can't hold them.
        exact = np.flatnonzero(valid & matches(text, r"-?\d{1,19}"))
        times[exact] = to_numpy(text.take(to_arrow(exact)).cast(pa.int64()), np.int64) * unit
        return times
    ticks = to_numpy(whole, np.int64)
    valid = flags(whole.is_valid()) & (ticks > _RANGE[0] // unit) & (ticks < _RANGE[1] // unit)
    return np.where(valid, ticks * unit, NO_TIME)


def from_filetime(column: pa.Array) -> Times:
    text = as_text(column)
    rows = np.flatnonzero(matches(text, r"1[1-7]\d{16}"))
    times = np.full(len(text), NO_TIME)
    ticks = to_numpy(text.take(to_arrow(rows)).cast(pa.int64()), np.int64)
    times[rows] = (ticks - FILETIME_1970) * 100
    return times


def from_serial(days: NDArray[np.float64]) -> Times:
    """Times from Excel's count of days."""
    valid = (days >= 2) & (days < _EXCEL_1970 + _RANGE[1] // DAY)
    days = np.where(valid, days, 0.0)
    seconds = (days - _EXCEL_1970) * 86_400
    # Saved with few decimals, a whole second is off by up to half of the last one.
    decimals = next((n for n in range(5, 9) if np.all(np.abs(days - days.round(n)) < 1e-10)), 9)
    near = np.abs(seconds - np.rint(seconds)) <= 43_201 * 10.0**-decimals
    milliseconds = np.rint(np.where(near, np.rint(seconds), seconds) * 1000).astype(np.int64)
    return np.where(valid, milliseconds * 10**6, NO_TIME)


def floats(column: pa.Array) -> NDArray[np.float64]:
    """Plain numbers with either decimal mark, and NaN for all else."""
    text = pc.replace_substring(as_text(column), ",", ".")
    rows = np.flatnonzero(matches(text, r"[+-]?\d+(\.\d*)?([eE][+-]?\d{1,3})?"))
    values = np.full(len(text), np.nan)
    values[rows] = to_numpy(text.take(to_arrow(rows)).cast(pa.float64()), np.float64)
    return values
