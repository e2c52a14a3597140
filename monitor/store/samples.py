"""Reading samples: exactly, or rolled up for drawing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import sqlalchemy as sa

from connectors.batch import Batch
from models.arrays import Floats, Ints
from monitor.records.step import Normal
from monitor.store import blocks
from monitor.store.blocks import Block
from monitor.store.chunks import RAW, SEALED, SEALED_ROWS, SMALL, UNSEALED, WIDTHS, delete_some
from monitor.store.database import Database, among
from monitor.store.tables import baselines, checkpoints, chunks, normals, runs, units
from monitor.store.units import Unit

Axis = Literal["row", "time"]

_PERIOD_ROWS = 500


@dataclass(frozen=True)
class Window:
    """From `start` up to but not including `end`, in rows or in nanoseconds. None is open."""

    start: int | None = None
    end: int | None = None
    by: Axis = "row"


EVERYTHING = Window()


@dataclass(frozen=True)
class Samples:
    """Rows exactly as they were stored. A tag that a row's run lacked is NaN there."""

    tags: tuple[str, ...]
    rows: Ints
    batch: Batch
    traces: dict[str, Floats]


@dataclass(frozen=True)
class Envelope:
    """The lowest, mean and highest value of each point; NaN where it has none."""

    low: Floats
    mean: Floats
    high: Floats


@dataclass(frozen=True)
class Trend:
    """Points that each stand for the samples from `rows` to `last_rows`, both included.

    Where those two are equal, a point is one sample, and its low, mean and high are the same.
    `residuals` are readings less expected values, rounded, for the tags that have any.
    """

    rows: Ints
    last_rows: Ints
    times: Ints | None
    last_times: Ints | None
    tags: dict[str, Envelope]
    traces: dict[str, Envelope]
    residuals: dict[str, Envelope] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)


