"""Put the rows of a wide file in order of time, with memory only for those that are out of it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from connectors.errors import InputError
from connectors.files import names
from connectors.files.scan import Scan
from connectors.files.timeline.clocks import check_wall_clock, is_mostly_repeated_hour, not_stray
from connectors.files.timeline.repeats import (
    are_dates,
    interleaved,
    mostly,
    no_time_of_day,
    run_labels,
    switches,
)
from connectors.files.timeline.spool import ScratchFiles, Spool, batch_rows
from connectors.files.times.parsing import NO_TIME
from connectors.files.times.zones import Times, shown
from connectors.files.values.words import is_blank
from connectors.wording import counted, quoted


class LongFileError(InputError):
    """What was read as a wide file is a long one, with its tags' names in `column`."""

    def __init__(self, *args: object, column: str = "") -> None:
        super().__init__(*args)
        self.column = column


def in_order(scan: Scan, strays: list[int], scratch: ScratchFiles) -> Spool:
    """The scan's rows with strictly rising times. Of rows with one time, the first counts."""
    if scan.spool.times is None:
        return scan.spool
    found = []
    last = np.empty(0, np.int64)
    for rows, times, late in _walk(scan, strays):
        found.append(np.stack([rows[late], times[late]]))
        if scan.zone is None:
            check_wall_clock(np.concatenate([last, times]), scan.log)
            last = times[-1:]
    late_rows, late_times = np.hstack(found)
    scan.log.decide("Order", "newest first" if scan.backward else "oldest first")
    if not (len(late_rows) or scan.backward or strays):
        return scan.spool
    back_steps = _back_steps(late_rows, late_times)
    order = np.argsort(late_times, kind="stable")
    late_rows, late_times = late_rows[order], late_times[order]
    writer, done = _Writer(scan, scratch), 0
    for rows, times, late in _walk(scan, strays):
        due = int(np.searchsorted(late_times, times.max(), "right"))
        rows = np.concatenate([rows[~late], late_rows[done:due]])
        times = np.concatenate([times[~late], late_times[done:due]])
        done = max(done, due)
        order = np.argsort(times, kind="stable")
        writer.write(rows[order], times[order])
    writer.report(len(late_rows), back_steps)
    scan.spool.close()
    return writer.spool


def _walk(scan: Scan, strays: list[int]) -> Iterator[tuple[Times, Times, NDArray[np.bool_]]]:
    """Rows and times in the file's main direction, and which are no later than an earlier one."""
    assert scan.spool.times is not None
    latest, way = NO_TIME, -1 if scan.backward else 1
    for start, stop in scan.spool.spans(scan.backward):
        times = scan.spool.times.read(start, stop)[::way]
        kept = not_stray(times, strays)
        rows, times = np.arange(start, stop)[::way][kept], times[kept]
        if len(rows):
            before = np.maximum.accumulate(np.concatenate([[latest], times]))
            latest = before[-1]
            yield rows, times, times <= before[:-1]


def _has_lone_value(scan: Scan) -> bool:
    """Whether the file has a column that is merely called "Value", and few beside it."""
    values = sum(names.key(stats.name) in names.VALUE for stats in scan.tag_stats)
    return values == 1 and len(scan.tag_stats) <= 4


def _back_steps(late_rows: Times, late_times: Times) -> int:
    """How often the file goes back in time."""
    runs_on = (np.abs(np.diff(late_rows)) == 1) & (np.diff(late_times) >= 0)
    return len(late_rows) - int(runs_on.sum())


