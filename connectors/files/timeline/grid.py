"""Put tags with times of their own on one timeline. A row never shows a later sample."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from connectors.batch import SECOND, Batch
from connectors.files import limits
from connectors.files.account import Log
from connectors.files.options import ReadOptions
from connectors.files.timeline.holding import given
from connectors.files.timeline.series import SeriesSet
from connectors.files.timeline.spool import DiskArray, ScratchFiles, Spool, batch_rows
from connectors.files.times.zones import DAY, Times, shown, utc_offsets
from connectors.wording import counted, duration

_ROUND_PERIODS = np.array(
    [n * 10**6 for n in (1, 2, 5, 10, 20, 50, 100, 200, 250, 500)]
    + [n * SECOND for n in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)]
    + [n * 60 * SECOND for n in (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30)]
    + [n * 3600 * SECOND for n in (1, 2, 3, 4, 6, 8, 12, 24)]
)
_SILENT_STEPS = 5  # a tag that reports at a steady rate is held for this many of its steps
_SILENT_ON_CHANGE = 7 * DAY  # no running plant goes longer without a change in any tag
_SLICE = 1 << 20


@dataclass(frozen=True)
class _ReportingInterval:
    """How often a tag reports: its usual step if that is steady, and else a short one."""

    count: int
    first: int
    last: int
    step: int
    steady: bool


def _pace(times: Times) -> _ReportingInterval:
    steps = np.diff(times)
    if not len(steps):
        return _ReportingInterval(len(times), int(times.sum()), int(times.sum()), 0, False)
    usual, short = np.quantile(steps, [0.5, 0.1], method="lower").tolist()
    steady = len(steps) >= 5 and np.mean(np.abs(steps - usual) <= usual / 4) >= 0.8
    return _ReportingInterval(
        len(times), int(times[0]), int(times[-1]), usual if steady else short, bool(steady)
    )


def _midnight(time: int, zone: str | None) -> int:
    """Grids count from local midnight, so that hours and days are whole in the plant's zone."""
    return 0 if zone is None else -int(utc_offsets(np.array([time]), zone)[0])


def is_on_grid(spool: Spool, period: int, zone: str | None) -> bool:
    """Whether rows in order of time fill a grid already."""
    assert spool.times is not None
    first = int(spool.times.read(0, 1)[0])
    return (first - _midnight(first, zone)) % period == 0 and all(
        np.array_equal(spool.times.read(start, stop), first + period * np.arange(start, stop))
        for start, stop in spool.spans()
    )


