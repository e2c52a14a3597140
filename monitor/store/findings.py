"""Turn the engine's findings into stored alarms, keeping what people did about them."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, get_args

import sqlalchemy as sa

from models.state import save
from monitor.alarms.alarm import finite, took_new_normal
from monitor.alarms.course import Course
from monitor.alarms.finding import Finding, Severity
from monitor.store.courses import write_course
from monitor.store.database import among, now, upsert
from monitor.store.events import EventAction, queue
from monitor.store.journal import ENGINE, log
from monitor.store.precedents import JUDGED, Precedents
from monitor.store.series import mark_firsts
from monitor.store.tables import alarm_tags, alarms, commands, courses, evidence, outbox, units

Destinations = Callable[[Finding], Iterable[str]]
"""The names of those who should be told of a finding. Never URLs, which hold secrets."""

CONDITION = ("unit_id", "kind", "change", "first_tag")
"""Alarms that agree in these columns are the same thing happening again."""

_SEVERITIES = get_args(Severity)
_rank = _SEVERITIES.index
_KNOWN = ("id", "cleared_row", "severity", "escalated_row", "series_id", "verdict", *JUDGED)
_BY_KEY = sa.select(*alarms.c[_KNOWN]).where(
    *(alarms.c[name] == sa.bindparam(name) for name in ("unit_id", "run_id", "key"))
)
_UPDATE = alarms.update().where(alarms.c.id == sa.bindparam("alarm"))


@dataclass(frozen=True)
class Place:
    """Where a pipeline's findings belong. Its row 0 is row `origin` of the unit."""

    unit_id: int
    run_id: int
    origin: int


def write_finding(
    connection: sa.Connection, place: Place, finding: Finding, precedents: Precedents,
    notify: Destinations | None = None,
) -> int:  # fmt: skip
    """Insert or update a finding's alarm, and give its id. Writing it again changes nothing."""
    key = {"unit_id": place.unit_id, "run_id": place.run_id, "key": finding.key}
    known = connection.execute(_BY_KEY, key).first()
    series_id = finding.series and connection.scalar(_BY_KEY, key | {"key": finding.series})
    course = Course.of(finding, place.origin)
    judged = precedents.columns(course, known)
    finding = replace(finding, kind=judged["kind"])
    promoted = bool(place.run_id and known and known.kind == "notice" != finding.kind)
    columns = _columns(place, finding) | {
        **judged,
        "series_id": series_id,
        "auto_accepted": _auto_accepted(connection, place, finding, known.id if known else None),
    }
    first_message = finding.first_message or finding.message
    if known is None:
        new = key | columns | {"first_message": first_message}
        alarm_id = connection.execute(alarms.insert().returning(alarms.c.id), new).scalar_one()
    else:
        alarm_id = known.id
        connection.execute(_UPDATE, {"alarm": alarm_id, **columns})
        for table in (alarm_tags, evidence, courses):
            connection.execute(table.delete().where(table.c.alarm_id == alarm_id))
    _write_details(connection, alarm_id, finding)
    write_course(connection, alarm_id, course)
    mark_firsts(connection, [one for one in (series_id, known and known.series_id) if one])

    subject = [(place.unit_id, alarm_id)]
    active = finding.cleared_row is None
    if known is None or (active and known.cleared_row is not None):
        log(connection, subject, "raised", ENGINE, finding.message if known else first_message)
    elif promoted:
        log_promotion(connection, place.unit_id, alarm_id, finding.message)
    if columns["escalated_row"] not in (None, known and known.escalated_row):
        log(connection, subject, "escalated", ENGINE, finding.message)
    if (known is None and place.run_id) or promoted:
        inherit_shelf(connection, alarm_id, key | columns)
    elif known is not None and _rank(finding.severity) > _rank(known.severity):
        _leave_shelf(connection, place.unit_id, alarm_id)
    if notify is not None and (known is None or known.cleared_row is None):
        post(connection, alarm_id, notify(finding))
    if not active and (known is None or known.cleared_row is None):
        log(connection, subject, "cleared", ENGINE, finding.cleared_by or "")
        if place.run_id:
            _drop_shelved_notifications(connection, [alarm_id])
    if place.run_id:
        known = None if promoted else known
        queue(connection, subject, _actions(known, columns), known.severity if known else None)
    return alarm_id


def post(connection: sa.Connection, alarm_id: int, destinations: Iterable[str]) -> None:
    """Put an alarm in the outbox for each destination that has not had it."""
    for destination in destinations:
        row = {"alarm_id": alarm_id, "destination": destination, "next_try_at": now(connection)}
        connection.execute(upsert(connection, outbox).on_conflict_do_nothing(), row)


def log_promotion(connection: sa.Connection, unit_id: int, alarm_id: int, message: str) -> None:
    """A notice is an alarm after all, which is news also to those who had the notice."""
    log(connection, [(unit_id, alarm_id)], "promoted", ENGINE, message)
    connection.execute(outbox.delete().where(outbox.c.alarm_id == alarm_id))


