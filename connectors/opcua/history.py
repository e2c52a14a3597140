"""Turn a server's recorded values into a unit's rows."""

from __future__ import annotations

from collections.abc import AsyncIterator, Sequence

import numpy as np
from asyncua import ua
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaerrors._base import UaError
from numpy.typing import NDArray

from connectors.batch import SECOND, Batch
from connectors.opcua.clock import EARLIEST, to_nanoseconds
from connectors.opcua.feed import Gap
from connectors.opcua.intake import Intake
from connectors.opcua.nodes import number
from connectors.opcua.raw_history import read_raw
from connectors.opcua.session import Session

_Times = NDArray[np.int64]
_Series = tuple[_Times, NDArray[np.float64]]

_WINDOW_ROWS = 500
_SEED_ROWS = 10
_EDGE = SECOND // 1000  # servers differ on whether the ends of a range belong to it
_LONG_AGO = -(2**62)
# A silence in all tags is a steady plant only if something was recording. That is known for the
# time since the server started. Before it, only a short silence is believed.
_SHORT_SILENCE_ROWS = 60
_NO_SILENCE_ROWS = 2
_NOT_VALUES = (StatusCodes.BadBoundNotFound, StatusCodes.BadBoundNotSupported)


class HistoryReader:
    """Holds recorded values onto the grid, as the live ones are, a window at a time."""

    def __init__(self, session: Session, intake: Intake, gap: Gap) -> None:
        self._session, self._intake = session, intake
        self._offset = 0 if intake.playback else session.clock.offset
        self._first, self._end, self._live = gap.first, gap.end, gap.live
        self._slack = intake.edge - intake.phase
        self._nodes = {at: node for at, node in enumerate(intake.nodes) if node is not None}
        self._held = np.full(len(intake.nodes), np.nan)
        # A row needs every tag that can be read live, or its holes would look like dropouts.
        self._lacking = {column for column in self._nodes if not intake.sparse[column]}
        self._recorded = _LONG_AGO  # when the last value of any tag was
        self._started = 0
        self._refused = 0
        self._seeded: set[int] = set()

    def shortfall(self) -> str:
        if self._lacking:
            name = self._intake.feed.names[min(self._lacking)]
            return f"it has none of the tag {name!r}; turn it on in the server to have gaps filled"
        return "" if self._intake.playback else "it did not record the rest"

    async def batches(self) -> AsyncIterator[Batch]:
        period, playback = self._intake.period, self._intake.playback
        if playback:
            self._first = max(self._first, playback.first)
        await self._seed()
        if self._refused == len(self._nodes):
            return
        window = _WINDOW_ROWS * (min(period, playback.period) if playback else period)
        window = max(window // period, 1) * period
        start = self._first
        while start < self._end:
            stop = min(start + window, self._end)
            after, until = start - period + self._slack, stop - period + self._slack
            series = await self._series(after, until)
            if playback:
                times = await self._played(start, stop)
                batch = self._hold(series, times)
            else:
                batch = self._recorded_rows(series, stop)
            if len(batch):
                yield batch
            start = stop
            if playback and not len(batch):  # a file's gap may be months long
                start = max(stop, await self._next_played(stop))

    async def _seed(self) -> None:
        """Find the value that each tag had when the gap began."""
        start_time = ua.NodeId(ua.Int32(ObjectIds.Server_ServerStatus_StartTime))
        (started,) = await self._session.values([start_time])
        started = to_nanoseconds(started)
        self._started = self._end if started is None else started - self._offset
        before = self._first - self._intake.period + self._slack
        recent = before - _SEED_ROWS * self._intake.period
        found = await self._read_tags(list(self._nodes), recent, before + _EDGE)
        self._refused = sum(reports is None for reports in found)
        for column, reports in zip(self._nodes, found, strict=True):
            self._begin_with(column, reports, before)
        # Reading backwards is what servers get wrong most, so it is asked only for quiet tags.
        if (quiet := sorted(set(self._nodes) - self._seeded)) and self._session.reads_backwards:
            try:
                found = await self._read_tags(quiet, before, EARLIEST, 1)
                for column, reports in zip(quiet, found, strict=True):
                    self._begin_with(column, reports, before)
            except (UaError, TimeoutError):
                self._session.reads_backwards = False
        for column in sorted(self._lacking):
            if (live := self._live[column]) and live[0] <= before:
                self._held[column] = live[1]  # it hasn't changed since, so needs no history
                self._lacking.remove(column)

    def _begin_with(self, column: int, reports: list[ua.DataValue] | None, before: int) -> None:
        times, values = self._arrays(column, reports or (), _LONG_AGO, before)
        if len(times):
            self._recorded = max(self._recorded, int(times[-1]))
            self._held[column] = values[-1]
            self._lacking.discard(column)
            self._seeded.add(column)

    async def _series(self, after: int, until: int) -> dict[int, _Series]:
        found = await self._read_tags(list(self._nodes), after, until + _EDGE)
        return {
            column: self._arrays(column, reports or (), after, until)
            for column, reports in zip(self._nodes, found, strict=True)
        }

    async def _played(self, start: int, stop: int) -> _Times:
        playback, period = self._intake.playback, self._intake.period
        assert playback
        (marks,) = await self._read([playback.node], start - playback.period, stop)
        stamps = [to_nanoseconds(mark.SourceTimestamp) or 0 for mark in marks or ()]
        rows = {row for stamp in stamps for row in playback.covered(stamp, period)}
        times = np.array(sorted(rows), np.int64) * period + self._intake.phase
        return times[(times >= start) & (times < stop)]

    async def _next_played(self, start: int) -> int:
        playback, period = self._intake.playback, self._intake.period
        assert playback
        (marks,) = await self._read([playback.node], start - playback.period, self._end, 1)
        stamp = to_nanoseconds(marks[0].SourceTimestamp) if marks else None
        return self._end if stamp is None else start + (stamp - start) // period * period

    def _recorded_rows(self, series: dict[int, _Series], stop: int) -> Batch:
        """The rows up to the last recorded value. Those after it are judged with the next one."""
        period = self._intake.period
        stamps = np.unique(np.concatenate([[self._recorded], *(one[0] for one in series.values())]))
        self._recorded = int(stamps[-1])
        marks = -((self._slack - stamps) // period) * period
        if stop == self._end and self._tail_is_steady(series, int(marks[-1])):
            marks = np.append(marks, self._end)
        times = np.arange(self._first, min(marks[-1] + period, self._end), period)
        self._first += len(times) * period
        later = np.searchsorted(marks, times)
        begin, end = marks[np.maximum(later - 1, 0)], marks[later]
        silence = (end - begin) // period
        believed = (end == times) | (silence <= _NO_SILENCE_ROWS) | (begin >= self._started)
        believed |= (end < self._started) & (silence <= _SHORT_SILENCE_ROWS)
        return self._hold(series, times[believed])

    def _tail_is_steady(self, series: dict[int, _Series], last_mark: int) -> bool:
        """False if the live values show that the history lags or has stopped."""
        if self._end - last_mark <= _NO_SILENCE_ROWS * self._intake.period:
            return True
        for column, (_, values) in series.items():
            live, last = self._live[column], values[-1] if len(values) else self._held[column]
            changed = live and not np.array_equal(live[1], last, equal_nan=True)
            if changed and not self._intake.sparse[column]:
                return False
        return True

    def _hold(self, series: dict[int, _Series], times: _Times) -> Batch:
        rows = np.full((len(times), len(self._held)), np.nan)
        complete = np.ones(len(times), bool)
        for column, (stamps, values) in series.items():
            if self._intake.sparse[column] and not self._intake.playback:
                # As with live values, a result that is logged again is not a new one.
                new = values != np.concatenate([[self._held[column]], values[:-1]])
                stamps, values = stamps[new], values[new]
            count = np.searchsorted(stamps, times + self._slack, "right")
            rows[:, column] = np.concatenate([[self._held[column]], values])[count]
            if self._intake.sparse[column]:
                earlier = times + self._slack - self._intake.period
                rows[count == np.searchsorted(stamps, earlier, "right"), column] = np.nan
            elif column in self._lacking:
                complete &= count > 0
            if len(values):
                self._held[column] = values[-1]
                self._lacking.discard(column)
        return Batch(rows, times)[complete]

    def _arrays(
        self, column: int, reports: Sequence[ua.DataValue], after: int, until: int
    ) -> _Series:
        codes, kept = self._intake.codes[column], {}
        for report in reports:
            stamp = to_nanoseconds(report.SourceTimestamp) or to_nanoseconds(report.ServerTimestamp)
            is_value = not report.StatusCode or report.StatusCode.value not in _NOT_VALUES
            if stamp is not None and is_value and after < stamp - self._offset <= until:
                kept[stamp - self._offset] = number(report, codes)
        stamps = sorted(kept)
        return np.array(stamps, np.int64), np.array([kept[stamp] for stamp in stamps], np.float64)

    async def _read_tags(
        self, columns: list[int], start: int, end: int, count: int = 0
    ) -> list[list[ua.DataValue] | None]:
        intake, wanted = self._intake, set(columns)
        items = [item for item, shared in intake.items.items() if not wanted.isdisjoint(shared)]
        found: dict[int, list[ua.DataValue]] = {}
        answers = await self._read([self._nodes[item] for item in items], start, end, count)
        for item, reports in zip(items, answers, strict=True):
            if reports is not None:
                found |= {column: [] for column in intake.items[item]}
                for report in reports:
                    for column, part in intake.split(item, report):
                        found[column].append(part)
        return [found.get(column) for column in columns]

    async def _read(
        self, nodes: list[ua.NodeId], start: int, end: int, count: int = 0
    ) -> list[list[ua.DataValue] | None]:
        return await read_raw(self._session, nodes, start + self._offset, end + self._offset, count)
