"""The verdicts that bear on a unit, and what they make of its alarms' columns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from monitor.alarms.course import Course
from monitor.alarms.finding import Finding
from monitor.alarms.times import to_datetime, to_nanoseconds
from monitor.alarms.verdicts import Judgement, Precedent, judge, nearest_fault
from monitor.store.courses import (
    UNIT_COLUMNS,
    StoredEvent,
    came_before,
    related_units,
    select_events,
)
from monitor.store.tables import alarms, units


class Precedents:
    """Read once, for the findings of one transaction.

    `unwritten` has those of the unit's columns that the transaction has yet to change.
    """

    def __init__(
        self, connection: sa.Connection, unit_id: int, unwritten: Mapping[str, Any] | None = None
    ) -> None:
        judged = alarms.c.verdict.is_not(None)
        owners = units.c.id.in_(sa.select(alarms.c.unit_id).where(judged))
        stored_rows = sa.select(units.c.row_count).where(units.c.id == unit_id)
        self._first_new_row = connection.scalars(stored_rows).one()
        newer = {name: value for name, value in (unwritten or {}).items() if name in UNIT_COLUMNS}
        within = related_units(connection, unit_id, owners, **newer)
        self.unit = within[unit_id]
        self._events = select_events(connection, within, judged)

    def columns(self, course: Course, known: sa.Row[Any] | None) -> dict[str, Any]:
        """An event's kind, when it was raised, and what it is like. `known` is its stored row.

        A replay is judged afresh. What a live unit has told people stands: an alarm stays one, and
        a notice becomes an alarm no earlier than on the rows that are new.
        """
        course = course.going_on(self.unit.row_count - 1, self.unit.last_sample_at)
        precedents = self._before(course)
        if known is not None and known.verdict == "fault":
            precedents = [one for one in precedents if one.verdict == "fault"]
        if known is None or self.unit.replay or course.kind == "notice":
            return self._columns(course, judge(course, precedents))
        told = {name: getattr(known, name) for name in JUDGED}
        if known.kind != "notice":
            fault = nearest_fault(course, precedents)
            if fault is None and known.raised_row > course.first.row and known.like_id:
                began_like = (one for one in precedents if one.id == known.like_id)
                if any(one.verdict == "normal" for one in began_like):
                    return told
            return told | self._likeness(course, Judgement(known.raised_row, fault))
        if known.cleared_row is not None:
            return told
        found = judge(course, precedents)
        if found.alarm_row is not None:
            row = max(found.alarm_row, min(self._first_new_row, course.last_row))
            found = replace(found, alarm_row=row)
        return self._columns(course, found)

    def applied(self, finding: Finding, origin: int) -> Finding:
        """A finding that is in no store, as verdicts would have it. Its row 0 is `origin`."""
        judged = self.columns(Course.of(finding, origin), None)
        raised = {"raised_row": judged["raised_row"] - origin, "raised_at": judged["raised_at"]}
        return replace(finding, kind=judged["kind"], **raised)

    def _before(self, course: Course) -> list[Precedent]:
        tags = {tag for stage in course.stages for tag in stage.tags}
        return [
            self._precedent(other, course)
            for other in self._events
            if (not tags or tags.intersection(other.row.tags))
            and came_before(other, self.unit, course)
        ]

    def _precedent(self, other: StoredEvent, course: Course) -> Precedent:
        unit, own = other.unit, other.unit.id == self.unit.id
        theirs, ours = unit.period or other.course.period, self.unit.period or course.period
        return Precedent(
            other.row.id,
            other.row.verdict,
            other.row.cause,
            other.course.until(course.first.row) if own else other.course,
            to_datetime(other.course.first.at, unit.timezone),
            "" if unit.name == self.unit.name else unit.name,
            theirs / ours if theirs and ours and not own else 1.0,
        )

    def _columns(self, course: Course, found: Judgement) -> dict[str, Any]:
        row = course.first.row if found.alarm_row is None else found.alarm_row
        time = course.time_of(row, self.unit.period)
        raised = to_datetime(time, self.unit.timezone)
        return {
            "kind": "notice" if found.alarm_row is None else course.kind,
            "raised_row": row,
            "raised_at": time,
            "raised_wall": raised and to_nanoseconds(raised.replace(tzinfo=None)),
            **self._likeness(course, found),
        }

    def _likeness(self, course: Course, found: Judgement) -> dict[str, Any]:
        sentence = found.sentence(to_datetime(course.first.at, self.unit.timezone))
        return {"like_id": found.like and found.like.id, "likeness": sentence}


JUDGED = ("kind", "raised_row", "raised_at", "raised_wall", "like_id", "likeness")
"""The columns that `Precedents.columns` gives."""
