"""Which alarms a query is about."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from monitor.alarms.alarm import AlarmState
from monitor.alarms.times import to_nanoseconds
from monitor.store.database import among
from monitor.store.tables import alarm_tags, alarms, units


@dataclass(frozen=True, kw_only=True)
class AlarmFilter:
    """Conditions that all must hold. One that is None or empty is not applied.

    A filter is about live units, or with `replay` about replays. `ids`, `unit_ids` and `series_id`
    say exactly what is meant, so `replay` is not looked at when one is given.

    Notices are left out, unless `notices` adds them, `kinds` has "notice", or `ids`, `series_id`
    or `verdicts` names them. `changed` keeps the alarms that mark their unit as changed. `verdicts`
    has "fault", "normal" or both.

    `since` (included) and `until` (not) bound the time an alarm was raised: nanoseconds, a
    datetime with a zone, or one without, which is read on each unit's own clock. `rows` keeps the
    alarms that overlap a range of rows, from onset to clearing. `tag` is any responsible tag, by
    its exact name. `text` is looked for in messages, notes, causes, tags and unit names, in any
    case.
    """

    replay: bool = False
    ids: Sequence[int] | None = None
    unit_ids: Sequence[int] | None = None
    units: Sequence[str] = ()
    kinds: Sequence[str] = ()
    severities: Sequence[str] = ()
    state: AlarmState | None = None
    acknowledged: bool | None = None
    shelved: bool | None = None
    since: datetime | int | None = None
    until: datetime | int | None = None
    rows: tuple[int, int] | None = None
    tag: str | None = None
    text: str | None = None
    notices: bool = False
    series_id: int | None = None
    changed: bool | None = None
    verdicts: Sequence[str] = ()


LIVE = AlarmFilter()

MARKS_CHANGED = alarms.c.auto_accepted & alarms.c.acknowledged_at.is_(None)

_Conditions = list[sa.ColumnElement[bool]]


def conditions(chosen: AlarmFilter, now: int) -> _Conditions:
    """The filter as SQL over `alarms` and `units`, with their join."""
    found = [alarms.c.unit_id == units.c.id, *_scope(chosen), *_when(chosen), *_words(chosen)]
    found += _kinds(chosen)
    for column, values in (
        (units.c.name, chosen.units),
        (alarms.c.severity, chosen.severities),
        (alarms.c.verdict, chosen.verdicts),
    ):
        if values:
            found.append(column.in_(_listed(values)))
    for test, wanted in (
        (alarms.c.cleared_row.is_(None), chosen.state and chosen.state == "active"),
        (alarms.c.acknowledged_at.is_not(None), chosen.acknowledged),
        (is_shelved(now), chosen.shelved),
        (MARKS_CHANGED, chosen.changed),
    ):
        if wanted is not None:
            found.append(test if wanted else ~test)
    return found


def is_shelved(now: int) -> sa.ColumnElement[bool]:
    return sa.func.coalesce(alarms.c.shelved_until, 0) > now


def _listed(values: Sequence[str]) -> list[str]:
    return [values] if isinstance(values, str) else list(values)


def _kinds(chosen: AlarmFilter) -> _Conditions:
    if chosen.kinds:
        return [alarms.c.kind.in_(_listed(chosen.kinds) + ["notice"] * chosen.notices)]
    asked = chosen.notices or chosen.ids is not None or chosen.series_id is not None
    return [] if asked or chosen.verdicts else [alarms.c.kind != "notice"]


def _scope(chosen: AlarmFilter) -> _Conditions:
    exact = (
        (alarms.c.id, chosen.ids),
        (alarms.c.unit_id, chosen.unit_ids),
        (alarms.c.series_id, None if chosen.series_id is None else [chosen.series_id]),
    )
    found = [among(column, ids) for column, ids in exact if ids is not None]
    return found or [units.c.replay == chosen.replay]


def _when(chosen: AlarmFilter) -> _Conditions:
    found = []
    for bound, compare in ((chosen.since, operator.ge), (chosen.until, operator.lt)):
        if isinstance(bound, datetime):
            column = alarms.c.raised_at if bound.tzinfo else alarms.c.raised_wall
            found.append(compare(column, to_nanoseconds(bound)))
        elif bound is not None:
            found.append(compare(alarms.c.raised_at, int(bound)))
    if chosen.rows is not None:
        start, end = map(int, chosen.rows)
        found += [alarms.c.onset_row < end, sa.func.coalesce(alarms.c.cleared_row, start) >= start]
    return found


def _words(chosen: AlarmFilter) -> _Conditions:
    def tagged(test: sa.ColumnElement[bool]) -> sa.ColumnElement[bool]:
        return alarms.c.id.in_(sa.select(alarm_tags.c.alarm_id).where(test))

    found = []
    if chosen.tag:
        found.append(tagged(alarm_tags.c.tag == chosen.tag))
    if chosen.text:
        *own, in_tag = (
            column.icontains(chosen.text, autoescape=True)
            for column in (
                *alarms.c["message", "first_message", "note", "cause", "likeness"],
                units.c.name,
                alarm_tags.c.tag,
            )
        )
        found.append(sa.or_(*own, tagged(in_tag)))
    return found
