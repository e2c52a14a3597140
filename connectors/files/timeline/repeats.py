"""Signs that rows hold several series, of which sorting and dropping repeats would make one."""

from __future__ import annotations

import numpy as np

from connectors.errors import InputError
from connectors.files.account import Log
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


def no_time_of_day(log: Log) -> InputError:
    return log.error(
        "has several rows for each date, but no time of day; name its column too, as in "
        "--time-column Date,Hour --time-format '%Y-%m-%d %H', or give --time-column none"
    )
