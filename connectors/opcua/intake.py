"""Turn one session's reports for one unit into rows."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

import numpy as np
from asyncua import ua
from asyncua.ua.status_codes import StatusCodes

from connectors.batch import SECOND, Batch
from connectors.opcua.clock import EARLIEST, ServerClock, to_nanoseconds, to_text
from connectors.opcua.feed import Feed, Gap
from connectors.opcua.grid import Grid
from connectors.opcua.members import UNDECODED, picked
from connectors.opcua.nodes import is_good, is_unknown, number, why_missing
from connectors.opcua.playback import PLAYED_OUT, Playback
from connectors.opcua.source import parse_member, without_member
from connectors.opcua.structures import Layout
from connectors.wording import duration

_MILLISECOND = SECOND // 1000
_OVERFLOW = 0x480  # the status bits of a value before which the server's queue lost some
_FIRST_REPORT_SECONDS = 3.0
_LONGEST_DELAY = 60 * SECOND  # a change that is dated further back has a wrong clock behind it
# Live rows wait while gaps are filled, so a fill is cut to what a few minutes can read.
_MAX_FILL_VALUES = 2_000_000


class Intake:
    """A feed's side of a session. It lasts as long as the session does.

    The tags that are members of one node share one report. `items` has their columns under the
    first of them, which stands for them all toward the server.
    """

    def __init__(
        self, feed: Feed, clock: ServerClock, playback: Playback | None, server_tags: int
    ) -> None:
        self._fill_rows = max(_MAX_FILL_VALUES // server_tags, 1)
        source = feed.source
        self.feed, self.period, self.playback, self._clock = feed, source.period, playback, clock
        self.sparse = [name in source.sparse for name in feed.names]
        self.nodes: list[ua.NodeId | None] = [None] * len(feed.names)
        self.ids = list(source.tags.values())
        self.members = [parse_member(text) for text in self.ids]
        shared: dict[str | int, list[int]] = {}
        for column, text in enumerate(self.ids):
            key = without_member(text) if self.members[column] else column
            shared.setdefault(key, []).append(column)
        self.items = {columns[0]: columns for columns in shared.values()}
        self.layouts: dict[int, Layout] = {}
        self._parts: dict[int, object] = {}  # each member's last value and status
        self.bad: set[int] = set()  # the tags whose last report was Bad or Uncertain
        self.codes: list[dict[float, float]] = [{}] * len(feed.names)
        # Sampling several times a period keeps a source of the same period from being aliased.
        usual = min(max(self.period // 5, 10 * _MILLISECOND), 2 * SECOND)
        self.sampling = min(source.sampling, self.period) if source.sampling else usual
        self.lateness = source.lateness or max(2 * usual, 250 * _MILLISECOND)
        self._slowest = max(self.period, self.sampling)
        feed.notes.pop("sampling", None)
        self.patience = max(self.period, 2 * SECOND)  # a delay that is no outage, queue or not
        self.phase = playback.first % self.period if playback else 0
        # A source that samples on the second stamps a moment after it, and means that row.
        self.edge = self.phase + (0 if playback else min(self.period // 20, 50 * _MILLISECOND))
        self._grid = Grid(self.sparse, self.period, self.edge, feed.counts)
        self.has_history = True  # until asking has brought nothing in this session
        self._awaited: set[int] = set()
        self._await_until = 0.0
        self._next: int | None = None
        self._missed = True
        self._proven = 0

    def attach(self, item: int, node: ua.NodeId) -> None:
        """The node is being asked for, and its first report is on the way."""
        for column in self.items[item]:
            self.nodes[column] = node
            found = self.feed.descriptions[column]
            self.codes[column] = found.codes if found else {}
            self._awaited.add(column)
            self._parts.pop(column, None)
        self._await_until = time.monotonic() + _FIRST_REPORT_SECONDS

    def detach(self, item: int, problem: str) -> None:
        for column in self.items[item]:
            if self.nodes[column] is not None:
                self._grid.forget(column)
            self.nodes[column] = None
            self._awaited.discard(column)
            self.feed.tag_problems[column] = problem

    def node(self, column: int) -> ua.NodeId:
        node = self.nodes[column]
        assert node is not None
        return node

    @property
    def places(self) -> list[Place]:
        """What to ask the server for."""
        return [(self, column) for column in self.items if self.nodes[column] is not None]

    @property
    def undecoded(self) -> list[int]:
        """The items whose structure did not fit its layout."""
        problems = self.feed.tag_problems
        return [
            item for item in self.layouts if self.nodes[item] and problems.get(item) == UNDECODED
        ]

    def split(self, item: int, report: ua.DataValue) -> list[tuple[int, ua.DataValue]]:
        """The report of each tag that a node's report holds."""
        if not self.members[item]:
            return [(item, report)]
        columns = self.items[item]
        parts = picked(report, self.layouts.get(item), [self.members[at] for at in columns])
        return list(zip(columns, parts, strict=True))

    def has_reported(self, column: int) -> bool:
        return self._grid.latest[column] is not None

    def contradicts(self, item: int, report: ua.DataValue) -> bool:
        """Whether a value that was read differs from the last one that was reported."""
        return any(self._differs(*part) for part in self.split(item, report))

    def _differs(self, column: int, report: ua.DataValue) -> bool:
        value, latest = number(report, self.codes[column]), self._grid.latest[column]
        if latest is None or is_unknown(report.StatusCode):
            return True
        return value != latest[1] and not (math.isnan(value) and math.isnan(latest[1]))

    def allow_for(self, sampling: int) -> None:
        """The server samples at this interval, so its values can be that old."""
        if self.feed.source.lateness is None:
            self.lateness = max(self.lateness, sampling + 100 * _MILLISECOND)

    def note_sampling(self, column: int, sampling: int) -> None:
        """Warn if the server looks at a tag less often than rows are due."""
        if sampling > self._slowest and not self.sparse[column] and not self.playback:
            self._slowest = sampling
            self.feed.notes["sampling"] = (
                f"The server samples tags such as {self.feed.names[column]!r} only every "
                f"{duration(sampling)}, so rows that are {duration(self.period)} apart repeat "
                "their values; raise the server's scan rate, or lengthen the period."
            )

    def receive(self, item: int, report: ua.DataValue, sent: int) -> None:
        """Take a node's report from an answer of the corrected time `sent`."""
        (self.bad.discard if is_good(report) else self.bad.add)(item)
        for column, part in self.split(item, report):
            if self.members[column]:  # it is reported whenever one of its fellows changes
                news = repr(part.Value and part.Value.Value), part.StatusCode
                if self._parts.get(column) == news:
                    continue
                self._parts[column] = news
            self._put(column, part, sent)

    def _put(self, column: int, report: ua.DataValue, sent: int) -> None:
        counts, problems = self.feed.counts, self.feed.tag_problems
        counts.received += 1
        value = number(report, self.codes[column])
        stamp = to_nanoseconds(report.SourceTimestamp)
        if stamp is not None and self._is_off_time(column, stamp, value, sent):
            stamp = None
        if stamp is None or not self.playback:
            stamp = self._corrected(column, stamp, report, sent)
        status = report.StatusCode.value if report.StatusCode else 0
        if status & _OVERFLOW == _OVERFLOW:
            counts.dropped += 1
        self._awaited.discard(column)
        self._grid.put(column, stamp, value)
        if value == value or (self.sparse[column] and status == StatusCodes.BadNoData):
            if problems:
                problems.pop(column, None)
        else:
            problems[column] = why_missing(report)

    def _is_off_time(self, column: int, stamp: int, value: float, sent: int) -> bool:
        """Whether the tag's value changes while its source time stands still or lags far behind."""
        if self.playback or self.sparse[column]:  # a lab result is dated by its sample
            return False
        before, off_time = self._grid.latest[column], self.feed.off_time
        stamp -= self._clock.offset
        delay = sent - stamp - self.lateness
        # A value that is older than the one in force is out of order, which is the grid's affair.
        is_change = before is not None and stamp >= before[0] and abs(value - before[1]) > 0
        if delay <= 0:
            off_time.discard(column)
        elif before and is_change and (stamp == before[0] or delay > _LONGEST_DELAY):
            off_time.add(column)
            self.feed.notes.setdefault(
                "timestamps",
                f"The source timestamps of tags such as {self.feed.names[column]!r} have stood "
                "still or lagged by over a minute while the value changed. The server's time is "
                "used for such values; check the device's clock.",
            )
        return column in off_time

    def _corrected(self, column: int, stamp: int | None, report: ua.DataValue, sent: int) -> int:
        """The source's time, else the server's, else the answer's: the first that can be true."""
        offset = self._clock.offset
        latest = sent + self.lateness
        if stamp is not None and stamp - offset <= latest:
            return stamp - offset
        self.feed.counts.restamped += 1
        if self.sparse[column] and column in self._awaited:
            return EARLIEST  # a result of unknown age must not count again at each connection
        stamp = to_nanoseconds(report.ServerTimestamp)
        return stamp - offset if stamp is not None and stamp - offset <= latest else sent

    def advance(self, proven: int, patience: int) -> None:
        """Close rows: the server has sent all it had at the time `proven`.

        After a silence longer than `patience` it may have discarded values, so the rows in
        between are left to history.
        """
        if self._next is None and self._awaited and time.monotonic() < self._await_until:
            return
        if self._next is None or proven - self._proven > patience:
            self._start(proven)
        self._proven = max(self._proven, proven)
        assert self._next is not None
        rows = range(self._next, (proven - self.lateness) // self.period + 1)
        self._emit(rows)
        self._report(proven)

    def _start(self, proven: int) -> None:
        for column in self._awaited:
            self.feed.tag_problems[column] = "the server has not sent a value for it yet"
        first = -((self.edge - proven) // self.period)
        self._next = first if self._next is None else max(first, self._next)
        self._grid.close([self._next - 1])
        self._queue_gap(self._next * self.period)

    def play(self, marks: Sequence[int], missed: bool, finished: bool) -> None:
        """Close the rows that a simulator has marked as complete."""
        assert self.playback
        self._missed |= missed
        rows = [row for mark in marks for row in self.playback.covered(mark, self.period)]
        rows = sorted({row for row in rows if self._next is None or row >= self._next})
        if rows and self.feed.is_behind:  # the simulator's history can keep them for us
            self._next = rows[-1] + 1
            self._queue_gap(self._next * self.period + self.phase)
            self._grid.close(rows[-1:])
            rows = []
        elif rows and self._missed:
            self._missed = False
            self._queue_gap(rows[0] * self.period + self.phase)
        self._emit(rows)
        self._report(marks[-1])
        if finished:
            self.feed.report(True, f"{self.feed.source.endpoint.url}: {PLAYED_OUT}")

    def _queue_gap(self, end: int) -> None:
        source, last = self.feed.source, self.feed.last_time
        if last is not None:
            first = ((last - self.phase) // self.period + 1) * self.period + self.phase
            if not self.playback:
                first = max(first, end - self._fill_rows * self.period)
        elif self.playback and self.playback.rows:
            first = self.playback.first
        else:
            first = end - min(source.history_rows, (end - EARLIEST) // self.period) * self.period
        if first < end and self.has_history:
            self.feed.add(Gap(first, end, list(self._grid.in_force), (end - first) // self.period))
            self.feed.last_time = end - self.period

    def _emit(self, rows: Sequence[int]) -> None:
        if not rows:
            return
        self._next = rows[-1] + 1
        times = np.array(rows, np.int64) * self.period + self.phase
        batch = Batch(self._grid.close(rows), times)
        last = self.feed.last_time
        if last is not None and times[0] <= last:
            batch = batch[times > last]
        if len(batch):
            self.feed.last_time = int(times[-1])
            self.feed.add(batch)

    def _report(self, now: int) -> None:
        last, url = self.feed.last_time, self.feed.source.endpoint.url
        if last is not None and last > now + max(2 * self.period, SECOND):
            self.feed.report(
                True,
                f"{url}: the unit has rows up to {to_text(last)}, which the server's time has not "
                "reached; check the clocks, or use a new store for a restarted simulation",
            )
        elif not any(self.nodes):
            self.feed.report(True, f"{url}: none of the unit's tags can be read; check their ids")
        else:
            self.feed.report(True)


Place = tuple[Intake, int]
"""A unit's intake and a tag's column in it."""