class SampleQueries:
    """`store.samples`. Where `tags` is None, the unit's present tags are read."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def read(
        self, unit_id: int, window: Window = EVERYTHING, tags: Sequence[str] | None = None
    ) -> Samples:
        """Every sample in a window, bit for bit. For long windows use `trend`."""
        with self._database.read() as connection:
            return read_samples(connection, unit_id, window, tags)

    def trend(
        self,
        unit_id: int,
        window: Window = EVERYTHING,
        tags: Sequence[str] | None = None,
        points: int = 1000,
    ) -> Trend:
        """A window in about `points` points at most, which keep every spike.

        The first and the last point may reach a little beyond the window.
        """
        with self._database.read() as connection:
            layouts, names = _layouts(connection, unit_id, tags)
            extent = sa.select(sa.func.sum(chunks.c.last_row - chunks.c.first_row + 1))
            most = int(connection.scalar(extent.where(*_chosen(layouts, RAW, window))) or 0)
            least = most - 3 * SEALED_ROWS  # the chunks at both ends may lie mostly outside
            level = max((width for width in WIDTHS if width * points <= 2 * least), default=SEALED)
            block = _load(connection, layouts, names, level, window, with_residuals=True)
            return _trend(block, names, points)

    def sparklines(
        self, tags: Mapping[int, Sequence[str]], rows: int = 600, points: int = 60
    ) -> dict[int, Trend]:
        """The last `rows` rows of some tags for each of many units, by unit id, in one query."""
        query = (
            sa.select(units.c.id, units.c.row_count, chunks.c.data)
            .join_from(units, chunks, chunks.c.run_id == units.c.run_id)
            .where(among(units.c.id, tags), among(chunks.c.level, RAW))
            .where(chunks.c.last_row >= units.c.row_count - rows)
            .where(chunks.c.first_row >= units.c.row_count - rows - 2 * SEALED_ROWS)
        )
        layouts = sa.select(runs.c.unit_id, runs.c.names).where(among(units.c.id, tags))
        parts: dict[int, list[Block]] = {unit_id: [] for unit_id in tags}
        ends = {}
        with self._database.read() as connection:
            stored = connection.execute(layouts.where(runs.c.id == units.c.run_id))
            columns = {unit_id: _places(names, tags[unit_id]) for unit_id, names in stored}
            for unit_id, end, data in connection.execute(query):
                parts[unit_id].append(blocks.unpack(data).with_columns(columns[unit_id], ()))
                ends[unit_id] = end
        trends = {}
        for unit_id, found in parts.items():
            names = tuple(tags[unit_id])
            window = Window(ends.get(unit_id, 0) - rows)
            trends[unit_id] = _trend(_inside(found, len(names), window), names, points)
        return trends

    def normals(self, unit_id: int, start: int = 0, end: int | None = None) -> list[Normal]:
        """The bands in force from row `start` up to `end`, oldest first."""
        ours = normals.c.unit_id == unit_id
        before = sa.select(sa.func.max(normals.c.first_row)).where(
            ours, normals.c.first_row <= int(start)
        )
        query = sa.select(normals.c.first_row, normals.c.bands).order_by(normals.c.first_row)
        if end is not None:
            query = query.where(normals.c.first_row < int(end))
        with self._database.read() as connection:
            first = connection.scalar(before) or 0
            return [
                Normal(
                    row,
                    {tag: _band(*band[:3]) for tag, band in bands.items()},
                    {tag: float(band[3]) for tag, band in bands.items() if band[3:]},
                )
                for row, bands in connection.execute(
                    query.where(ours, normals.c.first_row >= first)
                )
            ]

    def first_row(self, unit_id: int) -> int:
        """The oldest that retention has left."""
        with self._database.read() as connection:
            layouts, _ = _layouts(connection, unit_id, ())
            first = sa.select(sa.func.min(chunks.c.first_row)).where(*_chosen(layouts, RAW))
            return connection.scalar(first) or 0

    def usual_period(self, unit: Unit) -> int | None:
        """The unit's period, or else the median time between its last rows, if it has times."""
        if unit.schema.period or not unit.timed:
            return unit.schema.period
        times = self.read(unit.id, Window(unit.rows - _PERIOD_ROWS), ()).batch.times
        return None if times is None or len(times) < 2 else int(np.median(np.diff(times)))

    def borrowed_baseline(self, unit_id: int) -> Batch | None:
        """The rows that a replay kept of its baseline, if that was another file."""
        query = sa.select(baselines.c.data).where(among(baselines.c.unit_id, [unit_id]))
        with self._database.read() as connection:
            data = connection.scalar(query)
        return None if data is None else Batch(blocks.unpack(data).data[0].T.copy())

    def prune(self, unit_id: int, before: int) -> None:
        """Delete whole chunks older than a time. Alarms stay, and so does what a restart feeds."""
        needed = sa.select(checkpoints.c.next_row).where(checkpoints.c.unit_id == unit_id)
        origin = sa.select(units.c.origin).where(units.c.id == unit_id)
        with self._database.read() as connection:
            layouts, _ = _layouts(connection, unit_id, ())
            kept = connection.scalar(needed) or connection.scalar(origin) or 0
        old = chunks.c.last_time < before, chunks.c.last_row < kept
        for run_id in layouts:
            more = True
            while more:
                with self._database.write(durable=False) as connection:
                    more = delete_some(connection, run_id, *old)
        first = sa.select(sa.func.min(chunks.c.first_time)).where(*_chosen(layouts, RAW))
        with self._database.write(durable=False) as connection:
            update = units.update().where(units.c.id == unit_id)
            connection.execute(update.values(first_sample_at=first.scalar_subquery()))


def read_samples(
    connection: sa.Connection, unit_id: int, window: Window, tags: Sequence[str] | None = None
) -> Samples:
    layouts, names = _layouts(connection, unit_id, tags)
    block = _load(connection, layouts, names, SEALED, window)
    values = block.data[0, : len(names)].T.copy()
    times = block.index[1, 0].copy() if block.timed else None
    traces = dict(zip(block.traces, block.data[0, len(names) :], strict=True))
    return Samples(names, block.index[0, 0].copy(), Batch(values, times), traces)


def _layouts(
    connection: sa.Connection, unit_id: int, tags: Sequence[str] | None
) -> tuple[dict[int, list[str]], tuple[str, ...]]:
    """The tags of each of a unit's runs, and the tags to read."""
    query = sa.select(runs.c.id, runs.c.names).where(among(runs.c.unit_id, [unit_id]))
    layouts = {run_id: names for run_id, names in connection.execute(query)}  # noqa: C416
    if tags is None:
        tags = layouts[max(layouts)] if layouts else ()
    return layouts, tuple(tags)


def _chosen(
    layouts: Mapping[int, object], levels: Sequence[int], window: Window = EVERYTHING
) -> list[sa.ColumnElement[bool]]:
    chosen = [among(chunks.c.level, levels), among(chunks.c.run_id, layouts)]
    if window.start is not None:
        chosen.append(chunks.c[f"last_{window.by}"] >= int(window.start))
    if window.end is not None:
        chosen.append(chunks.c[f"first_{window.by}"] < int(window.end))
    return chosen


