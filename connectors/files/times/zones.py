"""Time zones, and the hour that comes twice when the clocks go back."""

from __future__ import annotations

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import NDArray

from connectors.batch import SECOND
from connectors.errors import InputError
from connectors.zones import zone

Times = NDArray[np.int64]

MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
_EPOCH = datetime(1970, 1, 1)


def zone_name(text: str) -> str:
    """A zone as a Schema has it: an IANA name, or an offset such as "+01:00"."""
    if text.upper() in ("UTC", "Z", "GMT"):
        return "UTC"
    if match := re.fullmatch(r"(?i:UTC|GMT)?([+-])([01]?[0-9])(?::?([0-5][0-9]))?", text):
        return offset_name(
            int(match[1] + "1") * (int(match[2]) * HOUR + int(match[3] or 0) * MINUTE)
        )
    try:
        return ZoneInfo(text).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"--timezone {text!r} is unknown; give a name such as Europe/Berlin, UTC or +01:00"
        ) from None


def offset_name(east: int) -> str:
    hours, minutes = divmod(abs(east) // MINUTE, 60)
    return f"{'-' if east < 0 else '+'}{hours:02}:{minutes:02}" if east else "UTC"


def _offsets(times: Times, at: Callable[[datetime], datetime]) -> Times:
    """Ask for the offset once a day, and once a minute on the days when it changes."""

    def ask(moments: Times) -> Times:
        stamps = (at(_EPOCH + timedelta(seconds=s)) for s in (moments // SECOND).tolist())
        seconds = [(stamp.utcoffset() or timedelta()).total_seconds() for stamp in stamps]
        return np.array(seconds, np.int64) * SECOND

    days, which = np.unique(times // DAY, return_inverse=True)
    morning = ask(days * DAY)
    offsets = morning[which]
    changing = (morning != ask((days + 1) * DAY - SECOND))[which]
    minutes, which = np.unique(times[changing] // MINUTE, return_inverse=True)
    offsets[changing] = ask(minutes * MINUTE)[which]
    return offsets


def utc_offsets(times: Times, name: str) -> Times:
    """How far the zone's clocks are ahead of UTC at each instant."""
    clock = zone(name)
    return _offsets(times, lambda stamp: stamp.replace(tzinfo=UTC).astimezone(clock))


def from_wall(wall: Times, name: str) -> tuple[Times, Times]:
    """The instant at which the clocks first showed each reading, and the wait until they did again.

    The wait is 0 for most readings, and negative for those that the clocks skipped.
    """
    clock = zone(name)
    first = _offsets(wall, lambda stamp: stamp.replace(tzinfo=clock))
    second = _offsets(wall, lambda stamp: stamp.replace(tzinfo=clock, fold=1))
    return wall - first, first - second


def standard_offset(name: str, time: int) -> int:
    """The zone's offset without summer time, in the year from that time."""
    return int(utc_offsets(np.array([time, time + 122 * DAY, time + 244 * DAY]), name).min())


def second_time_round(rows: Times, times: Times, tags: Times) -> NDArray[np.bool_]:
    """Which rows of the repeated hours belong to the second pass. They come oldest first."""
    second = np.zeros(len(rows), bool)
    days = (times - times[0] + 100 * DAY) // (200 * DAY)  # changes are about a year apart
    for day in np.unique(days):
        hour = np.flatnonzero(days == day)
        # A file in order of time shows the step back even for tags that have no sample near it.
        together = np.ptp(rows[hour]) < len(hour) and np.sum(np.diff(times[hour]) < 0) == 1
        groups = [hour] if together else [hour[tags[hour] == tag] for tag in np.unique(tags[hour])]
        for group in groups:
            back = np.flatnonzero(np.diff(times[group]) < 0)
            if len(back) == 1:
                second[group[back[0] + 1 :]] = True
            else:  # sorted by the clock's reading, or not at all
                second[group] = True
                second[group[np.unique(times[group], return_index=True)[1]]] = False
    return second


def iso(times: Times, name: str | None, unit: str = "s") -> NDArray[np.str_]:
    """ISO 8601 to a numpy unit such as "s" or "ms", with the offset if the zone is known."""
    east = np.zeros_like(times) if name is None else utc_offsets(times, name)
    east = east // MINUTE * MINUTE
    text = (times + east).view("M8[ns]").astype(f"M8[{unit}]").astype(str)
    if name is None:
        return text
    offsets, which = np.unique(east, return_inverse=True)
    suffixes = [offset_name(offset).replace("UTC", "+00:00") for offset in offsets.tolist()]
    return np.char.add(text, np.array(suffixes, str)[which])


def shown(time: int, name: str | None) -> str:
    return str(iso(np.array([time], np.int64), name)[0]).replace("T", " ")
