"""Whether an empty cell in a wide file means "unchanged" or "not measured".

Holding a lab result would invent measurements, so cells stay empty unless the file shows otherwise.
"""

from __future__ import annotations

import numpy as np

from connectors.files.account import Log
from connectors.files.options import ALL, ReadOptions
from connectors.files.timeline.spool import Spool
from connectors.files.values.words import TagStats, is_blank
from connectors.wording import listed

_DENSE = 0.9
_FEW_VALUES = 2000


def given(name: str, options: ReadOptions) -> bool | None:
    """Whether the user wants a tag held, if they have said."""
    for word in (name, ALL):
        if word in options.hold or word in options.sparse:
            return word in options.hold
        if name == options.target:
            return False
    return None


def stored_on_change(
    spool: Spool, tag_stats: list[TagStats], options: ReadOptions, log: Log
) -> list[bool]:
    """For each column of a wide file in order of time, whether to hold it through empty cells."""
    said = [given(stats.name, options) for stats in tag_stats]
    if spool.times is None or all(t.cells >= _DENSE * spool.rows or not t.cells for t in tag_stats):
        return [bool(hold) for hold in said]
    filled, runs = np.zeros((2, spool.width), np.int64)
    empty_rows, before = 0, np.zeros((1, spool.width), bool)
    few = {
        at: list[int]() for at, stats in enumerate(tag_stats) if 0 < stats.cells < spool.rows / 2
    }
    for batch in spool.batches():
        present = ~is_blank(batch.values)
        filled += present.sum(0)
        runs += (present & ~np.vstack([before, present[:-1]])).sum(0)
        empty_rows, before = empty_rows + int(np.sum(~present.any(1))), present[-1:]
        for at, seen in few.items():
            seen += (
                batch.values[present[:, at], at].view(np.int64)[: _FEW_VALUES - len(seen)].tolist()
            )
    live = filled > 0
    # An outage is one long hole. Values stored on change stand mostly alone.
    scattered = live & (4 * runs >= filled) & (filled < _DENSE * spool.rows)
    thin = scattered & (2 * filled <= spool.rows)
    # When every row is there because some tag changed, no tag fills them all and none is empty.
    whole_file = (
        2 * thin.sum() > live.sum() > 1
        and filled.max() < _DENSE * spool.rows
        and empty_rows <= spool.rows / 100
    )
    starts = ~is_blank(spool.values(0, 1)[0])
    held = [
        bool(whole_file or (thin[at] and starts[at] and _switches(few.get(at, []))))
        for at in range(spool.width)
    ]
    unsaid = [at for at in np.flatnonzero(scattered) if said[at] is None]
    if names := [tag_stats[at].name for at in unsaid if held[at]]:
        log.note(
            f"Took {listed(names)} as stored on change, and held each value until the next; "
            "--sparse leaves the cells between them empty."
        )
    if names := [tag_stats[at].name for at in unsaid if not held[at]]:
        log.note(
            f"Left the many empty cells of {listed(names)} empty, as suits lab results; "
            "for tags stored on change or at a slower rate, give --hold."
        )
    return [guess if hold is None else hold for guess, hold in zip(held, said, strict=True)]


def _switches(values: list[int]) -> bool:
    """Whether values move among a few levels and never repeat, as measurements would by chance."""
    levels = len(set(values))
    if levels < 2 or 2 * levels > len(values) or np.any(np.diff(values) == 0):
        return False
    return bool((1 - 1 / levels) ** (len(values) - 1) < 0.05)
