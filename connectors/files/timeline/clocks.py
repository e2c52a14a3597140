"""Signs of a clock that was wrong or was changed."""

from __future__ import annotations

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from connectors.files.account import Log
from connectors.files.times.zones import DAY, HOUR, Times, from_wall, shown
from connectors.wording import counted

_CLOCKS_BACK = "clocks back"
_STRAY_YEARS = 5
_STRAY_SHARE = 0.01
_UNSET_YEARS = (-70, -1, 0)  # counted from 1970: where clocks start that were never set
# One zone for each of the usual rules by which the clocks change.
_SUMMER_TIME_ZONES = (
    *("Europe/Berlin", "Europe/London", "Europe/Helsinki", "America/New_York", "America/Santiago"),
    *("America/Mexico_City", "America/Sao_Paulo", "Australia/Sydney", "Pacific/Auckland"),
    *("Asia/Jerusalem", "Africa/Cairo"),
)


def stray_years(years: Counter[int], log: Log) -> list[int]:
    """The years, counted from 1970, of a few rows that lie far from all the others."""
    runs: list[list[int]] = []
    for year in sorted(years):
        if runs and year - runs[-1][-1] < _STRAY_YEARS:
            runs[-1].append(year)
        else:
            runs.append([year])
    sizes = [sum(years[year] for year in run) for run in runs]
    strays = [
        year
        for run, size in zip(runs, sizes, strict=True)
        if size < max(sizes)
        and (size <= max(2, _STRAY_SHARE * sum(sizes)) or run[0] in _UNSET_YEARS)
        for year in run
    ]
    if strays:
        rows = counted(sum(years[year] for year in strays), "row")
        log.note(
            f"Left out {rows} dated {', '.join(str(1970 + year) for year in strays[:5])}, years "
            "from all the others; --keep-strays keeps such rows."
        )
    return strays


def not_stray(times: Times, strays: list[int]) -> NDArray[np.bool_]:
    if not strays:
        return np.ones(len(times), bool)
    return ~np.isin(times.view("M8[ns]").astype("M8[Y]").view(np.int64), strays)


def is_mostly_repeated_hour(span: int, log: Log) -> bool:
    """Whether the clocks went back in a file so short that this repeats a good half of it."""
    return _CLOCKS_BACK in log.notes and span <= 3 * HOUR


def check_wall_clock(times: Times, log: Log) -> None:
    """In readings that come oldest first, point out summer time and refuse a lost AM and PM."""
    steps = np.diff(times)
    if len(steps) < 3 or (steps.min() >= 0 and steps.max() < HOUR):
        return
    usual = int(np.median(steps))
    if not 0 < usual < HOUR:
        return
    hours = times % DAY // HOUR
    lost = (hours[:-1] == 12) & (hours[1:] == 1) & (np.abs(steps + 12 * HOUR) <= 10 * usual)
    if lost.any() and hours.min() >= 1 and hours.max() <= 12 and np.mean(steps < 0) < 0.1:
        raise log.error(
            f"the times go from 12 o'clock back to {shown(times[lost.argmax() + 1], None)}, as if "
            "AM and PM were lost; export them with 24 hours, or give --time-column none"
        )
    night = (times[1:] + HOUR) % DAY <= 5 * HOUR
    back = np.flatnonzero(night & (steps > -HOUR) & (usual - steps > 0.75 * HOUR) & (steps < 0))
    if np.sum(steps < 0) < 2 + len(steps) / 10 and (found := _clock_change(times, back, 1)):
        log.note(
            f"The repeated hour from {found[0]} looks like the clocks going back; kept its first "
            f"pass. To keep both, give the plant's zone, such as --timezone {found[1]}.",
            _CLOCKS_BACK,
        )
    ahead = np.flatnonzero(night & (np.abs(steps - HOUR - usual) <= usual / 2))
    if found := _clock_change(times, ahead, -1):
        log.note(
            f"The missing hour before {found[0]} looks like the clocks going forward. To close "
            f"the gap, give the plant's zone, such as --timezone {found[1]}.",
            "clocks forward",
        )


def _clock_change(times: Times, steps: Times, way: int) -> tuple[str, str] | None:
    """The end of one of the steps, and a zone whose clocks then went back (1) or on (-1)."""
    if not len(steps):
        return None
    before, after = times[steps], times[steps + 1]
    for zone in _SUMMER_TIME_ZONES:
        early, middle, late = (
            from_wall(wall, zone)[1] for wall in (before, before + (after - before) // 2, after)
        )
        if (fits := (middle * way > 0) & (early >= 0) & (late >= 0)).any():
            return shown(after[fits.argmax()], None), zone
    return None
