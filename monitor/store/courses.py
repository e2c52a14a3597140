"""Stored alarms as courses, and which of them came before which."""

from __future__ import annotations

import zlib
from dataclasses import astuple, dataclass, fields, replace
from typing import Any

import sqlalchemy as sa

from models.state import restore
from monitor.alarms.course import Course
from monitor.alarms.evidence import Evidence
from monitor.alarms.finding import Finding
from monitor.alarms.stage import Move, Stage
from monitor.store.database import among
from monitor.store.tables import alarms, courses, evidence, units

_AS_FOUND = (
    "key", "kind", "change", "severity", "score", "message", "actual", "expected", "cleared_by",
    "raised_row", "raised_at", "onset_row", "onset_at", "cleared_row", "cleared_at",
)  # fmt: skip


@dataclass(frozen=True)
class UnitRow:
    """The columns of a unit that bear on its alarms."""

    id: int
    name: str
    replay: bool
    tags: list[list[Any]]
    period: int | None
    timezone: str | None
    row_count: int
    last_sample_at: int | None


UNIT_COLUMNS = tuple(field.name for field in fields(UnitRow))


@dataclass(frozen=True)
class StoredEvent:
    """`row` has the alarm's columns."""

    row: sa.Row[Any]
    unit: UnitRow
    course: Course


def related_units(
    connection: sa.Connection, unit_id: int, *narrowing: Any, **newer: Any
) -> dict[int, UnitRow]:
    """By id: the unit itself, and those with the same tags that pass the `narrowing` conditions.

    `newer` are values for the unit's own columns.
    """
    query = sa.select(*units.c[UNIT_COLUMNS]).where(
        (units.c.id == unit_id) | sa.and_(sa.true(), *narrowing)
    )
    found = {row.id: UnitRow(*row) for row in connection.execute(query)}
    found[unit_id] = replace(found[unit_id], **newer)
    names = {number: {tag[0] for tag in unit.tags} for number, unit in found.items()}
    return {number: unit for number, unit in found.items() if names[number] == names[unit_id]}


def select_events(
    connection: sa.Connection,
    within: dict[int, UnitRow],
    *chosen: Any,
    order: tuple[Any, ...] = (),
    limit: int | None = None,
) -> list[StoredEvent]:
    ids = sa.select(alarms.c.id).where(among(alarms.c.unit_id, within), *chosen)
    query = sa.select(alarms, courses.c.kind.label("found_as"), courses.c.stages)
    query = query.outerjoin(courses).order_by(alarms.c.id)
    query = query.where(alarms.c.id.in_(ids.order_by(*order).limit(limit).correlate(None)))
    found = []
    for row in connection.execute(query).all():
        unit, course = within[row.unit_id], _course(connection, row)
        course = course.going_on(unit.row_count - 1, unit.last_sample_at)
        found.append(StoredEvent(row, unit, course))
    return found


def write_course(connection: sa.Connection, alarm_id: int, course: Course) -> None:
    stages = [astuple(stage) for stage in course.stages]
    values = {"kind": course.kind, "first_row": course.first.row, "stages": stages}
    connection.execute(courses.insert(), {"alarm_id": alarm_id, **values})


def as_finding(row: sa.Row[Any]) -> Finding:
    """An alarm's columns as a finding, with its rows on the unit's timeline and no evidence."""
    same = {name: getattr(row, name) for name in _AS_FOUND}
    return Finding(tags=tuple(row.tags), detectors=tuple(row.detectors), **same)


def came_before(other: StoredEvent, unit: UnitRow, course: Course) -> bool:
    """Whether `other` was known when an event of `unit` was first raised.

    Two replays of one name may hold the same event, so there it must have been over by then.
    """
    if other.unit.id == unit.id:
        return other.course.first.row < course.first.row
    time = other.course.last_at if other.unit.name == unit.name else other.course.first.at
    if time is None or course.first.at is None:
        return bool(other.unit.id < unit.id) and (
            other.unit.name != unit.name or other.course.last_row < course.first.row
        )
    return time < course.first.at


def _course(connection: sa.Connection, row: sa.Row[Any]) -> Course:
    if row.stages is None:  # an earlier version kept only its last description
        data = connection.scalar(sa.select(evidence.c.data).filter_by(alarm_id=row.id))
        known = restore(Evidence, zlib.decompress(data)) if data else Evidence()
        return Course.of(replace(as_finding(row), evidence=known))
    stages = tuple(
        Stage(number, time, change, score, sized, tuple(Move(*move) for move in moves))
        for number, time, change, score, sized, moves in row.stages
    )
    end, time = (
        (row.cleared_row, row.cleared_at) if row.cleared_by else (stages[-1].row, stages[-1].at)
    )
    return Course(row.found_as, row.onset_row, stages, end, time, row.cleared_by)
