"""Timed values of many tags, filed on disk so that one tag's can be fetched at a time."""

from __future__ import annotations

import numpy as np

from connectors.files.timeline.spool import DiskArray, ScratchFiles
from connectors.files.times.zones import Times
from connectors.files.values.words import Floats

_BUFFER = 1 << 21
_PER_TAG = 2000  # enough for one read from disk; fewer samples in all are sorted within the cache


class Samples:
    def __init__(self, scratch: ScratchFiles) -> None:
        self._times, self._values = DiskArray(np.int64, scratch), DiskArray(np.float64, scratch)
        self._spans: dict[int, list[tuple[int, int]]] = {}
        self._waiting: list[tuple[Times, Times, Floats]] = []
        self._count = 0

    def add(self, tags: Times, times: Times, values: Floats) -> None:
        self._waiting.append((tags, times, values))
        self._count += len(tags)
        if self._count >= min(_BUFFER, _PER_TAG * len(self._spans)):
            self._flush()

    def replace(self, tag: int, times: Times, values: Floats) -> None:
        self._flush()
        self._spans[tag] = [(self._times.size, self._times.size + len(times))]
        self._times.write(times)
        self._values.write(values)

    def _flush(self) -> None:
        if not self._count:
            return
        tags, times, values = map(np.concatenate, zip(*self._waiting, strict=True))
        self._waiting, self._count = [], 0
        order = np.argsort(tags.astype(np.int16), kind="stable")  # a radix sort, at this width
        counts = np.bincount(tags)
        ends = self._times.size + np.cumsum(counts)
        for tag in np.flatnonzero(counts).tolist():
            self._spans.setdefault(tag, []).append((int(ends[tag] - counts[tag]), int(ends[tag])))
        self._times.write(times.take(order))
        self._values.write(values.take(order))

    def of(self, tag: int) -> tuple[Times, Floats]:
        """A tag's samples in the order in which they were added."""
        self._flush()
        spans = self._spans.get(tag, [])
        return self._times.gather(spans), self._values.gather(spans)

    def times(self, tag: int) -> Times:
        self._flush()
        return self._times.gather(self._spans.get(tag, []))

    def close(self) -> None:
        self._times.close()
        self._values.close()
