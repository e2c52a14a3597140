"""Turns counters into rates, and takes the wrap out of angles."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints, compiled, contiguous
from models.columns import column_mean
from models.roles import FULL_TURN, Role, is_angle, is_counter, is_reset
from models.state import Saved

_is_reset = compiled(is_reset)


@dataclass
class Conversion(Saved, key="process.conversion"):
    """A rate is per row. An angle lies within half a turn of its usual direction."""

    counters: Ints
    angles: Ints
    directions: Floats
    last: Floats  # each counter's reading on the row before

    @classmethod
    def learn(cls, baseline: Floats, roles: Sequence[Role | None]) -> Conversion:
        """A role of None is guessed."""
        guessed = [
            role or ("counter" if is_counter(column) else "angle" if is_angle(column) else "")
            for role, column in zip(roles, baseline.T, strict=True)
        ]
        counters, angles = (np.flatnonzero(np.equal(guessed, one)) for one in ("counter", "angle"))
        radians = np.radians(baseline[:, angles])
        directions = np.degrees(np.arctan2(*map(column_mean, (np.sin(radians), np.cos(radians)))))
        return cls(counters, angles, directions, np.full(len(counters), np.nan))

    def apply(self, values: Floats) -> Floats:
        """The next rows. A rate is missing at a reset, and after a missing reading."""
        if not len(values) or not len(self.counters) + len(self.angles):
            return values
        return _converted(
            contiguous(values), self.counters, self.last, self.angles, self.directions
        )

    def resume(self) -> None:
        """What was counted during a gap belongs to no row."""
        self.last = np.full(len(self.counters), np.nan)


@compiled
def _converted(
    values: Floats, counters: Ints, last: Floats, angles: Ints, directions: Floats
) -> Floats:
    converted = values.copy()
    for t in range(len(values)):
        for index, tag in enumerate(counters):
            before, count = last[index], values[t, tag]
            converted[t, tag] = np.nan if _is_reset(before, count) else count - before
            last[index] = count
        for index, tag in enumerate(angles):
            turned = values[t, tag] - directions[index] + FULL_TURN / 2
            converted[t, tag] = directions[index] + turned % FULL_TURN - FULL_TURN / 2
    return converted
