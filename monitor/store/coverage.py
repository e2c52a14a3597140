"""What is watched in each unit, as its pipeline last said."""

from __future__ import annotations

from dataclasses import dataclass

import sqlalchemy as sa

from monitor.records.coverage import Coverage, TagCoverage
from monitor.store.database import Database, among, upsert
from monitor.store.tables import coverages


@dataclass(frozen=True)
class CoverageSummary:
    """`distance` is that of the `farthest` tag, as a share of what would raise an alarm."""

    unwatched: int = 0
    farthest: str | None = None
    distance: float | None = None


class CoverageQueries:
    """`store.coverage`. A unit that an earlier version stored has none until it runs again."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def get(self, unit_id: int) -> Coverage:
        query = sa.select(*coverages.c["tags", "given", "first_row"])
        with self._database.read() as connection:
            found = connection.execute(query.where(among(coverages.c.unit_id, [unit_id]))).first()
        if found is None:
            return Coverage()
        tags = (tag | {"explained_by": tuple(tag["explained_by"])} for tag in found.tags)
        return Coverage(
            tuple(TagCoverage(**tag) for tag in tags), tuple(found.given), found.first_row
        )

    def summaries(self, unit_ids: list[int]) -> dict[int, CoverageSummary]:
        query = sa.select(*coverages.c["unit_id", "unwatched", "farthest", "distance"])
        with self._database.read() as connection:
            found = connection.execute(query.where(among(coverages.c.unit_id, unit_ids)))
            return {unit_id: CoverageSummary(*rest) for unit_id, *rest in found}


def write_coverage(connection: sa.Connection, unit_id: int, coverage: Coverage) -> None:
    farthest = coverage.farthest
    values = {
        "unwatched": coverage.unwatched,
        "farthest": farthest and farthest.name,
        "distance": farthest and farthest.distance,
        "first_row": coverage.first_row,
        "given": list(coverage.given),
        "tags": [vars(tag) for tag in coverage.tags],
    }
    insert = upsert(connection, coverages).values(unit_id=unit_id, **values)
    connection.execute(insert.on_conflict_do_update(index_elements=["unit_id"], set_=values))
