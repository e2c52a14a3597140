"""Who mirrors a unit's alarms, and the events that wait for them."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def _unit(**options: Any) -> sa.Column[int]:
    link = sa.ForeignKey("units.id", ondelete="CASCADE")
    return sa.Column("unit_id", _ID, link, nullable=False, **options)


def upgrade() -> None:
    op.create_table(
        "mirrors",
        _unit(primary_key=True),
        sa.Column("destination", sa.Text(), primary_key=True),
        sa.Column("kinds", sa.JSON(), nullable=False),
        sa.Column("severities", sa.JSON(), nullable=False),
    )
    op.create_table(
        "events",
        sa.Column("id", _ID, primary_key=True),
        _unit(),
        sa.Column("destination", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("at", sa.BigInteger(), nullable=False),
        sa.Column("alarm", sa.JSON(), nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("events_waiting", "events", ["destination", "id"])
