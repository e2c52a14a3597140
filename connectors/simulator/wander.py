"""The slow moves of a healthy tag."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from connectors.errors import InputError

_WALK_ROWS = 1000


@dataclass(frozen=True)
class Wander:
    """Sizes are in the tag's healthy standard deviations.

    `season` is the amplitude of a sine wave of `season_rows`, which starts at the tag's mean.
    `walk` is how far a random walk usually gets in 1,000 rows.
    """

    season: float = 0.0
    walk: float = 0.0
    season_rows: float = 100_000.0

    def __post_init__(self) -> None:
        if not self.season_rows > 0:
            raise InputError("wander: season_rows must be above 0")


class Wandering:
    """One tag's wander, for one stretch of rows after another."""

    def __init__(self, wander: Wander, random: np.random.Generator) -> None:
        self._wander, self._random, self._reached = wander, random, 0.0

    def offsets(self, at: NDArray[np.int64]) -> NDArray[np.float64]:
        steps = self._random.standard_normal(len(at)) * self._wander.walk / np.sqrt(_WALK_ROWS)
        steps[0] += self._reached
        walk = np.cumsum(steps)
        self._reached = walk[-1]
        return walk + self._wander.season * np.sin(2 * np.pi * at / self._wander.season_rows)