class _Writer:
    def __init__(self, scan: Scan, scratch: ScratchFiles) -> None:
        self._scan = scan
        self.spool = Spool(scan.spool.width, True, scratch)
        self._repeats = self._differing = self._differing_apart = self._switches = 0
        self._mere_dates = True
        self._first_repeat = NO_TIME

    def write(self, rows: Times, times: Times) -> None:
        source, step = self._scan.spool, batch_rows(self.spool.width)
        new = np.diff(times, prepend=times[:1] - 1) > 0
        firsts, repeats = np.flatnonzero(new), np.flatnonzero(~new)
        owners = np.cumsum(new)[repeats] - 1
        if len(repeats) and not self._repeats:
            self._first_repeat = times[repeats[0]]
        self._repeats += len(repeats)
        self._switches += switches(rows[firsts])
        self._mere_dates = self._mere_dates and are_dates(times, self._scan.zone)
        for start in range(0, len(firsts), step):
            chosen = firsts[start : start + step]
            values = source.take(rows[chosen])
            low, high = np.searchsorted(owners, [start, start + step])
            for at in range(low, high, step):
                some = slice(at, min(at + step, high))
                again, owner = source.take(rows[repeats[some]]), owners[some] - start
                # Some exports give each tag its own row. Those follow at once, unlike an hour
                # that comes again.
                apart = np.abs(rows[repeats[some]] - rows[chosen[owner]])
                adjoining = apart == repeats[some] - chosen[owner]
                differing = np.any(np.abs(again - values[owner]) > 0, axis=1)
                self._differing += int(differing.sum())
                self._differing_apart += int(np.sum(differing & ~adjoining))
                fills = is_blank(values)[owner] & ~is_blank(again) & adjoining[:, None]
                row, column = (index[::-1] for index in np.nonzero(fills))
                values[owner[row], column] = again[row, column]
            self.spool.append(values, times[chosen])

    def report(self, late: int, back_steps: int) -> None:
        scan, log = self._scan, self._scan.log
        mostly_lost = mostly(self._differing, scan.spool.rows)
        # Runs that fill different columns are different tags, and belong together.
        shared = any(stats.cells > 0.9 * scan.spool.rows for stats in scan.tag_stats)
        mixed = shared and interleaved(scan.spool.rows, back_steps, self._switches)
        overlapping = self._differing or self._switches > 2 * back_steps + 1
        if mostly_lost or mixed or (overlapping and _has_lone_value(scan)):
            self._refuse_runs_of_tags()
        if mostly_lost or mixed:
            self._refuse_several_series(mixed or 2 * self._differing_apart > self._differing)
        if moved := late - self._repeats:
            log.note(f"Put {counted(moved, 'row')} in order of time.")
        if not self._repeats:
            return
        rows, first = counted(self._repeats, "row"), shown(self._first_repeat, scan.zone)
        advice = " If the times have lost their seconds, --time-column none keeps every row."
        differing = f", {self._differing:,} with other values" if self._differing else ""
        log.note(
            f"Left out {rows} with a repeated time{differing} (first at {first})."
            + advice * mostly_lost
        )

    def _refuse_runs_of_tags(self) -> None:
        """Tag after tag, each over the whole period, with a column that says which."""
        scan = self._scan
        for at in run_labels(scan.spool, scan.backward):
            stats = scan.tag_stats[at]
            if not stats.numbers or names.is_identifier(stats.name) or _has_lone_value(scan):
                column = scan.group.channels[at].columns[0]
                flag = names.flag("--tag-column", scan.titles, [column])
                refusal = scan.log.error(
                    f"its rows go over the same times again with other values; if "
                    f"{quoted(stats.name)} says whose they are, give {flag}"
                )
                if not stats.numbers and (len(scan.tag_stats) == 2 or _has_lone_value(scan)):
                    raise LongFileError(
                        *refusal.args, column=scan.titles[column] or f"{column + 1}"
                    )
                raise refusal

    def _refuse_several_series(self, in_runs: bool) -> None:
        scan, log, times = self._scan, self._scan.log, self.spool.times
        assert times is not None
        span = times.read(times.size - 1, times.size)[0] - times.read(0, 1)[0]
        if is_mostly_repeated_hour(span, log):
            return
        if self._mere_dates and not in_runs:
            raise no_time_of_day(scan.hour_cure, log)
        if texts := [
            at for at, t in enumerate(scan.tag_stats) if len(t.words) > 1 and not t.numbers
        ]:
            flag = names.flag("--tag-column", scan.titles, scan.group.channels[texts[0]].columns)
            raise log.error(
                "its rows go over the same times again with other values; if "
                f"{quoted(scan.tag_stats[texts[0]].name)} says whose they are, give {flag}, and "
                "otherwise --time-column none"
            )
        if in_runs:
            raise log.error(
                "its rows go over the same times again with other values; save each table as a "
                "file of its own and use --merge, or, if AM and PM are lost, give "
                "--time-column none"
            )
