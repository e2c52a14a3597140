"""Where a unit's rows wait for whoever monitors it."""

from __future__ import annotations

import threading
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from connectors.batch import Batch, Schema, Tag
from connectors.opcua.nodes import Description
from connectors.opcua.source import Source

# What may wait for a reader that has stalled: 8 MB, or over five hours of 50 tags at 1 Hz.
_MAX_VALUES = 1_000_000
_MAX_ROWS = 100_000


@dataclass
class Counts:
    """Values since the start.

    `late` ones came after their row had closed, and count from the next open row. `repeated` ones
    came twice. `dropped` ones were older than the value in force, or fell out of a full queue.
    `restamped` ones had no usable source timestamp.
    """

    received: int = 0
    late: int = 0
    repeated: int = 0
    dropped: int = 0
    restamped: int = 0


@dataclass(frozen=True)
class Status:
    """How a feed is doing. The sentences stay the same while their cause does: log on change.

    `problem` says why no rows come and what to do, and is empty when they do. `tags` has a
    sentence for each tag whose values are missing. `notes` are warnings that don't stop the rows.
    While `catching_up`, rows come from the server's history and the live ones wait behind them.
    """

    connected: bool
    problem: str = ""
    tags: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    catching_up: bool = False
    counts: Counts = field(default_factory=Counts)


@dataclass
class Gap:
    """Rows from `first` to before `end` that history may have.

    `live` holds each tag's timestamp and value as they were at `end`.
    """

    first: int
    end: int
    live: list[tuple[int, float] | None]
    rows: int = 0
    filled: int = 0
    attempts: int = 0


class Feed:
    """One unit's rows. `take`, `schema` and `status` serve any thread; the rest is the link's.

    Rows have UTC times on the period's grid, which only ever rise. There are none for a time in
    which the server was not known to be delivering, so an outage is a jump in time.
    """

    def __init__(self, source: Source, arrived: threading.Event) -> None:
        self.source = source
        self.names = tuple(source.tags)
        self.counts = Counts()
        self.descriptions: list[Description | None] = [None] * len(self.names)
        self.tag_problems: dict[int, str] = {}
        self.notes: dict[str, str] = {}
        self.off_time: set[int] = set()  # the tags whose source timestamps stand still or lag
        self.last_time = source.resume_after
        self._state = False, f"{source.endpoint.url}: connecting"
        self._arrived = arrived
        self._lock = threading.Lock()
        self._ready: deque[Batch] = deque()
        self._blocked: deque[Batch | Gap] = deque()  # empty, or led by a gap
        self._rows = self._ready_rows = 0
        self._capacity = min(_MAX_ROWS, _MAX_VALUES // len(self.names))

    def take(self) -> Batch | None:
        """The rows that have closed since the last call, if any. Never blocks."""
        with self._lock:
            batches, self._ready = self._ready, deque()
            self._rows -= self._ready_rows
            self._ready_rows = 0
        if len(batches) <= 1:
            return batches[0] if batches else None
        times = [batch.times for batch in batches if batch.times is not None]
        return Batch(np.concatenate([batch.values for batch in batches]), np.concatenate(times))

    @property
    def schema(self) -> Schema:
        """The names at once; a tag's engineering unit and states before its first value."""
        tags = (
            Tag(name, found.unit, found.states) if found else Tag(name)
            for name, found in zip(self.names, self.descriptions, strict=True)
        )
        return Schema(tuple(tags), self.source.period, "UTC")

    @property
    def status(self) -> Status:
        connected, problem = self._state
        catching_up = bool(self._blocked)
        return Status(
            connected,
            "" if connected and catching_up else problem,
            {self.names[column]: text for column, text in sorted(self.tag_problems.copy().items())},
            tuple(filter(None, self.notes.copy().values())),
            catching_up,
            replace(self.counts),
        )

    def report(self, connected: bool, problem: str = "") -> None:
        self._state = connected, problem

    def add(self, item: Batch | Gap) -> None:
        """Queue live rows, or the gap before them."""
        with self._lock:
            self._blocked.append(item)
            if isinstance(item, Batch):
                self._rows += len(item)
            self._release()
            while self._rows > self._capacity and self._drop_oldest():
                pass

    @property
    def gap(self) -> Gap | None:
        """The gap that keeps live rows waiting."""
        with self._lock:
            head = self._blocked[0] if self._blocked else None
        return head if isinstance(head, Gap) else None

    @property
    def has_room(self) -> bool:
        """Whether to read more history now. It can wait on the server; live values can't."""
        return self._ready_rows < self._capacity // 4

    @property
    def is_behind(self) -> bool:
        return self._rows > self._capacity // 2

    def fill(self, batch: Batch) -> None:
        """Deliver rows from the gap."""
        with self._lock:
            self._rows += len(batch)
            self._deliver(batch)

    def close_gap(self) -> None:
        with self._lock:
            self._blocked.popleft()
            self._release()

    def _release(self) -> None:
        while self._blocked and isinstance(head := self._blocked[0], Batch):
            self._blocked.popleft()
            self._deliver(head)

    def _deliver(self, batch: Batch) -> None:
        self._ready.append(batch)
        self._ready_rows += len(batch)
        self._arrived.set()

    def _drop_oldest(self) -> bool:
        if len(self._ready) > 1:
            lost = self._ready.popleft()
            self._ready_rows -= len(lost)
        else:
            for place, item in enumerate(self._blocked):
                if isinstance(item, Batch):
                    lost = item
                    del self._blocked[place]
                    break
            else:
                return False
        self._rows -= len(lost)
        self.counts.dropped += lost.values.size
        self.notes["queue"] = "Rows were dropped because nothing took them; check the store."
        return True