def _actions(known: sa.Row[Any] | None, columns: dict[str, Any]) -> list[EventAction]:
    """For mirrors, any rise in severity is an escalation, even while the event is sized up."""
    active, was_active = columns["cleared_row"] is None, known and known.cleared_row is None
    actions: list[EventAction] = []
    if known is None or (active and not was_active):
        actions.append("raised")
    elif was_active and _rank(columns["severity"]) > _rank(known.severity):
        actions.append("escalated")
    if not active and (known is None or was_active):
        actions.append("cleared")
    return actions


def clear_all(connection: sa.Connection, unit_id: int, row: int, time: int | None) -> None:
    """Clear a unit's active alarms, because the pipeline that could clear them is gone."""
    update = alarms.update().where(alarms.c.unit_id == unit_id, alarms.c.cleared_row.is_(None))
    update = update.values(
        cleared_row=_at_least(alarms.c.raised_row, row),
        cleared_at=alarms.c.raised_at if time is None else _at_least(alarms.c.raised_at, time),
        cleared_by="relearn",
    )
    ids = connection.scalars(update.returning(alarms.c.id)).all()
    subjects = [(unit_id, alarm_id) for alarm_id in ids]
    log(connection, subjects, "cleared", ENGINE, "relearn")
    queue(connection, subjects, ["cleared"])
    _drop_shelved_notifications(connection, ids)


def _auto_accepted(
    connection: sa.Connection, place: Place, finding: Finding, alarm_id: int | None
) -> bool:
    if finding.cleared_by != "accept":
        return False
    settings = connection.scalars(sa.select(units.c.settings).filter_by(id=place.unit_id)).one()
    asked = commands.select().filter_by(action="accept", alarm_id=alarm_id, error=None)
    return took_new_normal(finding, settings.get("preset")) and not (
        alarm_id and connection.execute(asked).first()
    )


def _at_least(column: sa.Column[int], value: int) -> sa.ColumnElement[int]:
    return sa.case((column > value, column), else_=sa.literal(value, sa.BigInteger))


def _columns(place: Place, finding: Finding) -> dict[str, Any]:
    def row(number: int | None) -> int | None:
        return None if number is None else place.origin + int(number)

    def time(nanoseconds: int | None) -> int | None:
        return None if nanoseconds is None else int(nanoseconds)

    return {
        "change": finding.change,
        "severity": finding.severity,
        "score": float(finding.score),
        "message": finding.message,
        "tags": list(finding.tags),
        "first_tag": finding.tags[0] if finding.tags else "",
        "detectors": list(finding.detectors),
        "confirmed": bool(finding.confirmed),
        "onset_row": row(finding.onset_row),
        "cleared_row": row(finding.cleared_row),
        "onset_at": time(finding.onset_at),
        "cleared_at": time(finding.cleared_at),
        "cleared_by": finding.cleared_by,
        "peak_row": row(finding.peak_row),
        "peak_at": time(finding.peak_at),
        "actual": finite(finding.actual),
        "expected": finite(finding.expected),
        "escalated_row": row(finding.escalated_row),
        "escalated_at": time(finding.escalated_at),
        "occurrence": int(finding.occurrence),
    }


def _write_details(connection: sa.Connection, alarm_id: int, finding: Finding) -> None:
    data = zlib.compress(save(finding.evidence), 1)
    connection.execute(evidence.insert(), {"alarm_id": alarm_id, "data": data})
    ranked = [{"alarm_id": alarm_id, "rank": i, "tag": tag} for i, tag in enumerate(finding.tags)]
    if ranked:
        connection.execute(alarm_tags.insert(), ranked)


def inherit_shelf(connection: sa.Connection, alarm_id: int, columns: dict[str, Any]) -> None:
    """Shelving is for nuisance alarms, so it also holds for repeats that are no more severe."""
    shelf = sa.select(alarms.c.id, alarms.c.shelved_until).where(
        *(alarms.c[name] == columns[name] for name in CONDITION),
        alarms.c.severity.in_(_SEVERITIES[_rank(columns["severity"]) :]),
        alarms.c.shelved_until > now(connection),
    )
    found = connection.execute(shelf.order_by(alarms.c.shelved_until.desc(), alarms.c.id)).first()
    if found is not None:
        connection.execute(_UPDATE, {"alarm": alarm_id, "shelved_until": found.shelved_until})
        reason = f"a repeat of shelved alarm {found.id}"
        log(connection, [(columns["unit_id"], alarm_id)], "shelve", ENGINE, reason)


def _leave_shelf(connection: sa.Connection, unit_id: int, alarm_id: int) -> None:
    shelved = _UPDATE.where(alarms.c.shelved_until > now(connection))
    if connection.execute(shelved, {"alarm": alarm_id, "shelved_until": None}).rowcount:
        log(connection, [(unit_id, alarm_id)], "unshelve", ENGINE, "it grew more severe")


def _drop_shelved_notifications(connection: sa.Connection, ids: Iterable[int]) -> None:
    """No one is told of an alarm that came and went on the shelf."""
    shelved = sa.select(alarms.c.id).where(
        among(alarms.c.id, ids), alarms.c.shelved_until > now(connection)
    )
    connection.execute(
        outbox.update().where(outbox.c.alarm_id.in_(shelved)).values(next_try_at=None)
    )
