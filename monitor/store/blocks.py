"""Samples as arrays: joined, rolled up, and packed into bytes."""

from __future__ import annotations

import json
import struct
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from connectors.batch import Batch
from models.arrays import Bools, Floats, Ints
from monitor.store import quantising
from monitor.store.quantising import Singles

_Float = TypeVar("_Float", np.float32, np.float64)

_HEADER = struct.Struct("<BBBIII")  # codec, timed, planes, columns, points, bytes of names
_CODECS = (None, "zstd", "snappy")
_WITH_RESIDUALS = 0x80  # added to the codec: their length and their bytes follow the names
_LENGTH = struct.Struct("<I")


@dataclass(frozen=True)
class Block:
    """Points in row order: samples, or buckets of samples.

    `index` is (rows and perhaps times) × (first and, for buckets, last) × points.
    `data` is planes × columns × points. Samples have one plane, and buckets four: lowest, highest,
    sum and count. The columns are a run's tags, then `traces`.
    `residuals` has the same planes for the tags alone: each reading less its expected value.
    """

    index: Ints
    data: Floats
    traces: tuple[str, ...] = ()
    residuals: Singles | None = None

    def __len__(self) -> int:
        return self.index.shape[-1]

    @property
    def timed(self) -> bool:
        return len(self.index) == 2

    @property
    def tag_count(self) -> int:
        return self.data.shape[1] - len(self.traces)

    def cut(self, points: slice | Bools) -> Block:
        residuals = None if self.residuals is None else self.residuals[..., points]
        return Block(self.index[..., points], self.data[..., points], self.traces, residuals)

    def with_columns(self, columns: Sequence[int | None], traces: tuple[str, ...]) -> Block:
        """The given columns, with an empty one for each None."""
        tags = columns[: len(columns) - len(traces)]
        residuals = None if self.residuals is None else _chosen(self.residuals, tags)
        return Block(self.index, _chosen(self.data, columns), traces, residuals)

    def all_residuals(self) -> Singles:
        """Empty columns stand for residuals that it lacks."""
        if self.residuals is not None:
            return self.residuals
        return _chosen(np.empty((len(self.data), 1, len(self)), "f4"), [None] * self.tag_count)

    def with_traces(self, traces: tuple[str, ...]) -> Block:
        if traces == self.traces:
            return self
        places = {name: self.tag_count + place for place, name in enumerate(self.traces)}
        return self.with_columns([*range(self.tag_count), *map(places.get, traces)], traces)


def _chosen(data: NDArray[_Float], columns: Sequence[int | None]) -> NDArray[_Float]:
    data = data[:, [column or 0 for column in columns]]
    absent = [place for place, column in enumerate(columns) if column is None]
    data[:2, absent] = np.nan
    data[2:, absent] = 0
    return data


def from_batch(
    row: int, batch: Batch, traces: Mapping[str, Floats], expected: Floats | None = None
) -> Block:
    rows = np.arange(row, row + len(batch), dtype=np.int64)
    index = rows[None] if batch.times is None else np.array([rows, batch.times])
    values = np.column_stack([batch.values, *traces.values()]) if traces else batch.values
    residuals = None
    if expected is not None and not np.isnan(np.fmax.reduce(expected, None, initial=np.nan)):
        with np.errstate(over="ignore", invalid="ignore"):
            residuals = np.subtract(batch.values, expected, out=np.empty(expected.shape, "f4"))
        residuals = residuals.T[None]
    return Block(index[:, None], np.asarray(values, np.float64).T[None], tuple(traces), residuals)


def join(blocks: Sequence[Block]) -> Block:
    """Blocks of the same tags as one, with the traces of all."""
    if len(blocks) == 1:
        return blocks[0]
    traces = tuple(dict.fromkeys(name for block in blocks for name in block.traces))
    if not all(block.timed for block in blocks):
        blocks = [replace(block, index=block.index[:1]) for block in blocks]
    residuals = None
    if any(block.residuals is not None for block in blocks):
        residuals = np.concatenate([block.all_residuals() for block in blocks], axis=-1)
    return Block(
        np.concatenate([block.index for block in blocks], axis=-1),
        np.concatenate([block.with_traces(traces).data for block in blocks], axis=-1),
        traces,
        residuals,
    )


