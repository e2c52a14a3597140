"""What has happened to alarms, queued for the systems that mirror them.

An event is committed with the change that it tells of, by whichever process makes that change.
So the store, and not only the service, knows who mirrors each unit.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import sqlalchemy as sa

from monitor.alarms.alarm import Alarm
from monitor.alarms.export import export_record
from monitor.store.alarms import select_alarms
from monitor.store.database import Database, among, now
from monitor.store.filters import AlarmFilter
from monitor.store.tables import events, mirrors

EventAction = Literal["raised", "escalated", "acknowledged", "cleared", "test"]


@dataclass(frozen=True)
class MirrorFilter:
    """The alarms that a mirror has."""

    kinds: list[str]
    severities: list[str]

    def has(self, alarm: Alarm) -> bool:
        return alarm.kind in self.kinds and alarm.severity in self.severities


@dataclass(frozen=True)
class Event:
    """`alarm` has the export's fields as they were `at` that time, in nanoseconds."""

    id: int
    action: EventAction
    at: int
    alarm: dict[str, Any]


class EventQueue:
    """`store.events`."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def set_mirrors(self, wanted: Mapping[int, Mapping[str, MirrorFilter]]) -> None:
        """For each unit id, all its mirrors by name.

        A mirror is told of the active alarms that are new to it. One that goes loses its queue.
        """
        with self._database.write() as connection:
            known = _mirrors(connection, wanted)
            for unit_id, choices in wanted.items():
                if choices != (before := known.get(unit_id, {})):
                    _replace_mirrors(connection, unit_id, before, choices)

    def waiting(self, unit_ids: Iterable[int], destination: str, limit: int = 100) -> list[Event]:
        """Oldest first."""
        query = sa.select(*events.c["id", "action", "at", "alarm"]).order_by(events.c.id)
        query = query.where(events.c.destination == destination, among(events.c.unit_id, unit_ids))
        with self._database.read() as connection:
            return [Event(*row) for row in connection.execute(query.limit(limit))]

    def delivered(self, event_ids: Iterable[int]) -> None:
        with self._database.write(durable=False) as connection:  # at worst they are sent again
            connection.execute(events.delete().where(among(events.c.id, event_ids)))


def queue(
    connection: sa.Connection,
    subjects: Sequence[tuple[int, int]],
    actions: Sequence[EventAction],
    severity_before: str | None = None,
) -> None:
    """Call after changing alarms, each given as a unit's id and its own.

    To a mirror for which an alarm was not severe enough before, its escalation is its raising.
    """
    if not (actions and (known := _mirrors(connection, {unit_id for unit_id, _ in subjects}))):
        return
    for alarm in select_alarms(connection, AlarmFilter(ids=[alarm_id for _, alarm_id in subjects])):
        for name, choice in known.get(alarm.unit_id or 0, {}).items():
            if not choice.has(alarm):
                continue
            told = list(actions)
            if severity_before and severity_before not in choice.severities:
                told = ["raised", *(action for action in actions if action == "cleared")]
            for action in told:
                # One commit can hold an alarm's whole life.
                _add(connection, name, action, alarm if action == told[-1] else _uncleared(alarm))


def _uncleared(alarm: Alarm) -> Alarm:
    return replace(alarm, cleared_at=None, cleared_row=None, cleared_by=None)


def _add(connection: sa.Connection, destination: str, action: EventAction, alarm: Alarm) -> None:
    values = {"unit_id": alarm.unit_id, "destination": destination, "action": action}
    connection.execute(
        events.insert(), values | {"at": now(connection), "alarm": export_record(alarm)}
    )


def _mirrors(
    connection: sa.Connection, unit_ids: Iterable[int]
) -> dict[int, dict[str, MirrorFilter]]:
    found: dict[int, dict[str, MirrorFilter]] = {}
    for row in connection.execute(mirrors.select().where(among(mirrors.c.unit_id, unit_ids))):
        found.setdefault(row.unit_id, {})[row.destination] = MirrorFilter(row.kinds, row.severities)
    return found


def _replace_mirrors(
    connection: sa.Connection,
    unit_id: int,
    before: Mapping[str, MirrorFilter],
    new: Mapping[str, MirrorFilter],
) -> None:
    connection.execute(mirrors.delete().filter_by(unit_id=unit_id))
    gone = events.c.destination.not_in(list(new))
    connection.execute(events.delete().filter_by(unit_id=unit_id).where(gone))
    active = select_alarms(
        connection, AlarmFilter(unit_ids=[unit_id], state="active", notices=True)
    )
    for name, choice in new.items():
        connection.execute(
            mirrors.insert(), {"unit_id": unit_id, "destination": name} | vars(choice)
        )
        for alarm in filter(choice.has, active):
            if not (name in before and before[name].has(alarm)):
                _add(connection, name, "raised", alarm)
