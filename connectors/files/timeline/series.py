"""Gather each tag's samples from long files, time columns per tag, and merged files."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from connectors.files import limits, names
from connectors.files.account import Log
from connectors.files.scan import Scan
from connectors.files.timeline.clocks import check_wall_clock, is_mostly_repeated_hour, not_stray
from connectors.files.timeline.repeats import (
    are_dates,
    interleaved,
    mostly,
    no_time_of_day,
    switches,
)
from connectors.files.timeline.samples import Samples
from connectors.files.timeline.spool import ScratchFiles, Spool
from connectors.files.times.zones import Times, shown
from connectors.files.values.words import Floats, TagStats, is_blank, mark_missing
from connectors.wording import counted, quoted


@dataclass(frozen=True)
class Part:
    """A file of the unit. A wide one comes with its rows in order, and says which tags it holds."""

    scan: Scan
    spool: Spool
    strays: list[int]
    on_change: list[bool]


@dataclass
class Series:
    """One tag. A `scanned` one has a cell in each row of a wide file, so silence is an outage."""

    stats: TagStats
    held: bool
    scanned: bool


class SeriesSet:
    """The tags of all parts. `of` gives one's samples in order, without repeats."""

    def __init__(self, parts: list[Part], log: Log, scratch: ScratchFiles) -> None:
        self.series: list[Series] = []
        self._log, self._zone, self._merged = log, parts[0].scan.zone, len(parts) > 1
        self._places: dict[str, int] = {}
        titles, group = parts[0].scan.titles, parts[0].scan.group
        flag = names.flag("--tag-column", titles, (*group.labels, *group.tag))
        flag = f"give {flag}" if group.labels else "name both in --tag-column"
        self._cure = f"if another column tells them apart, {flag}, and otherwise "
        self._samples = Samples(scratch)
        for part, renamed in zip(parts, _file_names(parts), strict=True):
            self._add(part, renamed, self._samples)
            part.spool.close()
        self._repeats = self._differing = 0
        kept, mere_dates = 0, True
        for tag in range(len(self.series)):
            raw, values = self._samples.of(tag)
            times, values = self._sorted(tag, raw, values)
            kept, mere_dates = kept + len(times), mere_dates and are_dates(times, self._zone)
            if times is not raw:
                self._samples.replace(tag, times, values)
        if mere_dates and self._differing and mostly(self._differing, kept + self._repeats):
            raise no_time_of_day(parts[0].scan.hour_cure, log)
        if self._repeats:
            differing = f", {self._differing:,} with another value" if self._differing else ""
            log.note(
                f"Left out {counted(self._repeats, 'sample')} with a repeated time{differing}."
            )

    def of(self, tag: int) -> tuple[Times, Floats]:
        return self._samples.of(tag)

    def times(self, tag: int) -> Times:
        return self._samples.times(tag)

    def close(self) -> None:
        self._samples.close()

    def _place(self, stats: TagStats, held: bool, scanned: bool) -> int:
        if (key := names.composed(stats.name)) not in self._places:
            if len(self.series) == limits.MAX_TAGS:
                raise limits.too_many_tags(self._log)
            self._places[key] = len(self.series)
            self.series.append(Series(TagStats(stats.name, named=stats.named), False, True))
        series = self.series[self._places[key]]
        if stats.unit and series.stats.unit and stats.unit != series.stats.unit:
            raise self._log.error(
                f"{quoted(stats.name)} is in {quoted(series.stats.unit)} in one file and in "
                f"{quoted(stats.unit)} in another; export them with the same units"
            )
        series.stats.add(stats)
        series.held |= held and bool(stats.cells)
        series.scanned &= scanned
        return self._places[key]

    def _add(self, part: Part, renamed: str | None, samples: Samples) -> None:
        scan, spool = part.scan, part.spool
        assert spool.times is not None
        tag_stats = [replace(stats, name=renamed or stats.name) for stats in scan.tag_stats]
        if not scan.wide:
            places = np.array([self._place(stats, True, False) for stats in tag_stats])
            way = -1 if scan.backward else 1
            for start, stop in spool.spans(scan.backward):
                times, rows = spool.times.read(start, stop)[::way], spool.values(start, stop)[::way]
                kept = not_stray(times, part.strays) if part.strays else slice(None)
                samples.add(places[rows[kept, 0].astype(np.int64)], times[kept], rows[kept, 1])
            return
        # In a column that is mostly filled, an empty cell is a missing value.
        dense = np.array([2 * stats.cells > spool.rows for stats in tag_stats]) & ~np.array(
            part.on_change
        )
        places = np.array(
            [
                self._place(stats, on_change or bool(full), not on_change)
                for stats, on_change, full in zip(tag_stats, part.on_change, dense, strict=True)
            ]
        )
        for batch in spool.batches():
            assert batch.times is not None
            mark_missing(batch.values, is_blank(batch.values) & dense)
            column, row = np.nonzero(~is_blank(batch.values).T)
            samples.add(places[column], batch.times[row], batch.values[row, column])

    def _sorted(self, tag: int, times: Times, values: Floats) -> tuple[Times, Floats]:
        if self._zone is None and not self.series[tag].scanned:
            check_wall_clock(times, self._log)
        steps = np.diff(times)
        if np.all(steps > 0):
            return times, values
        # Of two changes within one stamp the later stands. Of an hour that comes again, the first.
        stands = np.append(steps != 0, True)
        order = np.lexsort((~stands, times))
        times, values = times[order], values[order]
        new = np.append(True, np.diff(times) > 0)
        differing = np.abs(values - values[new][np.cumsum(new) - 1]) > 0
        repeats = len(times) - int(new.sum())
        if self._merged and differing.sum() > max(2, repeats / 2, new.sum() / 2):
            raise self._log.error(
                f"the files disagree on {quoted(self.series[tag].stats.name)}, first at "
                f"{shown(times[differing.argmax()], self._zone)}; merge only files of one unit, "
                "with a name of its own for each tag"
            )
        # A repeat with the same value is an overlap of exports, and shows no second series.
        again = interleaved(len(times), int(np.sum(steps < 0)), switches(order[new | differing]))
        excused = self._merged or is_mostly_repeated_hour(times[-1] - times[0], self._log)
        if again and not excused:
            raise self._log.error(
                f"the rows of {quoted(self.series[tag].stats.name)} go over the same times again "
                f"with other values; {self._cure}export each unit to a file of its own"
            )
        self._repeats += repeats
        self._differing += int(differing.sum())
        return times[new], values[new]


def _file_names(parts: list[Part]) -> list[str | None]:
    """Lone tags over the same period that are all called "Value" take the names of their files."""
    spans = []
    for part in parts:
        tag_stats, times = part.scan.tag_stats, part.spool.times
        lone = part.scan.wide and len(tag_stats) == 1 and times is not None
        if (
            lone
            and times
            and (names.key(tag_stats[0].name) in names.VALUE or not tag_stats[0].named)
        ):
            spans.append((times.read(0, 1)[0], times.read(times.size - 1, times.size)[0]))
    stems = [PurePath(part.scan.log.name.removesuffix(".gz")).stem for part in parts]
    if len(spans) == len(parts) == len(set(stems)) > 1:
        starts, ends = np.array(spans).T
        if 2 * (ends.min() - starts.max()) > (ends - starts).min():
            return list(stems)
    return [None] * len(parts)