def _places(stored: Sequence[str], wanted: Sequence[str]) -> list[int | None]:
    places = {name: place for place, name in enumerate(stored)}
    return [places.get(name) for name in wanted]


def _load(
    connection: sa.Connection,
    layouts: dict[int, list[str]],
    names: tuple[str, ...],
    level: int,
    window: Window,
    with_residuals: bool = False,
) -> Block:
    query = sa.select(chunks.c.run_id, chunks.c.level, chunks.c.data)
    query = query.where(*_chosen(layouts, (*UNSEALED, level), window))
    columns = {run_id: _places(stored, names) for run_id, stored in layouts.items()}
    parts = []
    for run_id, found_level, data in connection.execute(query):
        block = blocks.unpack(data, with_residuals)
        traces = range(block.tag_count, block.data.shape[1])
        block = block.with_columns([*columns[run_id], *traces], block.traces)
        unsealed = level != SEALED and found_level in UNSEALED
        parts.append(blocks.roll_up(block, level) if unsealed else block)
    return _inside(parts, len(names), window)


def _inside(parts: list[Block], tag_count: int, window: Window) -> Block:
    """The points of some blocks that touch a window, in order."""
    if not parts:
        return Block(np.empty((2, 1, 0), np.int64), np.empty((1, tag_count, 0)))
    block = blocks.join(sorted(parts, key=lambda part: int(part.index[0, 0, 0])))
    edges = block.index[-1 if window.by == "time" else 0]
    inside = np.ones(len(block), bool)
    if window.start is not None:
        inside &= edges[-1] >= window.start
    if window.end is not None:
        inside &= edges[0] < window.end
    return block if inside.all() else block.cut(inside)


def _trend(block: Block, names: tuple[str, ...], points: int) -> Trend:
    if len(block) > points:
        # On a grid of absolute rows, so that a live trend doesn't shimmer as it moves.
        extent = int(block.index[0, -1, -1] - block.index[0, 0, 0]) + 1
        block = blocks.roll_up(block, -(-extent // max(points - 1, 1)))
    envelopes = _envelopes(block.data)
    residuals = [] if block.residuals is None else _envelopes(block.residuals.astype(float))
    return Trend(
        rows=block.index[0, 0],
        last_rows=block.index[0, -1],
        times=block.index[1, 0] if block.timed else None,
        last_times=block.index[1, -1] if block.timed else None,
        tags=dict(zip(names, envelopes, strict=False)),
        traces=dict(zip(block.traces, envelopes[len(names) :], strict=True)),
        residuals={
            name: found
            for name, found in zip(names, residuals, strict=False)
            if not np.isnan(found.mean).all()
        },
    )


def _envelopes(data: Floats) -> list[Envelope]:
    if len(data) == 1:
        low = mean = high = data[0]
    else:
        low, high, total, count = data
        with np.errstate(invalid="ignore"):
            mean = np.clip(total / count, low, high)  # rounding must not bend a flat line
    return [Envelope(*column) for column in zip(low, mean, high, strict=True)]


def _band(low: str, centre: str, high: str) -> tuple[float, float, float]:
    return float(low), float(centre), float(high)


def _stored_bands(normal: Normal) -> dict[str, list[str]]:
    """Low, centre, high, and a residual's reach if any. As text, since JSON has no infinity."""
    reach = {tag: (value,) for tag, value in normal.residuals.items()}
    return {
        tag: [repr(float(number)) for number in (*band, *reach.get(tag, ()))]
        for tag, band in normal.bands.items()
    }


def write_baseline(connection: sa.Connection, unit_id: int, rows: Batch) -> None:
    data = blocks.pack(blocks.from_batch(0, rows, {}), SMALL)
    connection.execute(baselines.delete().filter_by(unit_id=unit_id))
    connection.execute(baselines.insert(), {"unit_id": unit_id, "data": data})


def write_normals(
    connection: sa.Connection, unit_id: int, origin: int, found: Sequence[Normal]
) -> None:
    latest = {origin + int(normal.row): _stored_bands(normal) for normal in found}
    if latest:
        ours = normals.c.unit_id == unit_id
        connection.execute(normals.delete().where(ours, among(normals.c.first_row, latest)))
        connection.execute(
            normals.insert(),
            [{"unit_id": unit_id, "first_row": row, "bands": latest[row]} for row in latest],
        )
