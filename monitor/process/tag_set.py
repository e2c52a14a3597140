"""Tags that were learned together, and the findings that their monitor's events give."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.process import acceptance
from models.process.events import Event, EventUpdate
from models.process.monitor import ProcessMonitor
from models.process.offsets import learn_sister
from models.process.report import EventSummary, account
from models.process.scores import HOP
from models.process.stops import Stops
from models.state import Saved
from monitor.alarms.finding import Finding
from monitor.alarms.lifecycle import AlarmLifecycle
from monitor.process.bands import Bands
from monitor.process.findings import finding
from monitor.process.notices import LearningNotices, sister_offsets
from monitor.records.tags import SavedTags

_OFFSET_ROWS = 300  # running, from which a sister machine's offsets are learned


@dataclass(frozen=True)
class BandUpdate:
    """The bands of a set's tags, from a row on."""

    row: int
    columns: Ints
    bands: Floats


@dataclass
class TagSet(Saved, key="process.tag_set"):
    """The monitor's row 0 is the watch's `first_row`, and its tags are the watch's `columns`."""

    columns: Ints
    tags: SavedTags
    period: int | None
    first_row: int
    patience: int  # the longest wait for acceptance that a long healthy history earns
    monitor: ProcessMonitor
    bands: Bands = field(init=False)
    notices: LearningNotices = field(init=False)
    keys: dict[str, str] = field(default_factory=dict)  # of events that an earlier version raised
    _accounts: dict[str, EventSummary] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.bands, self.notices = Bands(np.empty(0)), LearningNotices.of(self.monitor)

    @property
    def row(self) -> int:
        return self.first_row + self.monitor.row

    def key(self, event: Event) -> str:
        key = f"{'notice' if event.notice else 'event'}-{self.first_row}-{event.number}"
        return self.keys.get(str(event.number), key)

    def moved(self) -> BandUpdate:
        return BandUpdate(max(self.row, 0), self.columns, self.bands.tell(self.monitor))

    def feed(
        self, values: Floats, lifecycle: AlarmLifecycle, expected: Floats
    ) -> Iterator[Finding | BandUpdate]:
        """Fills in what other tags say that each should read."""
        monitor = self.monitor
        for turns in monitor.update(values, expected):
            for turn in turns:
                yield self._tell(turn, lifecycle)
            accepted = [self.accept(event, lifecycle) for event in self._due(lifecycle)]
            yield from accepted
            at_hop = monitor.history.row % HOP == 0
            for found in self._learned() if at_hop else ():
                found = self._later(replace(found, key=f"{found.key}-{self.first_row}"))
                yield lifecycle.close(lifecycle.open(found).key, self.row, "accept")
            if accepted or (at_hop and self.bands.have_moved(monitor)):
                yield self.moved()
        expected *= -monitor.expected.normalizer.scale
        expected += values
        expected[:, monitor.expected.conversion.counters] = np.nan

    def accept(self, event: Event, lifecycle: AlarmLifecycle) -> Finding:
        self._tell(EventUpdate(event, "revised"), lifecycle)
        acceptance.accept(self.monitor, event)
        del self._accounts[self.key(event)]
        return lifecycle.close(self.key(event), self.row, "accept")

    def give_up(self, gone: Bools, lifecycle: AlarmLifecycle) -> Iterator[Finding]:
        """These tags get no more values, so a stop or a departure in them would never end."""
        monitor, departures = self.monitor, self.monitor.departures
        if len(loads := monitor.expected.stops.loads) and gone[loads].all():
            monitor.expected.stops = Stops.none()
        kept = [one for one in departures.open if not gone[one.signal % len(gone)]]
        if len(kept) == len(departures.open):
            return
        departures.open = kept
        for turn in monitor.events.update(kept, monitor.row):
            found = self._tell(turn, lifecycle)
            yield replace(found, cleared_by="relearn") if found.cleared_by else found
        monitor.apply_departures()

    def _tell(self, turn: EventUpdate, lifecycle: AlarmLifecycle) -> Finding:
        key, now = self.key(turn.event), self.monitor.snapshot
        told = self._accounts[key] = account(turn.event, now, self._accounts.get(key))
        roles = self.monitor.options.roles
        found = self._later(finding(key, turn.event, told, now, self.tags, roles, self.period))
        if turn.what == "raised":
            return lifecycle.open(found, min(self.row // 3, self.patience))
        # Its start may be out of view, so an upgraded alarm stays as it was told until it spreads.
        if key in self.keys.values() and set(found.tags) <= set(lifecycle.active[key].finding.tags):
            found = lifecycle.active[key].finding
        else:
            found = lifecycle.revise(found, self.row)
        if turn.what == "return" or turn.what == "alarm":
            del self._accounts[key]
            return lifecycle.close(key, self.row, turn.what)
        return found

    def _due(self, lifecycle: AlarmLifecycle) -> Iterator[Event]:
        """The events to accept. One that is still growing has to wait, and a repair need not."""
        overdue = lifecycle.overdue(self.row)
        for event in list(self.monitor.events.open):
            due = self.key(event) in overdue
            if due and acceptance.is_growing(self.monitor, event):
                lifecycle.postpone(self.key(event), self.row)
            elif due or acceptance.is_repaired(self.monitor, event):
                yield event

    def _learned(self) -> Iterator[Finding]:
        monitor = self.monitor
        if (
            monitor.borrowed
            and monitor.history.running.last(monitor.history.row).sum() >= _OFFSET_ROWS
        ):
            yield from sister_offsets(monitor, learn_sister(monitor), self.tags)
            self.notices = LearningNotices.of(monitor)
        yield from self.notices.wander(monitor, self.tags, self.period)
        yield from self.notices.unseen(monitor, self.tags, self.period)

    def _later(self, found: Finding) -> Finding:
        rows = self.first_row
        peak = None if found.peak_row is None else found.peak_row + rows
        raised, onset = found.raised_row + rows, found.onset_row + rows
        return replace(found, raised_row=raised, onset_row=onset, peak_row=peak)
