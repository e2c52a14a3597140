"""Notifications that are still to be sent: one for each alarm and destination."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from connectors.batch import SECOND
from monitor.alarms.alarm import Alarm
from monitor.store.alarms import select_alarms
from monitor.store.database import Database, among, now
from monitor.store.filters import AlarmFilter, is_shelved
from monitor.store.tables import alarms, outbox


@dataclass(frozen=True)
class Notification:
    """`destination` is a name from the config. With no `next_try_at` it was sent or given up."""

    id: int
    alarm: Alarm
    destination: str
    attempts: int
    next_try_at: int | None
    sent_at: int | None
    error: str | None


class Outbox:
    """`store.outbox`. `Transaction.record` fills it."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def due(
        self, unit_ids: Iterable[int], destination: str | None = None, limit: int = 50
    ) -> list[Notification]:
        """What to send now for some units, longest due first. Shelved alarms wait."""
        with self._database.read() as connection:
            time = now(connection)
            query = outbox.select().join(alarms).where(among(alarms.c.unit_id, unit_ids))
            query = query.where(outbox.c.next_try_at <= time, ~is_shelved(time))
            if destination is not None:
                query = query.where(outbox.c.destination == destination)
            return _notifications(
                connection, query.order_by(outbox.c.next_try_at, outbox.c.id), limit
            )

    def of_alarm(self, alarm_id: int) -> list[Notification]:
        with self._database.read() as connection:
            query = outbox.select().where(among(outbox.c.alarm_id, [alarm_id]))
            return _notifications(connection, query.order_by(outbox.c.id), None)

    def sent(self, notification_id: int) -> None:
        with self._database.write() as connection:
            _attempted(
                connection, notification_id, sent_at=now(connection), next_try_at=None, error=None
            )

    def failed(self, notification_id: int, error: str, retry_in: float | None) -> None:
        """Try again in some seconds, or with None give up. `error` must hold no secret."""
        with self._database.write() as connection:
            again = None if retry_in is None else now(connection) + round(retry_in * SECOND)
            _attempted(connection, notification_id, next_try_at=again, error=error)


def _attempted(connection: sa.Connection, notification_id: int, **values: Any) -> None:
    update = outbox.update().where(outbox.c.id == notification_id)
    connection.execute(update.values(attempts=outbox.c.attempts + 1, **values))


def _notifications(connection: sa.Connection, query: Any, limit: int | None) -> list[Notification]:
    rows = connection.execute(query.limit(limit)).all()
    if not rows:
        return []
    found = select_alarms(connection, AlarmFilter(ids=[row.alarm_id for row in rows]))
    by_id = {alarm.id: alarm for alarm in found}
    return [Notification(row.id, by_id[row.alarm_id], *row[2:]) for row in rows]
