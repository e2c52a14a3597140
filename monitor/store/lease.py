"""A service's hold on its live units, so that none runs twice."""

from __future__ import annotations

import contextlib
import os
import secrets
import socket
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from filelock import FileLock

from connectors.batch import SECOND, Batch
from monitor.store.database import Database, among, now, upsert
from monitor.store.errors import StoreUnavailableError, UnitTakenError
from monitor.store.samples import Window, read_samples
from monitor.store.tables import checkpoints, units
from monitor.store.transaction import HELD, Transaction


@dataclass(frozen=True)
class ResumePoint:
    """Where a unit's current run left off.

    Restore `checkpoint`, or start a pipeline if it is None. Its `row` is then this `row`, and
    `batch` holds the samples to feed it again. Their findings are in the store already.
    """

    checkpoint: bytes | None
    row: int
    batch: Batch


class Lease:
    """From `store.lease()`. Close it, or use it in a `with`, to release its units.

    Every transaction is a heartbeat that renews the lease for `seconds`, so open one every few
    seconds even with nothing to write. Another service can claim a unit once the lease has run
    out, or at once if it is on the same host and this process has died.
    """

    def __init__(self, database: Database, seconds: float) -> None:
        self._database = database
        self._length = round(seconds * SECOND)
        self._token = secrets.token_hex(8)
        # The operating system frees this lock however the process ends.
        self._alive = FileLock(self._lock_path(self._token), thread_local=False)
        with contextlib.suppress(OSError):  # then a successor waits for the lease to run out
            self._alive.acquire(blocking=False)

    def claim(self, name: str, source: str = "") -> int:
        """Hold a live unit, new or known, and give its id. Raises `UnitTakenError`.

        `source` says where its data comes from, and must hold no secret.
        """
        with self._database.write() as connection:
            time = now(connection)
            new = {"replay": False, "identity": name, "name": name, "heartbeat_at": time}
            connection.execute(upsert(connection, units).on_conflict_do_nothing(), new)
            query = units.select().where(~units.c.replay, units.c.identity == name)
            unit = connection.execute(query.with_for_update()).one()
            if unit.lease not in (None, self._token):
                if unit.lease_until > time and not self._has_died(unit.lease):
                    left = -((time - unit.lease_until) // SECOND)
                    raise UnitTakenError(
                        f"unit {name!r} is already run by {unit.service}; stop that service, or "
                        f"if it has died, try again in {left} s"
                    )
                if self._has_died(unit.lease):
                    # Its other units too, because the proof of its death is about to go.
                    dead = units.update().where(units.c.lease == unit.lease)
                    connection.execute(dead.values(lease_until=time))
            service = f"process {os.getpid()} on {socket.gethostname()}"
            held = {"lease": self._token, "service": service, "source": source}
            update = units.update().where(units.c.id == unit.id)
            connection.execute(update.values(held | self._renewal(time)))
        if unit.lease not in (None, self._token) and self._has_died(unit.lease):
            with contextlib.suppress(OSError):
                self._lock_path(unit.lease).unlink()
        return unit.id

    def name_source(self, unit_id: int, source: str) -> None:
        with self._database.write() as connection:
            update = units.update().filter_by(id=unit_id, lease=self._token)
            connection.execute(update.where(units.c.source != source).values(source=source))

    def keep_only(self, unit_ids: Iterable[int]) -> None:
        """Release the other units."""
        with self._database.write() as connection:
            others = units.update().where(units.c.lease == self._token)
            others = others.where(~among(units.c.id, unit_ids))
            connection.execute(others.values(lease=None, service=None, lease_until=None))

    def resume(self, unit_id: int) -> ResumePoint | None:
        """What a restart needs, or None if the unit has had no run.

        Compare the unit's stored schema and settings with the config first: if they differ, call
        `Transaction.begin_run` instead.
        """
        with self._database.read() as connection:
            unit = connection.execute(units.select().where(units.c.id == unit_id)).one()
            if unit.run_id is None:
                return None
            query = checkpoints.select().where(checkpoints.c.unit_id == unit_id)
            saved = connection.execute(query).first()
            row = saved.next_row if saved else unit.origin
            samples = read_samples(connection, unit_id, Window(row))
        return ResumePoint(saved.data if saved else None, row - unit.origin, samples.batch)

    @contextlib.contextmanager
    def transaction(self) -> Iterator[Transaction]:
        """Writes for any of the held units, all committed at the end of the block or none.

        After `StoreUnavailableError`, make the same calls again in a new transaction: that is safe
        even if the first did commit. Writing to a unit that another service has taken over raises
        `UnitTakenError`.
        """
        with self._database.write() as connection:
            renew = units.update().where(units.c.lease == self._token)
            held = connection.execute(renew.values(self._renewal(now(connection))).returning(*HELD))
            transaction = Transaction(connection, held.all())
            yield transaction
            transaction.flush()

    def close(self) -> None:
        with contextlib.suppress(StoreUnavailableError):  # the lease runs out by itself
            self.keep_only(())
            self._alive.release()
            with contextlib.suppress(OSError):
                self._lock_path(self._token).unlink()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _renewal(self, time: int) -> dict[str, int]:
        return {"heartbeat_at": time, "lease_until": time + self._length}

    def _lock_path(self, token: str) -> Path:
        path = self._database.address.path or Path(tempfile.gettempdir(), "plantwatch")
        return path.with_name(f"{path.name}-{token}.lock")

    def _has_died(self, token: str) -> bool:
        path = self._lock_path(token)
        try:
            if not path.exists():
                return False
            with FileLock(path, blocking=False):
                pass
            path.touch()  # some platforms remove a lock's file when it is released
        except OSError:
            return False
        return True
