"""What is watched in each unit, what people changed of that, and replays' baseline files."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def _by_unit(name: str, *columns: sa.Column[Any]) -> None:
    kind = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    link = sa.ForeignKey("units.id", ondelete="CASCADE")
    key = sa.Column("unit_id", kind, link, nullable=False, primary_key=True)
    op.create_table(name, key, *columns)


def upgrade() -> None:
    _by_unit(
        "coverages",
        sa.Column("unwatched", sa.Integer(), nullable=False),
        sa.Column("farthest", sa.Text()),
        sa.Column("distance", sa.Double()),
        sa.Column("first_row", sa.BigInteger()),
        sa.Column("given", sa.JSON(), nullable=False),
        sa.Column("tags", sa.JSON(), nullable=False),
    )
    _by_unit("tunings", sa.Column("settings", sa.JSON(), nullable=False))
    _by_unit("baselines", sa.Column("data", sa.LargeBinary(), nullable=False))
