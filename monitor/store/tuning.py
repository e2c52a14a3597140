"""Settings that people changed on the dashboard. For a live unit they overrule its config."""

from __future__ import annotations

from collections.abc import Iterable

import sqlalchemy as sa

from monitor.config.tuning import Tuning, combined, tuning_text
from monitor.store.database import Database, among
from monitor.store.journal import Entry, log
from monitor.store.tables import journal, tunings, units

_LISTED = 20


class TuningQueries:
    """`store.tuning`. A unit's service takes up a change within seconds, or when it next runs."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, unit_ids: Iterable[int]) -> dict[int, Tuning]:
        """By unit id, for those that have any."""
        with self._database.read() as connection:
            return _tunings(connection, unit_ids)

    def change(self, unit_id: int, change: Tuning, by: str) -> None:
        """Add to a live unit's tuning. The caller has checked it against the unit's settings."""
        with self._database.write() as connection:
            connection.execute(sa.select(units.c.id).filter_by(id=unit_id).with_for_update())
            whole = combined(_tunings(connection, [unit_id]).get(unit_id, {}), change)
            connection.execute(tunings.delete().filter_by(unit_id=unit_id))
            connection.execute(tunings.insert(), {"unit_id": unit_id, "settings": whole})
            log(connection, [(unit_id, None)], "tune", by, tuning_text(change))

    def drop(self, unit_id: int, by: str) -> None:
        """Go back to what the config says."""
        with self._database.write() as connection:
            if connection.execute(tunings.delete().filter_by(unit_id=unit_id)).rowcount:
                log(connection, [(unit_id, None)], "tune", by, "Back to the config's settings.")

    def note_rerun(self, earlier: int, later: int, change: Tuning, by: str) -> None:
        """Journal that one replay came of another by this change."""
        with self._database.write() as connection:
            text = f"{tuning_text(change)} Replay {earlier} was run again as replay {later}."
            log(connection, [(one, None) for one in {earlier, later}], "tune", by, text)

    def history(self, unit_id: int) -> list[Entry]:
        """The latest changes, the newest first."""
        query = journal.select().filter_by(unit_id=unit_id, action="tune")
        with self._database.read() as connection:
            found = connection.execute(query.order_by(journal.c.id.desc()).limit(_LISTED))
            return [Entry(*row) for row in found]


def _tunings(connection: sa.Connection, unit_ids: Iterable[int]) -> dict[int, Tuning]:
    found = connection.execute(tunings.select().where(among(tunings.c.unit_id, unit_ids)))
    return {row.unit_id: row.settings for row in found}
