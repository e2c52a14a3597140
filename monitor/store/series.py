"""Alarms of an event that keeps recurring. A series has the id of its first alarm."""

from __future__ import annotations

from collections.abc import Collection

import sqlalchemy as sa

from monitor.store.database import among
from monitor.store.tables import alarms


def mark_firsts(connection: sa.Connection, ids: Collection[int]) -> None:
    """Have each of these alarms belong to its own series for just as long as it has a successor.

    An alarm can leave a series again, when more of it is known.
    """
    if not ids:
        return
    later = alarms.alias("later")
    followed = sa.exists().where(later.c.series_id == alarms.c.id, later.c.id != alarms.c.id)
    first = sa.func.coalesce(alarms.c.series_id, alarms.c.id) == alarms.c.id
    update = alarms.update().where(among(alarms.c.id, ids), first)
    connection.execute(update.values(series_id=sa.case((followed, alarms.c.id))))


def series_lengths(connection: sa.Connection, ids: Collection[int]) -> dict[int, int]:
    """The number of each series' latest occurrence."""
    if not ids:
        return {}
    query = sa.select(alarms.c.series_id, sa.func.max(alarms.c.occurrence))
    query = query.where(among(alarms.c.series_id, ids)).group_by(alarms.c.series_id)
    return {row[0]: row[1] for row in connection.execute(query)}