def roll_up(block: Block, width: int, origin: int = 0) -> Block:
    """A bucket for the points that start in each `width` rows, counted from `origin`."""
    bucket = (block.index[0, 0] - origin) // width
    edges = np.concatenate(([0], (bucket[1:] != bucket[:-1]).nonzero()[0] + 1, [len(block)]))
    starts, ends = edges[:-1], edges[1:]
    index = np.stack([block.index[:, 0, starts], block.index[:, -1, ends - 1]], axis=1)
    residuals = None if block.residuals is None else _buckets(block.residuals, starts, ends)
    return Block(index, _buckets(block.data, starts, ends), block.traces, residuals)


def _buckets(points: NDArray[_Float], starts: Ints, ends: Ints) -> NDArray[_Float]:
    from monitor.store.packing_loops import fill_buckets

    buckets = np.empty((4, points.shape[1], len(starts)), points.dtype)
    fill_buckets(np.require(points, requirements=["C", "A", "W"]), starts, ends, buckets)
    return buckets


def pack(block: Block, codec: str | None) -> bytes:
    """The stored form: a header, the traces' names, then little-endian arrays, maybe compressed.

    Compression keeps the samples bit for bit, and rounds the residuals.
    """
    names = json.dumps(block.traces).encode() if block.traces else b""
    kind, residuals = _CODECS.index(codec), b""
    if block.residuals is not None:
        residuals = _rounded(block.residuals) if codec else block.residuals.astype("<f4").tobytes()
        kind, residuals = kind + _WITH_RESIDUALS, _LENGTH.pack(len(residuals)) + residuals
    header = _HEADER.pack(kind, block.timed, *block.data.shape, len(names))
    arrays = np.ascontiguousarray(block.index, "<i8"), np.ascontiguousarray(block.data, "<f8")
    body = b"".join(array.data for array in arrays)
    if codec:
        import pyarrow

        body = pyarrow.compress(body, codec, asbytes=True)
    return header + names + residuals + body


def unpack(packed: bytes, with_residuals: bool = False) -> Block:
    kind, timed, planes, columns, points, length = _HEADER.unpack_from(packed)
    start, codec, residuals = _HEADER.size + length, kind % _WITH_RESIDUALS, None
    traces = tuple(json.loads(packed[_HEADER.size : start])) if length else ()
    if kind >= _WITH_RESIDUALS:
        first = start + _LENGTH.size
        start = first + _LENGTH.unpack_from(packed, start)[0]
        part, shape = memoryview(packed)[first:start], (planes, columns - len(traces), points)
        if with_residuals:
            residuals = _unrounded(part, *shape) if codec else np.ndarray(shape, "<f4", part)
    edges = 1 if planes == 1 else 2
    count = (1 + timed) * edges * points
    if codec:
        import pyarrow

        size = 8 * (count + planes * columns * points)
        packed = pyarrow.decompress(memoryview(packed)[start:], size, _CODECS[codec], asbytes=True)
        start = 0
    index = np.ndarray((1 + timed, edges, points), "<i8", packed, start)
    data = np.ndarray((planes, columns, points), "<f8", packed, start + 8 * count)
    return Block(index, data, traces, residuals)


def _rounded(residuals: Singles) -> bytes:
    """Buckets keep a mean for their sum, or one with few samples would be mostly rounding."""
    if len(residuals) == 4:
        residuals = residuals.copy()
        residuals[2] /= np.maximum(residuals[3], 1)
    counts = residuals.shape[1] if len(residuals) == 4 else 0
    return quantising.pack(residuals.reshape(-1, residuals.shape[-1]), counts)


def _unrounded(packed: memoryview, planes: int, columns: int, points: int) -> Singles:
    residuals = quantising.unpack(packed, planes * columns, points).reshape(planes, columns, -1)
    if planes == 4:
        residuals[2] *= residuals[3]
    return residuals
