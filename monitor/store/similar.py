"""Has this happened before?"""

from __future__ import annotations

import sqlalchemy as sa

from monitor.alarms.similarity import similarity
from monitor.store.courses import StoredEvent, came_before, related_units, select_events
from monitor.store.tables import alarm_tags, alarms

_LEAST = 0.15  # the similarity below which an alarm is not worth a look
_CANDIDATES = 100  # each of: the unit's own, other units', and those with a verdict


def most_similar(
    connection: sa.Connection, unit_id: int, alarm_id: int, limit: int
) -> dict[int, float]:
    """Earlier alarms' similarities by id, the highest first."""
    within = related_units(connection, unit_id)
    (event,) = select_events(connection, within, alarms.c.id == alarm_id)
    row, own = event.row, alarms.c.unit_id == unit_id
    tagged = sa.exists().where(
        alarm_tags.c.alarm_id == alarms.c.id, alarm_tags.c.tag == row.first_tag
    )
    possible = [alarms.c.first_tag.in_(row.tags or [""]) | tagged]
    if event.course.kind != "notice":
        possible.append((alarms.c.kind != "notice") | alarms.c.like_id.is_not(None))
    if row.raised_at is not None:
        possible.append(sa.func.coalesce(alarms.c.onset_at, row.raised_at) <= row.raised_at)
    possible.append(~own | (alarms.c.onset_row <= row.raised_row))
    order = (
        (alarms.c.first_tag == row.first_tag).desc(),
        (alarms.c.change == row.change).desc(),
        alarms.c.raised_at.desc().nulls_last(),
        alarms.c.id.desc(),
    )
    found = {
        other.row.id: other
        for group in (own, ~own, alarms.c.verdict.is_not(None))
        for other in select_events(
            connection, within, group, *possible, order=order, limit=_CANDIDATES
        )
        if came_before(other, event.unit, event.course)
    }
    scored = [(similarity(event.course, one.course), one) for one in _distinct(found, unit_id)]
    scored.sort(key=lambda pair: (-pair[0], -pair[1].row.id))
    return {one.row.id: alike for alike, one in scored[:limit] if alike >= _LEAST}


def _distinct(found: dict[int, StoredEvent], unit_id: int) -> list[StoredEvent]:
    """An event that several replays of one name hold counts once, by its most telling alarm."""

    def telling(one: StoredEvent) -> tuple[bool, bool, bool, int]:
        return bool(one.row.verdict), bool(one.row.note), one.unit.id == unit_id, one.row.id

    def same(one: StoredEvent, other: StoredEvent) -> bool:
        if one.unit.id == other.unit.id or one.row.first_tag != other.row.first_tag:
            return False
        (start, end), (other_start, other_end) = _span(one), _span(other)
        return start <= other_end and other_start <= end

    by_name: dict[str, list[StoredEvent]] = {}
    for one in sorted(found.values(), key=telling, reverse=True):
        kept = by_name.setdefault(one.unit.name, [])
        if not any(same(one, other) for other in kept):
            kept.append(one)
    return [one for kept in by_name.values() for one in kept]


def _span(event: StoredEvent) -> tuple[int, int]:
    course = event.course
    if course.first.at is None or course.last_at is None:
        return course.first.row, course.last_row
    return course.first.at, course.last_at
