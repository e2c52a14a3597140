"""Signs that rows hold several series, of which sorting and dropping repeats would make one."""

from __future__ import annotations

import numpy as np

from connectors.errors import InputError
from connectors.files.account import Log
from connectors.files.timeline.spool import Spool
from connectors.files.times.zones import DAY, Times, utc_offsets

_MOSTLY = 0.45  # each time twice gives a half
_FEWEST_ROWS = 30


def mostly(count: int, rows: int) -> bool:
    return count >= _MOSTLY * rows


def switches(places: Times) -> int:
    """Of rows in order of time, how many don't follow their neighbour in the file."""
    return int(np.sum(np.abs(np.diff(places)) > 1))


def interleaved(rows: int, back_steps: int, switched: int) -> bool:
    """Whether a file has a few long runs over one period, unlike one that is merely unsorted."""
    return rows >= max(_FEWEST_ROWS, 10 * back_steps) and mostly(switched, rows)


def are_dates(times: Times, zone: str | None) -> bool:
    east = 0 if zone is None else utc_offsets(times, zone)
    return not np.any((times + east) % DAY)


def no_time_of_day(cure: str, log: Log) -> InputError:
    return log.error(
        f"has several rows for each date, but no time of day; {cure}, or --time-column none to "
        "read the rows without times"
    )


def run_labels(spool: Spool, backward: bool) -> list[int]:
    """The columns that change wherever the file goes back in time, and nowhere else much."""
    turns, changes, at_turns = 0, *np.zeros((2, spool.width), np.int64)
    assert spool.times is not None
    for start, stop in spool.spans():
        start = max(0, start - 1)
        turning = np.diff(spool.times.read(start, stop)) * (-1 if backward else 1) < 0
        changing = np.diff(spool.values(start, stop).view(np.int64), axis=0) != 0
        turns += int(turning.sum())
        changes, at_turns = changes + changing.sum(0), at_turns + changing[turning].sum(0)
    return np.flatnonzero((at_turns == turns) & (changes <= 2 * turns) & (turns > 0)).tolist()
