"""Storing a replay, so that it shows whole or not at all.

Its samples go, in short transactions, into a run that belongs to no unit. One last transaction
gives that run to the replay's unit and writes the alarms.
"""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Self

import sqlalchemy as sa

from connectors.batch import SECOND, Batch, Schema
from models.arrays import Floats
from monitor.store import blocks, chunks, tables
from monitor.store.blocks import Block
from monitor.store.coverage import write_coverage
from monitor.store.database import Database, among, now, upsert
from monitor.store.errors import StoreUnavailableError
from monitor.store.findings import Place, write_finding
from monitor.store.precedents import Precedents
from monitor.store.review import review_related, settle_state
from monitor.store.samples import write_baseline, write_normals
from monitor.store.tables import alarms, courses, normals, runs, units
from monitor.store.units import Status, schema_columns, status_columns

if TYPE_CHECKING:
    from monitor.records.outcome import Outcome

_ABANDONED_AFTER = 6 * 3600 * SECOND
_WRITTEN_AT_ONCE = 2**20  # values
_BACKLOG = 3  # batches
_SUPERSEDED = (
    "A later run on the same data found other alarms, as a new version of plantwatch may. "
    "This earlier one is kept for its acknowledgements, notes and verdicts."
)


class Recording:
    """The samples of a replay under way. Leaving its `with` removes them unless published."""

    def __init__(self, database: Database, schema: Schema) -> None:
        self._database = database
        self._parts: list[Block] = []
        self._rows = 0
        self._span = chunks.sealed_rows(len(schema.tags))
        self._enough = max(self._span, min(_WRITTEN_AT_ONCE // len(schema.tags), 2**16))
        # Packing and writing release the GIL, so they can run while the next rows are analysed.
        self._writer = ThreadPoolExecutor(1, "recording")
        self._writing: deque[Future[None]] = deque()
        self._names = list(schema.names)
        # None until the first write, so that a short bad file leaves no trace.
        self._run_id: int | None = None

    def append(
        self, row: int, batch: Batch, traces: Mapping[str, Floats], expected: Floats | None = None
    ) -> None:
        """Take the rows from `row` on. The arrays must not change afterwards."""
        if len(self._writing) > _BACKLOG:
            self._writing.popleft().result()
        if len(batch):
            self._writing.append(self._writer.submit(self._take, row, batch, traces, expected))

    def publish(self, outcome: Outcome) -> int:
        """Make the replay visible, and give its unit's id."""
        self.wait()
        if self._rows:
            self._write(self._rows)
        return publish(self._database, outcome, self._run_id)

    def wait(self) -> None:
        """Let the writes under way finish, and raise the error of one that failed."""
        while self._writing:
            self._writing.popleft().result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._writer.shutdown(cancel_futures=True)
        if self._run_id is None:
            return
        with contextlib.suppress(StoreUnavailableError):  # a later replay sweeps up
            with self._database.write(durable=False) as connection:
                connection.execute(_unowned(self._run_id).values(touched_at=0))
            sweep(self._database)

    def _take(
        self, row: int, batch: Batch, traces: Mapping[str, Floats], expected: Floats | None
    ) -> None:
        self._parts.append(blocks.from_batch(row, batch, traces, expected))
        self._rows += len(batch)
        if self._rows >= self._enough:
            self._write(self._rows - self._rows % self._span)

    def _write(self, rows: int) -> None:
        if self._run_id is None:
            with self._database.write(durable=False) as connection:
                run = {"names": self._names, "touched_at": now(connection)}
                added = connection.execute(runs.insert().returning(runs.c.id), run)
                self._run_id = int(added.scalar_one())
        block = blocks.join(self._parts)
        self._rows -= rows
        self._parts = [block.cut(slice(rows, None))] if self._rows else []
        made = chunks.seal(self._run_id, block.cut(slice(rows)), chunks.QUICK)
        with self._database.write(durable=False) as connection:
            _touch(connection, self._run_id)
            connection.execute(tables.chunks.insert(), made)


def publish(database: Database, outcome: Outcome, run_id: int | None = None) -> int:
    """Store a finished replay. One with the same fingerprint keeps its ids and its handling.

    Without a run, the replay has no samples but those of an earlier time it ran.
    """
    with database.write() as connection:
        _make_way(connection, outcome)
        key = {"replay": True, "identity": outcome.fingerprint}
        values = {
            "name": outcome.name,
            "source": outcome.source,
            "settings": outcome.settings,
            "notes": list(outcome.notes),
            "warnings": list(outcome.warnings),
            "row_count": outcome.rows,
            "first_sample_at": outcome.first_time,
            "last_sample_at": outcome.last_time,
            "heartbeat_at": now(connection),
            **schema_columns(outcome.schema),
            **status_columns(Status(outcome.state, 1.0)),
            **({} if run_id is None else {"run_id": run_id}),
        }
        insert = upsert(connection, units).values(key | values)
        insert = insert.on_conflict_do_update(index_elements=list(key), set_=values)
        unit_id = connection.execute(insert.returning(units.c.id)).scalar_one()
        if run_id is not None:
            _disown(connection, unit_id)
            _touch(connection, run_id, unit_id=unit_id)
        write_coverage(connection, unit_id, outcome.coverage)
        if outcome.borrowed is not None:
            write_baseline(connection, unit_id, outcome.borrowed)
        connection.execute(normals.delete().where(normals.c.unit_id == unit_id))
        write_normals(connection, unit_id, 0, outcome.normals)
        place, precedents = Place(unit_id, 0, 0), Precedents(connection, unit_id)
        for finding in outcome.findings:
            write_finding(connection, place, finding, precedents)
        settle_state(connection, unit_id)
    return unit_id


def delete_replay(database: Database, unit_id: int) -> None:
    with database.write() as connection:
        chosen = among(units.c.id, [unit_id]) & units.c.replay
        if connection.scalar(sa.select(units.c.id).where(chosen)) is not None:
            _disown(connection, unit_id)
            judged = alarms.update().filter_by(unit_id=unit_id).where(alarms.c.verdict.is_not(None))
            if ids := connection.scalars(judged.values(verdict=None).returning(alarms.c.id)).all():
                review_related(connection, [unit_id], ids)
            connection.execute(units.delete().where(chosen))
    sweep(database)


def sweep(database: Database) -> None:
    """Delete the samples of replays that failed, were killed, or have been run again."""
    with database.write(durable=False) as connection:
        old = runs.c.touched_at < now(connection) - _ABANDONED_AFTER
        doomed = runs.update().where(runs.c.unit_id.is_(None), old).values(touched_at=0)
        run_ids = connection.scalars(doomed.returning(runs.c.id)).all()
    for run_id in run_ids:
        more = True
        while more:
            with database.write(durable=False) as connection:
                more = chunks.delete_some(connection, run_id)
                if not more:
                    connection.execute(runs.delete().where(runs.c.id == run_id))


def _make_way(connection: sa.Connection, outcome: Outcome) -> None:
    """Deal with alarms that an earlier version found in the same data, and this one does not.

    They go, unless someone has handled one: then the earlier replay stays whole, beside the new.
    A key alone proves nothing, since some keys only count events.
    """
    same = units.c.replay & (units.c.identity == outcome.fingerprint)
    unit = connection.execute(units.select().where(same).with_for_update()).first()
    if unit is None:
        return
    found = {(one.key, one.raised_row, one.tags[:1]) for one in outcome.findings}
    first_row = sa.func.coalesce(courses.c.first_row, alarms.c.raised_row).label("first_row")
    ours = sa.select(alarms, first_row).outerjoin(courses).where(alarms.c.unit_id == unit.id)
    stale = [
        alarm
        for alarm in connection.execute(ours)
        if (alarm.key, alarm.first_row, tuple(alarm.tags[:1])) not in found
    ]
    if any(alarm.acknowledged_at or alarm.note or alarm.verdict for alarm in stale):
        aside = {
            "identity": f"{unit.identity}-{unit.id}",
            "warnings": [_SUPERSEDED, *unit.warnings],
        }
        connection.execute(units.update().where(same).values(aside))
    else:
        connection.execute(alarms.delete().where(among(alarms.c.id, [one.id for one in stale])))


def _unowned(run_id: int) -> sa.Update:
    return runs.update().where(runs.c.id == run_id, runs.c.unit_id.is_(None))


def _disown(connection: sa.Connection, unit_id: int) -> None:
    owned = runs.update().where(runs.c.unit_id == unit_id)
    connection.execute(owned.values(unit_id=None, touched_at=0))


def _touch(connection: sa.Connection, run_id: int, **values: int) -> None:
    update = _unowned(run_id).where(runs.c.touched_at > 0)
    if not connection.execute(update.values(touched_at=now(connection), **values)).rowcount:
        raise StoreUnavailableError(
            "the replay stood still for hours and was dropped; run it again"
        )
