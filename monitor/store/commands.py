"""Requests that wait in the store until a unit's service carries them out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa

from connectors.errors import InputError
from monitor.store.alarms import no_such_alarm
from monitor.store.database import Database, among, now
from monitor.store.journal import log
from monitor.store.tables import alarms, commands, units

CommandAction = Literal["accept", "relearn"]


@dataclass(frozen=True)
class Command:
    """`key` is the finding to accept. `error` says why a finished command did nothing."""

    id: int
    unit_id: int
    action: CommandAction
    alarm_id: int | None
    key: str | None
    who: str
    created_at: int
    done_at: int | None
    error: str | None


class CommandQueue:
    """`store.commands`. Asking again while the same request waits gives the waiting one."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def accept(self, alarm_id: int, by: str) -> Command:
        """Ask that the state behind an active live alarm become the new normal."""
        with self._database.write() as connection:
            alarm = connection.execute(
                alarms.select().where(among(alarms.c.id, [alarm_id]))
            ).first()
            if alarm is None:
                raise no_such_alarm(self._database, alarm_id)
            _check_live(connection, alarm.unit_id)
            if alarm.kind == "notice":
                raise InputError(f"{alarm_id} is a notice and no alarm, so it needs no accepting")
            if alarm.cleared_row is not None:
                raise InputError(f"alarm {alarm_id} has cleared, so there is nothing to accept")
            return _queue(connection, alarm.unit_id, "accept", by, alarm.id, alarm.key)

    def relearn(self, unit_id: int, by: str) -> Command:
        """Ask that a live unit drop its baseline and learn a new one."""
        with self._database.write() as connection:
            _check_live(connection, unit_id)
            return _queue(connection, unit_id, "relearn", by, None, None)

    def waiting(self, unit_ids: Iterable[int]) -> list[Command]:
        """Unfinished commands, oldest first. Finish them with `Transaction.finish_command`."""
        with self._database.read() as connection:
            ours = among(commands.c.unit_id, unit_ids)
            return _select(connection, ours, commands.c.done_at.is_(None))

    def get(self, command_id: int) -> Command:
        with self._database.read() as connection:
            return _select(connection, commands.c.id == command_id)[0]


def _check_live(connection: sa.Connection, unit_id: int) -> None:
    query = sa.select(units.c.name, units.c.replay).where(among(units.c.id, [unit_id]))
    unit = connection.execute(query).first()
    if unit is None:
        raise InputError(f"the store has no unit {unit_id}")
    if unit.replay:
        raise InputError(
            f"{unit.name} is a replay, which is over; run it again with another baseline or "
            "--accept-after"
        )


def _queue(
    connection: sa.Connection,
    unit_id: int,
    action: CommandAction,
    by: str,
    alarm_id: int | None,
    key: str | None,
) -> Command:
    request = {"unit_id": unit_id, "action": action, "alarm_id": alarm_id, "done_at": None}
    same = [commands.c[name] == value for name, value in request.items()]
    if not _select(connection, *same):
        log(connection, [(unit_id, alarm_id)], action, by)
        details = {"key": key, "who": by.strip(), "created_at": now(connection)}
        connection.execute(commands.insert(), request | details)
    return _select(connection, *same)[0]


def _select(connection: sa.Connection, *chosen: sa.ColumnElement[bool]) -> list[Command]:
    query = commands.select().where(*chosen).order_by(commands.c.id)
    return [Command(*row) for row in connection.execute(query)]
