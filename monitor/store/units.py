"""Units: live ones, known by name, and replays."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import sqlalchemy as sa

from connectors.batch import Schema, Tag
from connectors.errors import InputError
from monitor.store.database import Database, among, now
from monitor.store.tables import units

UnitState = Literal[
    "learning", "normal", "alarm", "stopped", "no_data", "disconnected", "error", "retired"
]
WATCHED = ("learning", "normal", "alarm", "stopped")
"""The states in which a unit is as it should be for its service."""


@dataclass(frozen=True)
class Status:
    """How a unit is. `progress` runs from 0 to 1 while it learns; `problems` are by tag."""

    state: UnitState
    progress: float = 0.0
    detail: str = ""
    problems: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Unit:
    """A unit as last written. Times are nanoseconds; the samples' are None for untimed data.

    `status` is current only while `running`, which means that a service holds the unit and its
    heartbeat is fresh. `service` names the holder, and is None after a clean shutdown: a unit with
    a `service` that is not `running` has lost it. For a replay, `heartbeat_at` is when it ran.
    `notes` say how the source was read, and `warnings` are the pipeline's.
    """

    id: int
    name: str
    replay: bool
    source: str
    schema: Schema
    settings: dict[str, Any]
    status: Status
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    rows: int
    first_sample_at: int | None
    last_sample_at: int | None
    heartbeat_at: int
    service: str | None
    running: bool

    @property
    def timed(self) -> bool:
        return self.last_sample_at is not None


class UnitQueries:
    """`store.units`."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def live(self) -> list[Unit]:
        """The live units, by name."""
        return sorted(self._select(~units.c.replay), key=lambda unit: unit.name.casefold())

    def replays(self) -> list[Unit]:
        """The finished replays, the latest first."""
        return sorted(self._select(units.c.replay), key=lambda unit: -unit.heartbeat_at)

    def get(self, unit_id: int) -> Unit:
        for unit in self._select(among(units.c.id, [unit_id])):
            return unit
        raise InputError(f"the store {self._database.address.name} has no unit {unit_id}")

    def named(self, name: str) -> Unit:
        """The live unit of this name."""
        for unit in self._select(~units.c.replay & (units.c.identity == name)):
            return unit
        known = ", ".join(unit.name for unit in self.live()[:20])
        raise InputError(
            f"the store {self._database.address.name} has no live unit {name!r}; "
            + (f"choose from {known}" if known else "start one with plantwatch run")
        )

    def _select(self, condition: sa.ColumnElement[bool]) -> list[Unit]:
        with self._database.read() as connection:
            time = now(connection)
            return [_unit(row, time) for row in connection.execute(units.select().where(condition))]


def schema_columns(schema: Schema) -> dict[str, Any]:
    return {
        "tags": [[tag.name, tag.unit, list(tag.states)] for tag in schema.tags],
        "period": None if schema.period is None else int(schema.period),
        "timezone": schema.timezone,
    }


def status_columns(status: Status) -> dict[str, Any]:
    return {
        "state": status.state,
        "progress": float(status.progress),
        "detail": status.detail,
        "problems": dict(status.problems),
    }


def _unit(row: sa.Row[Any], time: int) -> Unit:
    tags = tuple(Tag(name, unit, tuple(states)) for name, unit, states in row.tags)
    return Unit(
        id=row.id,
        name=row.name,
        replay=row.replay,
        source=row.source,
        schema=Schema(tags, row.period, row.timezone),
        settings=row.settings,
        status=Status(row.state, row.progress, row.detail, row.problems),
        notes=tuple(row.notes),
        warnings=tuple(row.warnings),
        rows=row.row_count,
        first_sample_at=row.first_sample_at,
        last_sample_at=row.last_sample_at,
        heartbeat_at=row.heartbeat_at,
        service=row.service,
        running=row.lease is not None and row.lease_until > time,
    )
