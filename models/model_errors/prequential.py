"""Prequential error (Gama, Sebastião and Rodrigues 2013): the mean loss on rows not yet learned."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from models.arrays import Floats, compiled, contiguous
from models.state import Saved


@dataclass
class Prequential(Saved, key="Prequential"):
    """The mean of the last `window` losses or, with no window, of all under a `fading` factor.

    >>> Prequential(window=2).update(np.array([1.0, 0.0, np.nan, 0.0])).tolist()
    [1.0, 0.5, nan, 0.0]
    """

    fading: float = 0.99
    window: int | None = None
    ring: Floats = field(init=False)
    state: Floats = field(default_factory=lambda: np.zeros(2))

    def __post_init__(self) -> None:
        self.ring = np.zeros(self.window or 0)

    def update(self, losses: Floats) -> Floats:
        """The error after each row. It is NaN on a row with no loss."""
        losses = contiguous(losses)
        return _run(losses, self.ring, self.state, float(self.fading))


@compiled
def _run(losses: Floats, ring: Floats, state: Floats, fading: float) -> Floats:
    errors = np.full(len(losses), np.nan)
    total, count = state
    for row, loss in enumerate(losses):
        if not math.isfinite(loss):
            continue
        if len(ring):
            slot = int(count) % len(ring)
            leaving, ring[slot] = ring[slot], loss
            total += loss - leaving
            # A running sum keeps the rounding error of a huge loss after it has left.
            if slot == 0 or leaving > 1e6 * abs(total):
                total = ring.sum()
            count += 1
            errors[row] = total / min(count, len(ring))
        else:
            total, count = fading * total + loss, fading * count + 1
            errors[row] = total / count
    state[:] = total, count
    return errors
