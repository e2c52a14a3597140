"""Rows in a temporary file, so that memory doesn't grow with the length of the source."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from io import BufferedRandom
from typing import Any

import numpy as np
from numpy.typing import NDArray

from connectors.batch import Batch
from connectors.files.times.zones import Times
from connectors.files.values.words import Floats

BATCH_VALUES = 1 << 19
MAX_BATCH_ROWS = 1 << 16


def batch_rows(width: int) -> int:
    return min(MAX_BATCH_ROWS, max(1, BATCH_VALUES // width))


class ScratchFiles(ExitStack):
    """The temporary files of one table. The system deletes them, even after a crash.

    With `pooled`, all spools share two files, so that a year of daily exports needs few handles.
    Each spool must then be complete before the next is written to.
    """

    def __init__(self, pooled: bool = False) -> None:
        super().__init__()
        self.pooled = pooled
        self._pool: dict[type, BufferedRandom] = {}

    def file(self) -> BufferedRandom:
        return self.enter_context(tempfile.TemporaryFile(prefix="plantwatch-"))

    def shared(self, kind: type) -> BufferedRandom:
        if kind not in self._pool:
            self._pool[kind] = self.file()
        return self._pool[kind]


class DiskArray:
    """A long array of 8-byte numbers on disk."""

    def __init__(
        self, kind: type[np.float64 | np.int64], scratch: ScratchFiles, shared: bool = False
    ) -> None:
        self._kind, self._shared = kind, shared
        self._file = scratch.shared(kind) if shared else scratch.file()
        self._base = self._file.seek(0, 2)
        self.size = 0

    def write(self, numbers: NDArray[Any], at: int | None = None) -> None:
        at = self.size if at is None else at
        self._file.seek(self._base + 8 * at)
        self._file.write(np.ascontiguousarray(numbers, self._kind).data)
        self.size = max(self.size, at + numbers.size)

    def read(self, start: int, stop: int) -> NDArray[Any]:
        return self.gather([(start, min(stop, self.size))])

    def gather(self, spans: Sequence[tuple[int, int]]) -> NDArray[Any]:
        """Several stretches, one after the other."""
        numbers = np.empty(sum(stop - start for start, stop in spans), self._kind)
        free = numbers.data
        for start, stop in spans:
            self._file.seek(self._base + 8 * start)
            if self._file.readinto(free[: stop - start]) != 8 * (stop - start):
                raise OSError("a temporary file is shorter than it was written")
            free = free[stop - start :]
        return numbers

    def close(self) -> None:
        if not self._shared:
            self._file.close()


class Spool:
    """Rows of a fixed width, with or without times."""

    def __init__(self, width: int, timed: bool, scratch: ScratchFiles) -> None:
        self.width, self.rows = width, 0
        self._values = DiskArray(np.float64, scratch, scratch.pooled)
        self.times = DiskArray(np.int64, scratch, scratch.pooled) if timed else None

    def append(self, values: Floats, times: Times | None) -> None:
        if len(values):
            self._values.write(values)
            self.rows += len(values)
            if self.times is not None and times is not None:
                self.times.write(times)

    def spans(self, backward: bool = False) -> list[tuple[int, int]]:
        step = batch_rows(self.width)
        spans = [(start, min(start + step, self.rows)) for start in range(0, self.rows, step)]
        return spans[::-1] if backward else spans

    def values(self, start: int, stop: int) -> Floats:
        return self._values.read(start * self.width, stop * self.width).reshape(-1, self.width)

    def take(self, rows: Times) -> Floats:
        """Rows from anywhere. Those near each other are fetched together."""
        values = np.empty((len(rows), self.width))
        order = np.argsort(rows, kind="stable")
        rising = rows[order]
        apart = np.diff(rising) * self.width > 4096
        cuts = np.flatnonzero(apart | (np.diff(rising // batch_rows(self.width)) > 0)) + 1
        for near in np.split(order, cuts) if len(rows) else ():
            start, stop = int(rows[near[0]]), int(rows[near[-1]]) + 1
            values[near] = self.values(start, stop)[rows[near] - start]
        return values

    def batches(self) -> Iterator[Batch]:
        for start, stop in self.spans():
            times = None if self.times is None else self.times.read(start, stop)
            yield Batch(self.values(start, stop), times)

    def close(self) -> None:
        self._values.close()
        if self.times is not None:
            self.times.close()
