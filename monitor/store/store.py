"""The way into a store."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Literal, Self

from connectors.batch import Schema
from monitor.config.address import Address, parse_address
from monitor.store import replays
from monitor.store.commands import CommandQueue
from monitor.store.coverage import CoverageQueries
from monitor.store.database import Database, now
from monitor.store.events import EventQueue
from monitor.store.handling import AlarmHandling
from monitor.store.journal import JournalQueries
from monitor.store.outbox import Outbox
from monitor.store.revision import prepare
from monitor.store.samples import SampleQueries
from monitor.store.tuning import TuningQueries
from monitor.store.units import UnitQueries

if TYPE_CHECKING:
    from monitor.records.outcome import Outcome
    from monitor.store.lease import Lease


class Store:
    """A SQLite file, or a PostgreSQL database by URL. Threads and processes may share one.

    A missing store is created, unless `create` is false; with "later", a file waits for its first
    use. Anything that is not a store of this or an earlier version raises `InputError` and is left
    untouched. Any call may raise `StoreUnavailableError`, after waiting up to `timeout` seconds
    for a lock.

    `name` is the location without its password.
    """

    def __init__(
        self,
        location: str | os.PathLike[str] | Address,
        *,
        create: bool | Literal["later"] = True,
        timeout: float = 30.0,
    ) -> None:
        address = location if isinstance(location, Address) else parse_address(location)
        self.database = Database(address, timeout)
        self.name = self.database.address.name
        try:
            prepare(self.database, create)
        except BaseException:
            self.close()
            raise
        self.units = UnitQueries(self.database)
        self.samples = SampleQueries(self.database)
        self.coverage = CoverageQueries(self.database)
        self.tuning = TuningQueries(self.database)
        self.alarms = AlarmHandling(self.database)
        self.journal = JournalQueries(self.database)
        self.commands = CommandQueue(self.database)
        self.outbox = Outbox(self.database)
        self.events = EventQueue(self.database)

    def now(self) -> int:
        """The store's clock in nanoseconds, against which to age a heartbeat."""
        with self.database.read() as connection:
            return now(connection)

    def lease(self, seconds: float = 30.0) -> Lease:
        """A service's means to claim live units and write to them."""
        from monitor.store.lease import Lease  # its file locks import asyncio, which is slow

        return Lease(self.database, seconds)

    def recording(self, schema: Schema) -> replays.Recording:
        """A place for a replay's samples, unseen until it is published."""
        return replays.Recording(self.database, schema)

    def publish(self, outcome: Outcome) -> int:
        """Store a replay without its samples, and give its unit's id."""
        return replays.publish(self.database, outcome)

    def delete_replay(self, unit_id: int) -> None:
        """Remove a replay with its samples and alarms. A live unit is left alone."""
        replays.delete_replay(self.database, unit_id)

    def close(self) -> None:
        self.database.engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Store({self.name!r})"
