"""The tables. A change here needs a migration, and its revision added to `REVISIONS`.

All times are nanoseconds: those of samples and findings as in `Batch`, all others in UTC by the
database's clock. Rows count along the unit's whole timeline, across its runs.
"""

from __future__ import annotations

import re
from typing import Any

import sqlalchemy as sa

REVISIONS = ("0001", "0002", "0003", "0004", "0005")
VERSION_TABLE = "plantwatch_version"

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class _Text(sa.TypeDecorator[str]):
    """Text without NUL, which PostgreSQL refuses, or the surrogates of undecodable file names."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> str | None:
        return value and _UNSTORABLE.sub("\ufffd", value)


_ID = sa.BigInteger().with_variant(sa.Integer, "sqlite")
_LONG = sa.BigInteger

metadata = sa.MetaData()


def _table(name: str, *parts: Any) -> sa.Table:
    """A table whose ids are never used twice, because links and the journal outlive rows."""
    key = sa.Column("id", _ID, primary_key=True)
    return sa.Table(name, metadata, key, *parts, sqlite_autoincrement=True)


def _required(name: str, kind: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **options)


def _parent(name: str, table: str, **options: Any) -> sa.Column[Any]:
    link = sa.ForeignKey(f"{table}.id", ondelete="CASCADE")
    return sa.Column(name, _ID, link, nullable=False, **options)


units = _table(
    "units",
    _required("replay", sa.Boolean),
    _required("identity", _Text),  # a live unit's name, or a replay's fingerprint
    _required("name", _Text),
    _required("source", _Text, default=""),
    _required("tags", sa.JSON, default=[]),
    sa.Column("period", _LONG),
    sa.Column("timezone", _Text),
    _required("settings", sa.JSON, default={}),
    _required("state", _Text, default="no_data"),
    _required("progress", sa.Double, default=0.0),
    _required("detail", _Text, default=""),
    _required("problems", sa.JSON, default={}),
    _required("notes", sa.JSON, default=[]),
    _required("warnings", sa.JSON, default=[]),
    sa.Column("run_id", _ID),
    _required("origin", _LONG, default=0),  # the row at which the current run began
    _required("row_count", _LONG, default=0),
    sa.Column("first_sample_at", _LONG),
    sa.Column("last_sample_at", _LONG),
    _required("heartbeat_at", _LONG),
    sa.Column("service", _Text),
    sa.Column("lease", _Text),
    sa.Column("lease_until", _LONG),
    sa.UniqueConstraint("replay", "identity", name="units_identity"),
)

# The samples of one pipeline, with one list of tags. A replay's run has no unit until it is whole.
runs = _table(
    "runs",
    sa.Column("unit_id", _ID, sa.ForeignKey("units.id")),
    _required("names", sa.JSON),
    _required("touched_at", _LONG),
    sa.Index("runs_unit", "unit_id"),
)

chunks = sa.Table(
    "chunks",
    metadata,
    _required("level", sa.Integer),
    _required("run_id", _ID),
    _required("first_row", _LONG),
    _required("last_row", _LONG),
    sa.Column("first_time", _LONG),
    sa.Column("last_time", _LONG),
    _required("data", sa.LargeBinary),  # last, so SQLite reads the rest without walking through it
    sa.PrimaryKeyConstraint("level", "run_id", "first_row"),
)

normals = sa.Table(
    "normals",
    metadata,
    _parent("unit_id", "units", primary_key=True),
    _required("first_row", _LONG, primary_key=True),
    _required("bands", sa.JSON),
)

coverages = sa.Table(
    "coverages",
    metadata,
    _parent("unit_id", "units", primary_key=True),
    _required("unwatched", sa.Integer),
    sa.Column("farthest", _Text),
    sa.Column("distance", sa.Double),
    sa.Column("first_row", _LONG),
    _required("given", sa.JSON),
    _required("tags", sa.JSON),
)

tunings = sa.Table(
    "tunings",
    metadata,
    _parent("unit_id", "units", primary_key=True),
    _required("settings", sa.JSON),
)

# Of a replay that learned from another file, whose rows are not among its samples.
baselines = sa.Table(
    "baselines",
    metadata,
    _parent("unit_id", "units", primary_key=True),
    _required("data", sa.LargeBinary),
)

checkpoints = sa.Table(
    "checkpoints",
    metadata,
    _parent("unit_id", "units", primary_key=True),
    _required("next_row", _LONG),
    _required("data", sa.LargeBinary),
)

# Notices too. `filters.conditions` leaves them out of a query unless they are asked for.
alarms = _table(
    "alarms",
    _parent("unit_id", "units"),
    _required("run_id", _ID),  # each new pipeline reuses keys; 0 in a replay
    _required("key", _Text),
    _required("kind", _Text),
    _required("change", _Text),
    _required("severity", _Text),
    _required("score", sa.Double),
    _required("message", _Text),
    _required("tags", sa.JSON),
    _required("first_tag", _Text),
    _required("detectors", sa.JSON),
    _required("confirmed", sa.Boolean),
    _required("raised_row", _LONG),
    _required("onset_row", _LONG),
    sa.Column("cleared_row", _LONG),
    sa.Column("raised_at", _LONG),
    sa.Column("raised_wall", _LONG),  # as the unit's own clock showed it
    sa.Column("onset_at", _LONG),
    sa.Column("cleared_at", _LONG),
    sa.Column("cleared_by", _Text),
    sa.Column("acknowledged_by", _Text),
    sa.Column("acknowledged_at", _LONG),
    sa.Column("shelved_until", _LONG),
    _required("note", _Text, default=""),
    _required("first_message", _Text, server_default=""),
    sa.Column("peak_at", _LONG),
    sa.Column("actual", sa.Double),
    sa.Column("expected", sa.Double),
    sa.Column("peak_row", _LONG),
    sa.Column("escalated_row", _LONG),
    sa.Column("escalated_at", _LONG),
    sa.Column("series_id", _ID),
    _required("occurrence", sa.Integer, server_default="1"),
    _required("auto_accepted", sa.Boolean, server_default=sa.false()),
    sa.Column("verdict", _Text),
    _required("cause", _Text, server_default=""),
    sa.Column("verdict_by", _Text),
    sa.Column("verdict_at", _LONG),
    sa.Column("like_id", _ID),
    _required("likeness", _Text, server_default=""),
    sa.UniqueConstraint("unit_id", "run_id", "key", name="alarms_key"),
    sa.Index("alarms_series", "series_id", "occurrence"),
    sa.Index("alarms_raised", "raised_at"),
    sa.Index("alarms_verdict", "verdict"),
)

alarm_tags = sa.Table(
    "alarm_tags",
    metadata,
    _parent("alarm_id", "alarms", primary_key=True),
    _required("rank", sa.Integer, primary_key=True),
    _required("tag", _Text),
)

# Apart from the alarms, whose rows stay small enough to scan.
evidence = sa.Table(
    "evidence",
    metadata,
    _parent("alarm_id", "alarms", primary_key=True),
    _required("data", sa.LargeBinary),
)

# An alarm as the engine found it. A verdict can change its `kind` and `raised_row` in `alarms`.
courses = sa.Table(
    "courses",
    metadata,
    _parent("alarm_id", "alarms", primary_key=True),
    _required("kind", _Text),
    _required("first_row", _LONG),
    _required("stages", sa.JSON),
)

journal = _table(
    "journal",
    _required("at", _LONG),
    _required("unit_id", _ID),
    sa.Column("alarm_id", _ID),
    _required("action", _Text),
    _required("who", _Text),
    _required("text", _Text),
    sa.Index("journal_alarm", "alarm_id"),
    sa.Index("journal_unit", "unit_id"),
)

commands = _table(
    "commands",
    _parent("unit_id", "units"),
    _required("action", _Text),
    sa.Column("alarm_id", _ID),
    sa.Column("key", _Text),
    _required("who", _Text),
    _required("created_at", _LONG),
    sa.Column("done_at", _LONG),
    sa.Column("error", _Text),
    sa.Index("commands_waiting", "done_at"),
)

outbox = _table(
    "outbox",
    _parent("alarm_id", "alarms"),
    _required("destination", _Text),
    _required("attempts", sa.Integer, default=0),
    sa.Column("next_try_at", _LONG),  # empty once sent or given up
    sa.Column("sent_at", _LONG),
    sa.Column("error", _Text),
    sa.UniqueConstraint("alarm_id", "destination", name="outbox_once"),
    sa.Index("outbox_due", "next_try_at"),
)

mirrors = sa.Table(
    "mirrors",
    metadata,
    _parent("unit_id", "units", primary_key=True),
    _required("destination", _Text, primary_key=True),
    _required("kinds", sa.JSON),
    _required("severities", sa.JSON),
)

# Each is deleted once its mirror has it.
events = _table(
    "events",
    _parent("unit_id", "units"),
    _required("destination", _Text),
    _required("action", _Text),
    _required("at", _LONG),
    _required("alarm", sa.JSON),
    sa.Index("events_waiting", "destination", "id"),
)

APPEND_ONLY = {
    "sqlite": [
        f"CREATE TRIGGER journal_no_{verb} BEFORE {verb} ON journal "
        "BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END"
        for verb in ("update", "delete")
    ],
    "postgresql": [
        "CREATE OR REPLACE FUNCTION journal_refuse() RETURNS trigger LANGUAGE plpgsql "
        "AS $$ BEGIN RAISE 'the journal is append-only'; END $$",
        "CREATE TRIGGER journal_append_only BEFORE UPDATE OR DELETE ON journal "
        "FOR EACH ROW EXECUTE FUNCTION journal_refuse()",
    ],
}
"""The statements by which each database refuses to change the journal."""
