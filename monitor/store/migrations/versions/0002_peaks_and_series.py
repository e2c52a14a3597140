"""An alarm's first sentence, its peak, its escalation, its series, and who accepted it."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")

_FIRST_MESSAGES = """
UPDATE alarms SET first_message = coalesce(
    (SELECT text FROM journal WHERE alarm_id = alarms.id AND action = 'raised' ORDER BY id LIMIT 1),
    message
)
"""
_AUTO_ACCEPTED = """
UPDATE alarms SET auto_accepted = true
WHERE unit_id = :unit AND kind = :kind AND cleared_by = 'accept' AND id NOT IN (
    SELECT alarm_id FROM commands WHERE action = 'accept' AND error IS NULL AND alarm_id IS NOT NULL
)
"""


def upgrade() -> None:
    for column in (
        sa.Column("first_message", sa.Text(), nullable=False, server_default=""),
        sa.Column("peak_at", sa.BigInteger()),
        sa.Column("actual", sa.Double()),
        sa.Column("expected", sa.Double()),
        sa.Column("peak_row", sa.BigInteger()),
        sa.Column("escalated_row", sa.BigInteger()),
        sa.Column("escalated_at", sa.BigInteger()),
        sa.Column("series_id", _ID),
        sa.Column("occurrence", sa.Integer(), nullable=False, server_default="1"),
        sa.Column("auto_accepted", sa.Boolean(), nullable=False, server_default=sa.false()),
    ):
        op.add_column("alarms", column)
    op.create_index("alarms_series", "alarms", ["series_id", "occurrence"])
    op.execute(_FIRST_MESSAGES)
    connection = op.get_bind()
    units = sa.table("units", sa.column("id"), sa.column("settings", sa.JSON()))
    for unit, settings in connection.execute(units.select()).all():
        for kind in ("model",) if settings.get("preset") == "paper" else ("model", "process"):
            connection.execute(sa.text(_AUTO_ACCEPTED), {"unit": unit, "kind": kind})
