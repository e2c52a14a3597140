"""How samples are laid out in the store.

A live append is one small LOOSE chunk. About every 64 rows those are GATHERED into one, and every
few thousand rows all of them are SEALED: compressed, and rolled up into buckets at three widths.
A replay seals its rows at once. A chunk's level is one of the three names, or its buckets' width.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import sqlalchemy as sa

from monitor.store import blocks
from monitor.store.blocks import Block
from monitor.store.database import among
from monitor.store.tables import chunks

LOOSE, GATHERED, SEALED = -1, 0, 1
UNSEALED = (LOOSE, GATHERED)
RAW = (*UNSEALED, SEALED)
SEALED_ROWS = 4096
WIDTHS = (32, 512, SEALED_ROWS)
LEVELS = (*RAW, *WIDTHS)

# On the simulated plant, zstd packs samples 5.5 to 1 and snappy 3.6 to 1 in half the time.
SMALL, QUICK = "zstd", "snappy"

_GATHERED_ROWS = 64
_SEALED_VALUES = 2**19
_DELETED_AT_ONCE = 50

Chunk = dict[str, Any]


def sealed_rows(tag_count: int) -> int:
    """The rows in a sealed chunk: fewer for a wide unit, so that a chunk stays a few megabytes."""
    fitting = max(_SEALED_VALUES // max(tag_count, 1), 2 * _GATHERED_ROWS)
    return min(1 << fitting.bit_length() - 1, SEALED_ROWS)


def seal(run_id: int, block: Block, codec: str) -> list[Chunk]:
    """The sealed chunks and the roll-ups of some samples."""
    span = sealed_rows(block.tag_count)
    starts = range(0, max(len(block) - span // 2, 1), span)
    made = []
    for start, end in zip(starts, [*starts[1:], len(block)], strict=True):
        part = block.cut(slice(start, end))
        residuals = None if part.residuals is None else np.ascontiguousarray(part.residuals)
        part = Block(part.index, np.ascontiguousarray(part.data), part.traces, residuals)
        made.append(_chunk(run_id, SEALED, part, codec))
        for width in WIDTHS:
            part = blocks.roll_up(part, width, origin=made[-1]["first_row"])
            made.append(_chunk(run_id, width, part, codec))
    return made


def append(connection: sa.Connection, appended: dict[int, Block]) -> None:
    """Add samples to some runs, and compact the runs whose turn it is."""
    made = []
    for run_id, block in appended.items():
        # Units that started together would otherwise all be compacted in the same second.
        first = int(block.index[0, 0, 0]) + run_id * 41
        end = int(block.index[0, 0, -1]) + run_id * 41 + 1
        span = sealed_rows(block.tag_count)
        if first // span != end // span:
            made += seal(run_id, _merged(connection, run_id, UNSEALED, block), SMALL)
        elif first // _GATHERED_ROWS != end // _GATHERED_ROWS:
            made.append(_chunk(run_id, GATHERED, _merged(connection, run_id, (LOOSE,), block)))
        else:
            made.append(_chunk(run_id, LOOSE, block))
    if made:
        connection.execute(chunks.insert(), made)


def delete_some(connection: sa.Connection, run_id: int, *only: sa.ColumnElement[bool]) -> bool:
    """Delete a run's oldest chunks, so few that no other writer waits long. False when done."""
    chosen = (among(chunks.c.level, LEVELS), chunks.c.run_id == run_id, *only)
    oldest = sa.select(chunks.c.first_row).where(*chosen, among(chunks.c.level, RAW))
    bound = connection.scalar(oldest.order_by(chunks.c.first_row).offset(_DELETED_AT_ONCE).limit(1))
    some = () if bound is None else (chunks.c.first_row < bound,)
    connection.execute(chunks.delete().where(*chosen, *some))
    return bound is not None


def _merged(connection: sa.Connection, run_id: int, levels: tuple[int, ...], new: Block) -> Block:
    """Take a run's chunks at some levels out of the store, and join them to its new samples."""
    taken = chunks.delete().where(among(chunks.c.level, levels), chunks.c.run_id == run_id)
    found = connection.execute(taken.returning(chunks.c.first_row, chunks.c.data)).all()
    earlier = [blocks.unpack(data, with_residuals=True) for _, data in sorted(map(tuple, found))]
    return blocks.join([*earlier, new])


def _chunk(run_id: int, level: int, block: Block, codec: str | None = None) -> Chunk:
    first, last = block.index[:, 0, 0].tolist(), block.index[:, -1, -1].tolist()
    return {
        "level": level,
        "run_id": run_id,
        "first_row": first[0],
        "last_row": last[0],
        "first_time": first[1] if block.timed else None,
        "last_time": last[1] if block.timed else None,
        "data": blocks.pack(block, codec),
    }
