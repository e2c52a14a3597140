"""Finding and counting alarms."""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import sqlalchemy as sa

from connectors.errors import InputError
from models.state import restore
from monitor.alarms.alarm import Alarm
from monitor.alarms.evidence import Evidence
from monitor.alarms.finding import Finding, Severity
from monitor.alarms.similarity import Similar
from monitor.alarms.times import to_datetime
from monitor.store.database import Database, among, now
from monitor.store.filters import LIVE, MARKS_CHANGED, AlarmFilter, conditions, is_shelved
from monitor.store.precedents import Precedents
from monitor.store.series import series_lengths
from monitor.store.similar import most_similar
from monitor.store.tables import alarms, courses, evidence, units

Order = Literal["newest", "oldest", "severity"]

_SEVERITIES: tuple[Severity | None, ...] = (None, "low", "medium", "high")
_RANK = sa.case({"low": 1, "medium": 2, "high": 3}, value=alarms.c.severity)
_OLDEST = (alarms.c.raised_at.asc().nulls_first(), alarms.c.unit_id, alarms.c.raised_row)
_NEWEST = (
    alarms.c.raised_at.desc().nulls_last(),
    alarms.c.unit_id.desc(),
    alarms.c.raised_row.desc(),
    alarms.c.id.desc(),
)
_ORDERS: dict[str, tuple[Any, ...]] = {
    "oldest": (*_OLDEST, alarms.c.id),
    "newest": _NEWEST,
    "severity": (_RANK.desc(), *_NEWEST),
}
_STORED = [field.name for field in fields(Alarm) if field.name in alarms.c]


@dataclass(frozen=True)
class AlarmCounts:
    """A unit's alarms. `active`, `unacknowledged` and `worst` leave out those on the shelf.

    `worst` is the highest severity among the active ones. `changed` mark the unit as changed.
    """

    total: int = 0
    active: int = 0
    unacknowledged: int = 0
    shelved: int = 0
    worst: Severity | None = None
    changed: int = 0


