"""The append-only record of who did what."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa

from connectors.errors import InputError
from monitor.store.database import Database, among, now
from monitor.store.tables import journal

Action = Literal[
    "raised", "promoted", "escalated", "cleared",
    "ack", "shelve", "unshelve", "note", "accept", "relearn", "retire", "verdict", "withdraw",
    "tune",
]  # fmt: skip

ENGINE = "plantwatch"
"""Who raises and clears alarms."""


@dataclass(frozen=True)
class Entry:
    """`at` is in nanoseconds, UTC. A relearn, a tune or a retire has no alarm."""

    id: int
    at: int
    unit_id: int
    alarm_id: int | None
    action: Action
    who: str
    text: str


class JournalQueries:
    """`store.journal`. Entries come oldest first."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def of_alarm(self, alarm_id: int) -> list[Entry]:
        return self._latest(among(journal.c.alarm_id, [alarm_id]), None)

    def of_unit(self, unit_id: int, limit: int | None = 200) -> list[Entry]:
        """The latest `limit` entries."""
        return self._latest(among(journal.c.unit_id, [unit_id]), limit)

    def _latest(self, condition: sa.ColumnElement[bool], limit: int | None) -> list[Entry]:
        query = journal.select().where(condition).order_by(journal.c.id.desc()).limit(limit)
        with self._database.read() as connection:
            return [Entry(*row) for row in connection.execute(query)][::-1]


def log(
    connection: sa.Connection,
    subjects: Iterable[tuple[int, int | None]],
    action: Action,
    who: str,
    text: str = "",
) -> None:
    """Add an entry for each pair of a unit's id and an alarm's."""
    if not who.strip():
        raise InputError("the journal records who does what; give a name")
    entries = [{"unit_id": unit_id, "alarm_id": alarm_id} for unit_id, alarm_id in subjects]
    if entries:
        same = {"at": now(connection), "action": action, "who": who.strip(), "text": text}
        connection.execute(journal.insert(), [entry | same for entry in entries])
