"""Stretches of a unit's timeline, as the settings give them."""

from __future__ import annotations

import re
from datetime import UTC, date, datetime, time
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

PeriodBound = int | datetime | date
"""A row's number, a time, or a whole day."""

_MOST_ROWS = 10**15


def as_time(moment: date, *, last: bool) -> datetime:
    """A day stands for its first moment, or its `last`."""
    if isinstance(moment, datetime):
        return moment
    return datetime.combine(moment, time.max if last else time.min)


def period_text(period: tuple[PeriodBound, PeriodBound]) -> str:
    start, end = period
    return f"rows {start} to {end}" if isinstance(start, int) else f"{start} to {end}"


def _moment(given: Any) -> PeriodBound:
    """Through text, which reads the numbers and times of numpy and pandas too."""
    text = str(given).strip()
    if text.isdecimal() and int(text[:16]) < _MOST_ROWS:
        return int(text)
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return date.fromisoformat(text)
        if re.match(r"\d{4}-\d\d-\d\d[T ]\d", text):
            return datetime.fromisoformat(text)
    except ValueError:
        pass
    raise ValueError(
        f"can't read {text[:40]!r}; write it like 2025-03-04, 2025-03-04 06:00 or a row's number"
    )


def _period(given: Any) -> tuple[PeriodBound, PeriodBound]:
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise ValueError('must be a start and an end, as in [["2025-03-01", "2025-03-28"]]')
    start, end = map(_moment, given)
    if isinstance(start, int) and isinstance(end, int):
        backwards = end < start
    elif isinstance(start, int) or isinstance(end, int):
        raise ValueError("has a row's number and a time; give two of one kind")
    else:
        first, last = as_time(start, last=False), as_time(end, last=True)
        if not (first.tzinfo and last.tzinfo):
            first, last = first.replace(tzinfo=UTC), last.replace(tzinfo=UTC)
        backwards = last < first
    if backwards:
        raise ValueError(f"{period_text((start, end))} ends before it starts")
    return start, end


def _written(period: tuple[PeriodBound, PeriodBound]) -> list[int | str]:
    return [one if isinstance(one, int) else one.isoformat() for one in period]


Period = Annotated[
    tuple[PeriodBound, PeriodBound],
    PlainValidator(_period),
    PlainSerializer(_written, when_used="json"),
]
"""A start and an end, which both belong to it."""
