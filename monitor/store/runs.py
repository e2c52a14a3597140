"""What a service must know of a unit's current run before it has restored the pipeline."""

from __future__ import annotations

from dataclasses import dataclass, field

import sqlalchemy as sa

from monitor.alarms.finding import Finding
from monitor.store.database import Database
from monitor.store.tables import alarms, checkpoints, units


@dataclass(frozen=True)
class Run:
    """`rows` is the pipeline's count. `active` has the severity of each active alarm, by key,
    and `silence` is the `data_gap` among them, if any. Of those, a verdict has made notices of the
    `quieted`.
    """

    rows: int = 0
    active: dict[str, str] = field(default_factory=dict)
    silence: Finding | None = None
    quieted: frozenset[str] = frozenset()


def saved_checkpoint(database: Database, unit_id: int) -> bytes | None:
    with database.read() as connection:
        return connection.scalar(sa.select(checkpoints.c.data).filter_by(unit_id=unit_id))


def current_run(database: Database, unit_id: int) -> Run | None:
    """None if the unit has had no run."""
    ours = sa.select(units.c.run_id, units.c.origin, units.c.row_count).where(units.c.id == unit_id)
    with database.read() as connection:
        run_id, origin, end = connection.execute(ours).one()
        if run_id is None:
            return None
        query = alarms.select().filter_by(unit_id=unit_id, run_id=run_id, cleared_row=None)
        standing = connection.execute(query).all()
    notices = [alarm for alarm in standing if alarm.kind == "notice"]
    quieted = frozenset(alarm.key for alarm in notices if alarm.like_id)
    active = {a.key: a.severity for a in standing if a.kind != "notice" or a.key in quieted}
    found = next((alarm for alarm in standing if alarm.kind == "data_gap"), None)
    if found is None:
        return Run(end - origin, active, None, quieted)
    same = ("key", "kind", "change", "severity", "score", "message", "raised_at", "onset_at")
    silence = Finding(
        tags=(),
        detectors=(),
        raised_row=found.raised_row - origin,
        onset_row=found.onset_row - origin,
        **{name: getattr(found, name) for name in same},
    )
    return Run(end - origin, active, silence, quieted)
