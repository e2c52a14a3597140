"""Judge stored alarms again: when a verdict has changed, or a notice has gone on for longer."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import sqlalchemy as sa

from monitor.alarms.alarm import took_new_normal
from monitor.store.courses import (
    StoredEvent,
    UnitRow,
    as_finding,
    related_units,
    select_events,
    write_course,
)
from monitor.store.database import among
from monitor.store.events import queue
from monitor.store.findings import Destinations, inherit_shelf, log_promotion, post
from monitor.store.precedents import Precedents
from monitor.store.tables import alarm_tags, alarms, units

_ACTIVE = alarms.c.cleared_row.is_(None)
QUIETED = (alarms.c.kind == "notice") & alarms.c.like_id.is_not(None) & _ACTIVE


def review_related(
    connection: sa.Connection, unit_ids: Collection[int], ids: Collection[int]
) -> None:
    """Call when the verdicts on these alarms have changed, or the alarms are gone.

    A live unit's notices are left to its service, which knows whom to notify.
    """
    theirs = sa.select(alarm_tags.c.tag).where(among(alarm_tags.c.alarm_id, ids))
    sharing = sa.select(alarm_tags.c.alarm_id).where(alarm_tags.c.tag.in_(theirs.correlate(None)))
    alike = alarms.c.id.in_(sharing) | (alarms.c.first_tag == "")
    naming = among(alarms.c.like_id, ids)
    within: dict[int, UnitRow] = {}
    for unit_id in unit_ids:
        within |= related_units(connection, unit_id)
    live = {number: unit for number, unit in within.items() if not unit.replay}
    replays = {number: unit for number, unit in within.items() if unit.replay}
    events = select_events(connection, replays, naming | alike) + select_events(
        connection, live, alarms.c.kind != "notice", naming | (alike & _ACTIVE)
    )
    precedents = {}
    for event in events:
        if event.unit.id not in precedents:
            precedents[event.unit.id] = Precedents(connection, event.unit.id)
        _judge_again(connection, event, precedents[event.unit.id], None)
    for unit_id in precedents.keys() & replays.keys():
        settle_state(connection, unit_id)


def review_notices(
    connection: sa.Connection, precedents: Precedents, notify: Destinations | None
) -> dict[str, str]:
    """Raise a live unit's notices that no longer match normal operation, and give the others."""
    for event in select_events(connection, {precedents.unit.id: precedents.unit}, QUIETED):
        _judge_again(connection, event, precedents, notify)
    left = sa.select(alarms.c.key, alarms.c.likeness).filter_by(unit_id=precedents.unit.id)
    return {row.key: row.likeness for row in connection.execute(left.where(QUIETED))}


def settle_state(connection: sa.Connection, unit_id: int) -> None:
    """A replay that ended on a match to normal operation did not end in alarm."""
    ours = sa.select(alarms.c.id).where(alarms.c.unit_id == unit_id)
    standing = ours.where(_ACTIVE, alarms.c.kind != "notice").exists()
    update = units.update().where(units.c.id == unit_id)
    quiet = (units.c.state == "alarm", ours.where(QUIETED).exists(), ~standing)
    connection.execute(update.where(*quiet).values(state="normal"))
    again = ours.where(_ACTIVE, alarms.c.kind.in_(("process", "model", "sensor"))).exists()
    connection.execute(update.where(units.c.state == "normal", again).values(state="alarm"))


def _judge_again(
    connection: sa.Connection,
    event: StoredEvent,
    precedents: Precedents,
    notify: Destinations | None,
) -> None:
    row = event.row
    columns = precedents.columns(event.course, row)
    if all(getattr(row, name) == value for name, value in columns.items()):
        return
    if row.stages is None:  # it would otherwise lose what the engine found
        write_course(connection, row.id, event.course)
    finding = replace(as_finding(row), kind=columns["kind"])
    if event.unit.replay:
        settings = connection.scalars(sa.select(units.c.settings).filter_by(id=row.unit_id)).one()
        columns["auto_accepted"] = took_new_normal(finding, settings.get("preset"))
    connection.execute(alarms.update().where(alarms.c.id == row.id).values(columns))
    if row.kind != finding.kind and not event.unit.replay:
        log_promotion(connection, row.unit_id, row.id, row.message)
        inherit_shelf(connection, row.id, row._asdict() | columns)
        post(connection, row.id, notify(finding) if notify else ())
        queue(connection, [(row.unit_id, row.id)], ["raised"])