class Grid:
    """The timeline, kept on disk tag after tag."""

    def __init__(
        self,
        gathered: SeriesSet,
        options: ReadOptions,
        zone: str | None,
        log: Log,
        scratch: ScratchFiles,
    ) -> None:
        self._gathered, self._zone, self._log = gathered, zone, log
        self._said = [given(series.stats.name, options) for series in gathered.series]
        self.held = [
            series.held if said is None else said
            for series, said in zip(gathered.series, self._said, strict=True)
        ]
        self._paces = [_pace(gathered.times(tag)) for tag in range(len(self.held))]
        self._busiest = int(np.argmax([pace.count for pace in self._paces]))
        if not self._paces[self._busiest].count:
            raise log.error("has times but no values; export it again")
        self.period = options.period
        times = None if self.period else self._shared_times()
        if times is None:
            self.period = self.period or self._choose_period()
            times = self._regular_times(self.period, chosen=options.period is None)
            how = "as given" if options.period else "to suit the fastest tag"
            log.decide("Timeline", f"a row every {duration(self.period)}, {how}", "--period")
            if options.period is None:
                log.note(
                    f"Put the tags on a grid of {duration(self.period)}; --period sets another."
                )
        else:
            self._check_size(len(times), "the files have")
            log.decide("Timeline", "a row for each time that the tags share", "--period")
        self.rows = len(times)
        self._times, self._values = DiskArray(np.int64, scratch), DiskArray(np.float64, scratch)
        self._times.write(times)
        for tag in range(len(self.held)):
            self._fill(tag, times)
        gathered.close()

    def batches(self) -> Iterator[Batch]:
        width = len(self.held)
        step = batch_rows(width)
        for start in range(0, self.rows, step):
            stop = min(start + step, self.rows)
            columns = [
                self._values.read(tag * self.rows + start, tag * self.rows + stop)
                for tag in range(width)
            ]
            yield Batch(np.stack(columns, axis=1), self._times.read(start, stop))

    def _shared_times(self) -> Times | None:
        """The samples' own times, if the table is a wide one in all but form."""
        most = self._paces[self._busiest].count
        shared = self._gathered.times(self._busiest)
        for tag in range(len(self.held)):
            times = self._gathered.times(tag)
            if not np.array_equal(times, shared):
                known = shared[np.searchsorted(shared, times).clip(max=len(shared) - 1)] == times
                shared = np.sort(np.concatenate([shared, times[~known]]), kind="stable")
            if most < 0.98 * len(shared):
                return None
        full = [tag for tag, pace in enumerate(self._paces) if pace.count >= 0.98 * len(shared)]
        alone = len(self.held) == 1 and self._paces[0].steady and self._said[0] is None
        scanned = any(self._gathered.series[tag].scanned for tag in full)
        return shared if len(full) > 1 or scanned or alone or len(shared) == 1 else None

    def _choose_period(self) -> int:
        most = self._paces[self._busiest].count
        steps = [pace.step for pace in self._paces if pace.step and 10 * pace.count >= most]
        step = min(steps, default=SECOND)
        steady = any(pace.steady and pace.step == step for pace in self._paces)
        if steady and step % SECOND == 0:
            return step
        return int(_ROUND_PERIODS[np.abs(np.log(_ROUND_PERIODS / step)).argmin()])

    def _regular_times(self, period: int, chosen: bool) -> Times:
        first = min(pace.first for pace in self._paces if pace.count)
        last = max(pace.last for pace in self._paces if pace.count)
        origin = _midnight(first, self._zone)
        phases = self._gathered.times(self._busiest) % period
        if chosen and np.ptp(phases) == 0:
            origin = int(phases[0])
        starts, ends = self._stretches(first, last, period)
        lows, highs = -((origin - starts) // period), (ends - origin) // period + 1
        counts = np.maximum(highs - lows, 0)
        rows = sum(counts.tolist())
        span = f"from {shown(first, self._zone)} to {shown(last, self._zone)}"
        if not rows:
            raise self._log.error(
                f"no step of {duration(period)} falls {span}; give a shorter --period"
            )
        samples = sum(pace.count for pace in self._paces)
        self._check_size(rows, f"a row every {duration(period)} {span} makes", chosen * samples)
        if len(starts) > 1:
            self._log.note(
                f"Left {counted(len(starts) - 1, 'gap')} where all tags fell silent (first after "
                f"{shown(ends[0], self._zone)}); --hold all carries the last values across."
            )
        times = np.repeat(lows - np.cumsum(counts) + counts, counts)
        times += np.arange(rows)
        return times * period + origin

    def _stretches(self, first: int, last: int, period: int) -> tuple[Times, Times]:
        """When the historian was recording. Held through an outage, the plant would look stuck."""
        pace = self._paces[self._busiest]
        reach = max(_SILENT_STEPS * pace.step, period)
        if not pace.steady:
            reach = max(_SILENT_ON_CHANGE, 1000 * pace.step, period)
        if self._said[self._busiest] or reach >= last - first:
            return np.array([first]), np.array([last])
        spans = []
        for tag in (tag for tag, each in enumerate(self._paces) if each.count):
            times = self._gathered.times(tag)
            breaks = np.flatnonzero(np.diff(times) > reach)
            spans.append([times[np.append(0, breaks + 1)], times[np.append(breaks, -1)]])
        starts, ends = np.hstack(spans)
        ends += np.minimum(reach, last - ends)
        order = np.argsort(starts, kind="stable")
        starts, ends = starts[order], np.maximum.accumulate(ends[order])
        apart = starts[1:] - ends[:-1] > period
        return starts[np.append(True, apart)], ends[np.append(apart, True)]

    def _check_size(self, rows: int, cause: str, samples: int = 0) -> None:
        """Given `samples`, also refuse a grid that nobody asked for and that is mostly filling."""
        limit = min(limits.MAX_GRID_ROWS, limits.MAX_VALUES // len(self.held))
        if samples:
            limit = min(limit, max(1_000_000, 100 * samples))
        if rows > limit:
            raise self._log.error(
                f"{cause} {rows:,} rows, over the limit of {limit:,}; "
                "give a longer --period, or correct the first or last time"
            )

    def _fill(self, tag: int, grid: Times) -> None:
        times, values = self._gathered.of(tag)
        if np.array_equal(times, grid):
            self._values.write(values)
            return
        pace, series = self._paces[tag], self._gathered.series[tag]
        expires = series.scanned and pace.steady and not self._said[tag]
        reach = max(_SILENT_STEPS * pace.step, self.period or 0)
        for start in range(0, len(grid), _SLICE):
            rows = grid[start : start + _SLICE]
            column = np.full(len(rows), np.nan)
            if len(times):
                latest = np.searchsorted(times, rows, "right") - 1
                usable = latest >= 0
                if not self.held[tag]:  # only in the first row at or after the sample
                    before = np.searchsorted(times, grid[start - 1], "right") - 1 if start else -1
                    usable &= np.diff(latest, prepend=before) > 0
                elif expires:
                    usable &= rows - times[latest] <= reach
                column[usable] = values[latest[usable]]
            self._values.write(column)