class AlarmQueries:
    """The reading half of `store.alarms`."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def find(
        self,
        chosen: AlarmFilter = LIVE,
        *,
        order: Order = "newest",
        limit: int | None = None,
        offset: int = 0,
    ) -> list[Alarm]:
        with self._database.read() as connection:
            return select_alarms(connection, chosen, order, limit, offset)

    def get(self, alarm_id: int) -> Alarm:
        for alarm in self.find(AlarmFilter(ids=[alarm_id])):
            return alarm
        raise no_such_alarm(self._database, alarm_id)

    def latest_of_each_unit(self, chosen: AlarmFilter) -> list[Alarm]:
        ids = self._grouped(sa.select(sa.func.max(alarms.c.id)).group_by(alarms.c.unit_id), chosen)
        return self.find(AlarmFilter(ids=[row[0] for row in ids]))

    def evidence(self, alarm_id: int) -> Evidence:
        query = sa.select(evidence.c.data, alarms.c.raised_row - courses.c.first_row)
        query = query.select_from(alarms.join(evidence).outerjoin(courses))
        with self._database.read() as connection:
            row = connection.execute(query.where(among(alarms.c.id, [alarm_id]))).first()
        if row is None:
            raise no_such_alarm(self._database, alarm_id)
        found = restore(Evidence, zlib.decompress(row[0]))
        if not (as_notice := row[1]):  # the rows for which a verdict kept it from being raised
            return found
        curves = (
            replace(curve, offsets=tuple(offset - as_notice for offset in curve.offsets))
            for curve in found.curves
        )
        return replace(found, curves=tuple(curves))

    def similar(self, alarm_id: int, limit: int = 5) -> list[Similar]:
        """The most similar earlier alarms, of its unit and of units with the same tags."""
        if limit < 1:
            raise InputError("limit: must be at least 1")
        unit_id = self.get(alarm_id).unit_id
        assert unit_id is not None
        with self._database.read() as connection:
            alike = most_similar(connection, unit_id, alarm_id, limit)
            found = {a.id: a for a in select_alarms(connection, AlarmFilter(ids=list(alike)))}
        return [Similar(found[number], value) for number, value in alike.items() if number in found]

    def judged(self, unit_id: int, findings: Iterable[Finding], origin: int = 0) -> list[Finding]:
        """What verdicts would make of a trial's findings, whose row 0 is the unit's `origin`."""
        with self._database.read() as connection:
            precedents = Precedents(connection, unit_id)
        return [precedents.applied(finding, origin) for finding in findings]

    def count(self, chosen: AlarmFilter = LIVE) -> int:
        """For standing alarms, count the active ones that were raised `until` a day ago."""
        return self._grouped(sa.select(sa.func.count(alarms.c.id)), chosen)[0][0]

    def count_apart(self, chosen: AlarmFilter) -> tuple[int, int]:
        """How many of the chosen are alarms, and how many are notices."""
        notice = alarms.c.kind == "notice"
        counts = (sa.func.count(alarms.c.id).filter(test) for test in (~notice, notice))
        return self._grouped(sa.select(*counts), chosen)[0]

    def tallies(self, chosen: AlarmFilter = LIVE) -> dict[int, AlarmCounts]:
        """By unit id, for the units that have any alarm."""
        with self._database.read() as connection:
            time = now(connection)
            shown = ~is_shelved(time)
            active = shown & alarms.c.cleared_row.is_(None)
            query = sa.select(
                alarms.c.unit_id,
                sa.func.count(),
                sa.func.count().filter(active),
                sa.func.count().filter(shown & alarms.c.acknowledged_at.is_(None)),
                sa.func.count().filter(~shown),
                sa.func.max(_RANK).filter(active),
                sa.func.count().filter(MARKS_CHANGED),
            ).group_by(alarms.c.unit_id)
            return {
                row[0]: AlarmCounts(
                    row[1], row[2], row[3], row[4], _SEVERITIES[row[5] or 0], row[6]
                )
                for row in connection.execute(query.where(*conditions(chosen, time)))
            }

    def rate(self, interval: int, chosen: AlarmFilter = LIVE) -> list[tuple[int, int]]:
        """The start and the count of each `interval` of nanoseconds in which alarms were raised."""
        width = sa.literal_column(str(int(interval)), sa.BigInteger)
        start = alarms.c.raised_at - (alarms.c.raised_at % width + width) % width
        query = sa.select(start, sa.func.count()).where(alarms.c.raised_at.is_not(None))
        return self._grouped(query.group_by(start).order_by(start), chosen)

    def frequent_tags(
        self, chosen: AlarmFilter = LIVE, limit: int = 10
    ) -> list[tuple[str, str, int]]:
        """Unit, tag and count for the tags that were most often the most responsible."""
        names = units.c.name, alarms.c.first_tag
        query = sa.select(*names, sa.func.count()).where(alarms.c.first_tag != "").group_by(*names)
        return self._grouped(query.order_by(sa.func.count().desc(), *names).limit(limit), chosen)

    def _grouped(self, query: Any, chosen: AlarmFilter) -> list[Any]:
        with self._database.read() as connection:
            query = query.where(*conditions(chosen, now(connection)))
            return [tuple(row) for row in connection.execute(query)]


def select_alarms(
    connection: sa.Connection,
    chosen: AlarmFilter,
    order: Order = "oldest",
    limit: int | None = None,
    offset: int = 0,
) -> list[Alarm]:
    time = now(connection)
    query = sa.select(units.c.name, units.c.replay, units.c.timezone, *alarms.c[*_STORED])
    query = query.where(*conditions(chosen, time)).order_by(*_ORDERS[order])
    rows = connection.execute(query.limit(limit).offset(offset)).all()
    lengths = series_lengths(connection, {row.series_id for row in rows} - {None})
    found = []
    for unit, replay, timezone, *values in rows:
        stored = dict(zip(_STORED, values, strict=True))
        stored["series_length"] = lengths.get(stored["series_id"], 1)
        if (stored["shelved_until"] or 0) <= time:
            stored["shelved_until"] = None
        for name in ("raised_at", "onset_at", "cleared_at", "peak_at", "escalated_at"):
            stored[name] = to_datetime(stored[name], timezone)
        for name in ("acknowledged_at", "shelved_until", "verdict_at"):
            stored[name] = to_datetime(stored[name], timezone or "UTC")
        for name in ("tags", "detectors"):
            stored[name] = tuple(stored[name])
        found.append(Alarm(unit=unit, replay=replay, **stored))
    return found


def no_such_alarm(database: Database, alarm_id: int) -> InputError:
    return InputError(
        f"the store {database.address.name} has no alarm {alarm_id}; see plantwatch alarms list"
    )
