"""Signs of a clock that was wrong or was changed."""

from __future__ import annotations

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from connectors.files.account import Log
from connectors.files.times.zones import DAY, HOUR, Times, shown
from connectors.wording import counted

_CLOCKS_BACK = "clocks back"
_STRAY_YEARS = 5
_STRAY_SHARE = 0.01
_UNSET_YEARS = (-70, -1, 0)  # counted from 1970: where clocks start that were never set
_CURE = "give --timezone, such as --timezone Europe/Berlin"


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
    if len(back) and np.sum(steps < 0) < 2 + len(steps) / 10:
        log.note(
            f"The repeated hour from {shown(times[back[0] + 1], None)} looks like the clocks going "
            f"back; kept its first pass. To keep both, {_CURE}.",
            _CLOCKS_BACK,
        )
    sunday = times[1:] // DAY % 7 == 3
    season = np.isin(
        times[1:].view("M8[ns]").astype("M8[M]").view(np.int64) % 12 + 1, (3, 4, 9, 10)
    )
    ahead = np.flatnonzero(night & sunday & season & (np.abs(steps - HOUR - usual) <= usual / 2))
    if len(ahead):
        log.note(
            f"The missing hour before {shown(times[ahead[0] + 1], None)} looks like the clocks "
            f"going forward. To close the gap, {_CURE}.",
            "clocks forward",
        )
