"""What people do about alarms, after ISA-18.2."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Any, get_args

import sqlalchemy as sa

from connectors.errors import InputError
from monitor.alarms.alarm import Verdict, verdict_text
from monitor.alarms.times import to_datetime, to_nanoseconds
from monitor.store.alarms import AlarmQueries, no_such_alarm
from monitor.store.database import among, now
from monitor.store.events import queue
from monitor.store.findings import CONDITION
from monitor.store.journal import log
from monitor.store.review import review_related
from monitor.store.tables import alarms

MAX_NOTE_LENGTH = 4000
MAX_CAUSE_LENGTH = 200


class AlarmHandling(AlarmQueries):
    """`store.alarms`. Each action is journalled under the name `by`, and gives how many alarms it
    changed. An unknown id raises `InputError`, and then nothing is changed.
    """

    def acknowledge(self, ids: Iterable[int], by: str, note: str = "") -> int:
        """The first acknowledgement of an alarm stands. A note is added in any case."""
        with self._database.write() as connection:
            chosen = self._existing(connection, ids)
            changed = _update(
                connection,
                chosen & alarms.c.acknowledged_at.is_(None),
                acknowledged_by=by.strip(),
                acknowledged_at=now(connection),
            )
            log(connection, changed, "ack", by)
            _add_note(connection, chosen, by, note)
            queue(connection, changed, ["acknowledged"])
        return len(changed)

    def shelve(
        self, ids: Iterable[int], by: str, until: datetime | timedelta, note: str = ""
    ) -> int:
        """Set alarms aside until a time, or for a while. A naive time is this computer's.

        Until then a live unit's repeats are shelved too, and no one is notified of them: alarms of
        the same kind, change and leading tag that are no more severe.
        """
        with self._database.write() as connection:
            time = now(connection)
            if isinstance(until, timedelta):
                end = time + until // timedelta(microseconds=1) * 1000
            elif until.tzinfo or not 1970 < until.year < 3000:  # beyond what Windows can convert
                end = to_nanoseconds(until)
            else:
                end = to_nanoseconds(until.astimezone())
            if not time < end < 2**63 - 1:
                raise InputError("a shelf must end in the future, and before the year 2262")
            chosen = self._existing(connection, ids)
            changed = _update(connection, chosen, shelved_until=end)
            text = f"until {to_datetime(end, 'UTC'):%Y-%m-%d %H:%M:%S} UTC"
            log(connection, changed, "shelve", by, text)
            _add_note(connection, chosen, by, note)
        return len(changed)

    def unshelve(self, ids: Iterable[int], by: str) -> int:
        """Take alarms off the shelf, along with their repeats."""
        with self._database.write() as connection:
            condition = alarms.c[CONDITION]
            shelved = alarms.c.shelved_until > now(connection)
            named = sa.select(*condition).where(self._existing(connection, ids), shelved)
            alike = sa.tuple_(*condition).in_(named.correlate(None))
            changed = _update(connection, alike & shelved, shelved_until=None)
            log(connection, changed, "unshelve", by)
        return len(changed)

    def add_note(self, ids: Iterable[int], by: str, note: str) -> int:
        if not note.strip():
            raise InputError("the note is empty; write something in it")
        with self._database.write() as connection:
            return _add_note(connection, self._existing(connection, ids), by, note)

    def give_verdict(self, ids: Iterable[int], by: str, verdict: Verdict, cause: str = "") -> int:
        """Call alarms a real "fault" or "normal" operation, in place of any earlier verdict.

        Later matches to a fault name its `cause`, and later matches to normal operation are
        notices. Stored replays show that at once.
        """
        if verdict not in get_args(Verdict):
            raise InputError(f"there is no verdict {verdict!r}; choose fault or normal")
        cause = " ".join(cause.split())
        if len(cause) > MAX_CAUSE_LENGTH:
            raise InputError(
                f"the cause has {len(cause):,} characters; keep to {MAX_CAUSE_LENGTH}, and put "
                "the rest in a note"
            )
        with self._database.write() as connection:
            chosen = self._existing(connection, ids)
            gaps = sa.select(alarms.c.id).where(chosen, alarms.c.kind == "data_gap")
            if verdict == "normal" and (gap := connection.scalar(gaps)):
                raise InputError(
                    f"alarm {gap} is a gap in the data, and an unwatched unit can't be normal; "
                    "shelve it, or add a note"
                )
            given = {"verdict_by": by.strip(), "verdict_at": now(connection)}
            changed = _update(connection, chosen, verdict=verdict, cause=cause, **given)
            log(connection, changed, "verdict", by, verdict_text(verdict, cause))
            return _reviewed(connection, changed)

    def withdraw_verdict(self, ids: Iterable[int], by: str) -> int:
        """Take verdicts back. A live notice that rests on one, and is not over, is raised."""
        with self._database.write() as connection:
            chosen = self._existing(connection, ids) & alarms.c.verdict.is_not(None)
            empty = dict.fromkeys(("verdict", "verdict_by", "verdict_at"))
            changed = _update(connection, chosen, cause="", **empty)
            log(connection, changed, "withdraw", by)
            return _reviewed(connection, changed)

    def _existing(self, connection: sa.Connection, ids: Iterable[int]) -> sa.ColumnElement[bool]:
        wanted = set(ids)
        chosen = among(alarms.c.id, wanted)
        missing = wanted - set(connection.scalars(sa.select(alarms.c.id).where(chosen)))
        if missing:
            raise no_such_alarm(self._database, min(missing))
        return chosen


def _update(
    connection: sa.Connection, chosen: sa.ColumnElement[bool], **values: Any
) -> list[tuple[int, int]]:
    update = alarms.update().where(chosen).values(values).returning(alarms.c.unit_id, alarms.c.id)
    return sorted((unit_id, alarm_id) for unit_id, alarm_id in connection.execute(update))


def _reviewed(connection: sa.Connection, changed: list[tuple[int, int]]) -> int:
    review_related(connection, {unit for unit, _ in changed}, [alarm for _, alarm in changed])
    return len(changed)


def _add_note(connection: sa.Connection, chosen: sa.ColumnElement[bool], by: str, note: str) -> int:
    note = note.strip()
    if not note:
        return 0
    if len(note) > MAX_NOTE_LENGTH:
        raise InputError(f"the note has {len(note):,} characters; keep to {MAX_NOTE_LENGTH:,}")
    earlier = sa.case((alarms.c.note == "", ""), else_=alarms.c.note + "\n")
    changed = _update(connection, chosen, note=earlier.concat(sa.literal(note, alarms.c.note.type)))
    log(connection, changed, "note", by, note)
    return len(changed)
