"""Samples as arrays: joined, rolled up, and packed into bytes."""

from __future__ import annotations

import json
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from connectors.batch import Batch
from models.arrays import Bools, Floats, Ints

_HEADER = struct.Struct("<BBBIII")  # codec, timed, planes, columns, points, bytes of names
_CODECS = (None, "zstd", "snappy")


@dataclass(frozen=True)
class Block:
    """Points in row order: samples, or buckets of samples.

    `index` is (rows and perhaps times) × (first and, for buckets, last) × points.
    `data` is planes × columns × points. Samples have one plane, and buckets four: lowest, highest,
    sum and count. The columns are a run's tags, then `traces`.
    """

    index: Ints
    data: Floats
    traces: tuple[str, ...] = ()

    def __len__(self) -> int:
        return self.index.shape[-1]

    @property
    def timed(self) -> bool:
        return len(self.index) == 2

    @property
    def tag_count(self) -> int:
        return self.data.shape[1] - len(self.traces)

    def cut(self, points: slice | Bools) -> Block:
        return Block(self.index[..., points], self.data[..., points], self.traces)

    def with_columns(self, columns: Sequence[int | None], traces: tuple[str, ...]) -> Block:
        """The given columns, with an empty one for each None."""
        data = self.data[:, [column or 0 for column in columns]]
        absent = [place for place, column in enumerate(columns) if column is None]
        data[:2, absent] = np.nan
        data[2:, absent] = 0
        return Block(self.index, data, traces)

    def with_traces(self, traces: tuple[str, ...]) -> Block:
        if traces == self.traces:
            return self
        places = {name: self.tag_count + place for place, name in enumerate(self.traces)}
        return self.with_columns([*range(self.tag_count), *map(places.get, traces)], traces)


def from_batch(row: int, batch: Batch, traces: Mapping[str, Floats]) -> Block:
    rows = np.arange(row, row + len(batch), dtype=np.int64)
    index = rows[None] if batch.times is None else np.array([rows, batch.times])
    values = np.column_stack([batch.values, *traces.values()]) if traces else batch.values
    return Block(index[:, None], np.asarray(values, np.float64).T[None], tuple(traces))


def join(blocks: Sequence[Block]) -> Block:
    """Blocks of the same tags as one, with the traces of all."""
    if len(blocks) == 1:
        return blocks[0]
    traces = tuple(dict.fromkeys(name for block in blocks for name in block.traces))
    if not all(block.timed for block in blocks):
        blocks = [replace(block, index=block.index[:1]) for block in blocks]
    return Block(
        np.concatenate([block.index for block in blocks], axis=-1),
        np.concatenate([block.with_traces(traces).data for block in blocks], axis=-1),
        traces,
    )


def roll_up(block: Block, width: int, origin: int = 0) -> Block:
    """A bucket for the points that start in each `width` rows, counted from `origin`."""
    bucket = (block.index[0, 0] - origin) // width
    starts = np.flatnonzero(np.diff(bucket, prepend=bucket[0] - 1))
    ends = np.append(starts[1:], len(block))
    data = np.empty((4, block.data.shape[1], len(starts)))
    with np.errstate(invalid="ignore", over="ignore"):
        if len(block.data) == 4:
            low, high = block.data[:2]
            data[2:] = np.add.reduceat(block.data[2:], starts, axis=-1)
        else:
            low = high = block.data[0]
            data[2], data[3] = np.add.reduceat(low, starts, axis=-1), ends - starts
            for column in np.flatnonzero(np.isnan(data[2]).any(axis=1)):
                present = ~np.isnan(low[column])
                data[2, column] = np.add.reduceat(np.where(present, low[column], 0), starts)
                data[3, column] = np.add.reduceat(present, starts, dtype=np.int64)
        data[0] = np.fmin.reduceat(low, starts, axis=-1)
        data[1] = np.fmax.reduceat(high, starts, axis=-1)
    index = np.stack([block.index[:, 0, starts], block.index[:, -1, ends - 1]], axis=1)
    return Block(index, data, block.traces)


def pack(block: Block, codec: str | None) -> bytes:
    """The stored form: a header, the traces' names, then little-endian arrays, maybe compressed."""
    names = json.dumps(block.traces).encode() if block.traces else b""
    header = _HEADER.pack(_CODECS.index(codec), block.timed, *block.data.shape, len(names))
    arrays = np.ascontiguousarray(block.index, "<i8"), np.ascontiguousarray(block.data, "<f8")
    body = b"".join(array.data for array in arrays)
    if codec:
        import pyarrow

        body = pyarrow.compress(body, codec, asbytes=True)
    return header + names + body


def unpack(packed: bytes) -> Block:
    codec, timed, planes, columns, points, length = _HEADER.unpack_from(packed)
    start = _HEADER.size + length
    traces = tuple(json.loads(packed[_HEADER.size : start])) if length else ()
    edges = 1 if planes == 1 else 2
    count = (1 + timed) * edges * points
    if codec:
        import pyarrow

        size = 8 * (count + planes * columns * points)
        packed = pyarrow.decompress(memoryview(packed)[start:], size, _CODECS[codec], asbytes=True)
        start = 0
    index = np.ndarray((1 + timed, edges, points), "<i8", packed, start)
    data = np.ndarray((planes, columns, points), "<f8", packed, start + 8 * count)
    return Block(index, data, traces)
