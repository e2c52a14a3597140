"""What a live service writes, all in one commit."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from connectors.batch import Batch, Schema
from models.arrays import Floats
from monitor.records.coverage import Coverage
from monitor.records.step import Step
from monitor.store import blocks, chunks
from monitor.store.blocks import Block
from monitor.store.coverage import write_coverage
from monitor.store.database import now, upsert
from monitor.store.errors import UnitTakenError
from monitor.store.findings import Destinations, Place, clear_all, write_finding
from monitor.store.precedents import Precedents
from monitor.store.review import review_notices
from monitor.store.samples import write_normals
from monitor.store.tables import alarms, checkpoints, commands, runs, units
from monitor.store.units import Status, schema_columns, status_columns

MAX_WARNINGS = 50

HELD = units.c["id", "run_id", "origin", "row_count", "first_sample_at", "last_sample_at"]
_UPDATE_UNIT = units.update().where(units.c.id == sa.bindparam("unit"))


class Transaction:
    """From `Lease.transaction()`.

    A run is the life of one `Pipeline`, across restarts of the service. Every row number given
    here is that pipeline's own. The store shifts it onto the unit's timeline, which goes on
    counting from one run to the next, and which is what queries return.
    """

    def __init__(self, connection: sa.Connection, held: Sequence[sa.Row[Any]]) -> None:
        self.connection = connection
        self._units = {row.id: row._asdict() for row in held}
        self._changes: dict[int, dict[str, Any]] = defaultdict(dict)
        self._appended: dict[int, list[Block]] = defaultdict(list)

    def holds(self, unit_id: int) -> bool:
        """False once another service has taken the unit over."""
        return unit_id in self._units

    def begin_run(self, unit_id: int, schema: Schema, settings: Mapping[str, Any]) -> None:
        """Make way for a new `Pipeline`: on a unit's first start, or when it can't be resumed.

        Earlier samples and alarms stay readable. The checkpoint and the warnings are dropped, and
        active alarms are cleared. `settings` is JSON, and must hold no secret.
        """
        unit, connection = self._held(unit_id), self.connection
        end, time, run_id = unit["row_count"], now(connection), self._new_run_id(unit_id, schema)
        clear_all(connection, unit_id, end - 1, unit["last_sample_at"])
        connection.execute(checkpoints.delete().where(checkpoints.c.unit_id == unit_id))
        # The new pipeline may use the same keys for other findings.
        stale = commands.update().filter_by(unit_id=unit_id, action="accept", done_at=None)
        connection.execute(stale.values(done_at=time, error="the unit began a new baseline"))
        # Not held back like other changes, since `record` reads both.
        fresh = {"unit": unit_id, "warnings": [], "settings": dict(settings)}
        connection.execute(_UPDATE_UNIT, fresh)
        self._change(unit_id, run_id=run_id, origin=end)
        self.describe(unit_id, schema, settings)

    def change_tags(self, unit_id: int, schema: Schema) -> None:
        """Go on with the same pipeline and other tags. Commit a checkpoint along with this.

        Samples are stored by run, so the run takes a new id, and its alarms follow it.
        """
        old, run_id = self._place(unit_id).run_id, self._new_run_id(unit_id, schema)
        ours = alarms.update().filter_by(unit_id=unit_id, run_id=old)
        self.connection.execute(ours.values(run_id=run_id))
        self._change(unit_id, run_id=run_id)

    def describe(self, unit_id: int, schema: Schema, settings: Mapping[str, Any]) -> None:
        """Update settings or engineering units within a run. The tags' names must be the same."""
        self._change(unit_id, settings=dict(settings), **schema_columns(schema))

    def append(
        self, unit_id: int, row: int, batch: Batch, traces: Mapping[str, Floats] | None = None,
        expected: Floats | None = None,
    ) -> None:  # fmt: skip
        """Store the samples from `row` on: the pipeline's `row` before it was fed `batch`.

        `traces` and `expected` are the step's. Rows that are stored already are skipped.
        """
        unit, place = self._held(unit_id), self._place(unit_id)
        first = place.origin + int(row)
        block = blocks.from_batch(first, batch, traces or {}, expected)
        if first < unit["row_count"]:
            block = block.cut(slice(unit["row_count"] - first, None))
        if not len(block):
            return
        self._appended[place.run_id].append(block)
        self._change(unit_id, row_count=first + len(batch))
        if block.timed:
            self._change(unit_id, last_sample_at=int(block.index[1, 0, -1]))
            if unit["first_sample_at"] is None:
                self._change(unit_id, first_sample_at=int(block.index[1, 0, 0]))

    def record(self, unit_id: int, step: Step, notify: Destinations | None = None) -> None:
        """Store a step's findings, normals and warnings. Its traces go to `append`.

        `notify` names the destinations for a finding. Each gets one row in the outbox per alarm,
        the first time it is named, so an alarm that grows more severe can reach more people.
        """
        place = self._place(unit_id)
        if step.findings:
            precedents = self._precedents(unit_id)
            for finding in {finding.key: finding for finding in step.findings}.values():
                write_finding(self.connection, place, finding, precedents, notify)
        write_normals(self.connection, unit_id, place.origin, step.normals)
        if step.warnings:
            query = sa.select(units.c.warnings).where(units.c.id == unit_id)
            known = self.connection.execute(query).scalar_one()
            warnings = list(dict.fromkeys([*known, *step.warnings]))[-MAX_WARNINGS:]
            self.connection.execute(_UPDATE_UNIT, {"unit": unit_id, "warnings": warnings})

    def review(self, unit_id: int, notify: Destinations | None = None) -> dict[str, str]:
        """Raise the notices that have outlasted their precedent, or whose verdict has changed.

        Gives the likeness of each finding that is still a notice because of a verdict, by key.
        """
        return review_notices(self.connection, self._precedents(unit_id), notify)

    def checkpoint(self, unit_id: int, row: int, data: bytes) -> None:
        """Replace the unit's checkpoint with `pipeline.save()`, taken at `pipeline.row`."""
        values = {"next_row": self._place(unit_id).origin + int(row), "data": data}
        insert = upsert(self.connection, checkpoints)
        latest = {name: insert.excluded[name] for name in values}
        self.connection.execute(
            insert.on_conflict_do_update(index_elements=["unit_id"], set_=latest),
            {"unit_id": unit_id, **values},
        )

    def set_status(self, unit_id: int, status: Status) -> None:
        """Needs no run, so a unit whose server is down at the start can say so."""
        self._change(unit_id, **status_columns(status))

    def set_coverage(self, unit_id: int, coverage: Coverage) -> None:
        self._held(unit_id)
        write_coverage(self.connection, unit_id, coverage)

    def set_notes(self, unit_id: int, notes: Iterable[str]) -> None:
        self._change(unit_id, notes=list(notes))

    def finish_command(self, command_id: int, error: str | None = None) -> None:
        """Mark a command done. Commit its step and a new checkpoint along with this."""
        update = commands.update().filter_by(id=command_id, done_at=None)
        self.connection.execute(update.values(done_at=now(self.connection), error=error))

    def flush(self) -> None:
        """Send what was held back so that a hundred units cost a few statements."""
        joined = {run_id: blocks.join(parts) for run_id, parts in self._appended.items()}
        chunks.append(self.connection, joined)
        alike = defaultdict(list)
        for unit_id, changes in self._changes.items():
            alike[frozenset(changes)].append({"unit": unit_id, **changes})
        for group in alike.values():
            self.connection.execute(_UPDATE_UNIT, group)
        self._appended.clear()
        self._changes.clear()

    def _new_run_id(self, unit_id: int, schema: Schema) -> int:
        run = {"unit_id": unit_id, "names": list(schema.names), "touched_at": now(self.connection)}
        return self.connection.execute(runs.insert().returning(runs.c.id), run).scalar_one()

    def _held(self, unit_id: int) -> dict[str, Any]:
        if unit_id not in self._units:
            query = sa.select(units.c.name, units.c.service).where(units.c.id == unit_id)
            name, service = self.connection.execute(query).one()
            raise UnitTakenError(
                f"unit {name!r} was taken over by {service or 'another service'}; "
                "run each unit in one service only"
            )
        return self._units[unit_id]

    def _place(self, unit_id: int) -> Place:
        unit = self._held(unit_id)
        if unit["run_id"] is None:
            raise ValueError(f"unit {unit_id} has no run; call begin_run first")
        return Place(unit_id, unit["run_id"], unit["origin"])

    def _precedents(self, unit_id: int) -> Precedents:
        return Precedents(self.connection, unit_id, self._held(unit_id))

    def _change(self, unit_id: int, **values: Any) -> None:
        self._held(unit_id).update(values)
        self._changes[unit_id].update(values)
