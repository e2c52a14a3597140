"""The units' OPC UA sessions, and how one is replaced without losing a row."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from connectors.batch import SECOND, Batch
from connectors.opcua.collector import Collector
from connectors.opcua.feed import Feed
from connectors.opcua.source import Source

_CONNECTING_TIMEOUTS = 3  # after which the old session gives way: the server may allow only one


class Supply:
    """One unit's rows, each once and in order, from whichever session serves it."""

    def __init__(self, feed: Feed) -> None:
        self.feed = feed
        self.successor: Feed | None = None
        self.last_time = feed.source.resume_after
        self._ready: list[Batch] = []
        self._switch_at, self._overlapping = math.inf, False

    def take(self) -> Batch | None:
        self._pull()
        ready, self._ready = self._ready, []
        if len(ready) <= 1:
            return ready[0] if ready else None
        times = [batch.times for batch in ready if batch.times is not None]
        return Batch(np.concatenate([batch.values for batch in ready]), np.concatenate(times))

    def has_rows(self) -> bool:
        """Rows beyond the first stay in the feed, whose queue is bounded."""
        if not self._ready:
            self._pull()
        return bool(self._ready)

    def follow_with(self, feed: Feed) -> None:
        self.successor, self._overlapping = feed, False
        self._switch_at = time.monotonic() + _CONNECTING_TIMEOUTS * feed.source.endpoint.timeout

    def hand_over(self) -> None:
        """Switch once the old session has closed every row from before the new one began."""
        if (new := self.successor) is None:
            return
        now, source = time.monotonic(), new.source
        if not self._overlapping and new.status.connected:
            self._overlapping = True
            self._switch_at = now + source.endpoint.timeout + (source.lateness or 0) / SECOND
        delivering = self.feed.status.connected
        if delivering and now < self._switch_at:
            return
        self._pull()
        if delivering and self._overlapping:  # nothing is missing, whatever history had
            new.notes["history"] = self.feed.notes.get("history", "")
        self.feed, self.successor = new, None

    def _pull(self) -> None:
        if not (batch := self.feed.take()):
            return
        assert batch.times is not None
        last = int(batch.times[-1])
        if self.last_time is not None and batch.times[0] <= self.last_time:
            batch = batch[batch.times > self.last_time]
        if len(batch):
            self._ready.append(batch)
            self.last_time = last


class SessionPool:
    """Keeps one session for each server. One whose units change overlaps with its replacement."""

    def __init__(self, collector: Collector) -> None:
        self.supplies: dict[str, Supply] = {}
        self._collector = collector
        self._outgoing: list[Feed] = []

    @property
    def settled(self) -> bool:
        return not self._outgoing

    def change(self, sources: Mapping[str, Source | None]) -> None:
        """Call only when `settled`. None drops a unit, and units that aren't named go on."""
        changed = {name: one for name, one in sources.items() if not self._serves(name, one)}
        dropped = [self.supplies.pop(name).feed for name in changed.keys() & self.supplies.keys()]
        wanted = {name: source for name, source in changed.items() if source}
        servers = {one.endpoint for one in (*wanted.values(), *(old.source for old in dropped))}
        for name, supply in self.supplies.items():
            if supply.feed.source.endpoint in servers:
                wanted[name] = replace(supply.feed.source, resume_after=supply.last_time)
                dropped.append(supply.feed)
        for name, feed in self._collector.connect(wanted).items():
            if name in self.supplies:
                self.supplies[name].follow_with(feed)
            else:
                self.supplies[name] = Supply(feed)
        self._outgoing = dropped
        self.advance()

    def advance(self) -> None:
        if self.settled:
            return
        for supply in self.supplies.values():
            supply.hand_over()
        needed = {one.feed.source.endpoint for one in self.supplies.values() if one.successor}
        self._collector.disconnect(
            [feed for feed in self._outgoing if feed.source.endpoint not in needed]
        )
        self._outgoing = [feed for feed in self._outgoing if feed.source.endpoint in needed]

    def _serves(self, name: str, source: Source | None) -> bool:
        if source is None or name not in self.supplies:
            return False
        present = self.supplies[name].feed.source
        same = replace(source, resume_after=present.resume_after, history_rows=present.history_rows)
        return same == present and list(source.tags) == list(present.tags)
