"""Verdicts, what an alarm is like, and the stages by which alarms are compared."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    for column in (
        sa.Column("verdict", sa.Text()),
        sa.Column("cause", sa.Text(), nullable=False, server_default=""),
        sa.Column("verdict_by", sa.Text()),
        sa.Column("verdict_at", sa.BigInteger()),
        sa.Column("like_id", _ID),
        sa.Column("likeness", sa.Text(), nullable=False, server_default=""),
    ):
        op.add_column("alarms", column)
    op.create_index("alarms_verdict", "alarms", ["verdict"])
    link = sa.ForeignKey("alarms.id", ondelete="CASCADE")
    op.create_table(
        "courses",
        sa.Column("alarm_id", _ID, link, nullable=False, primary_key=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("first_row", sa.BigInteger(), nullable=False),
        sa.Column("stages", sa.JSON(), nullable=False),
    )
