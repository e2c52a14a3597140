"""A bounded memory of a stream."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from models.arrays import Floats
from models.state import Saved


@dataclass
class Ring(Saved, key="Ring"):
    """The latest entries of a stream, addressed by their place in it. `count` is its length."""

    slots: NDArray[Any]
    count: int = 0

    @property
    def oldest(self) -> int:
        return max(0, self.count - len(self.slots))

    def extend(self, entries: NDArray[Any]) -> None:
        size = len(self.slots)
        self.count += len(entries)
        entries = entries[-size:]
        head = (self.count - len(entries)) % size
        fitting = min(len(entries), size - head)
        self.slots[head : head + fitting] = entries[:fitting]
        if fitting < len(entries):
            self.slots[: len(entries) - fitting] = entries[fitting:]

    def rewrite(self, entries: NDArray[Any]) -> None:
        """Replace the latest entries."""
        self.count -= len(entries)
        self.extend(entries)

    def last(self, count: int) -> Floats:
        """Up to `count` entries, oldest first, in double precision."""
        return self.since(self.count - count).astype(np.float64, copy=False)

    def since(self, start: int, stop: int | None = None) -> NDArray[Any]:
        """The entries from `start` on, as far as they are still held."""
        start = max(start, self.oldest)
        head, count = (
            start % len(self.slots),
            max((self.count if stop is None else stop) - start, 0),
        )
        wrapped = max(head + count - len(self.slots), 0)
        return np.concatenate((self.slots[head : head + count], self.slots[:wrapped]))
