"""A historian that stores a few of a tag's points, and fills in the rows between them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from connectors.errors import InputError

_Floats = NDArray[np.float64]

_MOST_ROWS = 100_000
_DECIMALS = 6


@dataclass(frozen=True)
class Historian:
    """Stores a point every `rows`, and sooner if a row would be more than `deviation` off.

    `deviation` is in the tag's healthy standard deviations. The rows between two points lie on a
    straight line, as with swinging door compression. With `hold` they repeat the earlier point, as
    with a deadband. Missing rows stay missing.
    """

    rows: int = 30
    deviation: float = math.inf
    hold: bool = False

    def __post_init__(self) -> None:
        if not (1 <= self.rows <= _MOST_ROWS and self.deviation >= 0):
            raise InputError(
                f"a historian stores a point every 1 to {_MOST_ROWS:,} rows, "
                "with a deviation of 0 or more"
            )


class Archive:
    """One tag in a historian. It has to see `lead` rows beyond those that it gives."""

    def __init__(self, historian: Historian, sd: float) -> None:
        self.lead = 0 if historian.hold else historian.rows
        self._historian, self._band = historian, historian.deviation * sd
        self._filled = np.empty(0)  # the rest of the latest line
        self._held, self._due = math.nan, 0

    def read(self, measured: _Floats, first: int, rows: int) -> _Floats:
        """The next `rows`, which begin on row `first`, as `measured` does."""
        if self._historian.hold:
            return self._hold(measured[:rows], first)
        parts, done = [self._filled], len(self._filled)
        while done < rows:
            parts.append(self._line(measured[done : done + self.lead + 1]))
            done += len(parts[-1])
        filled = np.concatenate(parts)
        self._filled = filled[rows:]
        return filled[:rows]

    def _line(self, values: _Floats) -> _Floats:
        """The rows from a stored point, which is the first value, until the next one."""
        rises, rows = values[1:] - values[0], np.arange(1, len(values))
        low = np.maximum.accumulate((rises - self._band) / rows)
        high = np.minimum.accumulate((rises + self._band) / rows)
        fits = (low <= rises / rows) & (rises / rows <= high)
        length = len(fits) if fits.all() else int(fits.argmin())
        if not length:
            return values[:1]
        return np.round(values[0] + rises[length - 1] * np.arange(length) / length, _DECIMALS)

    def _hold(self, values: _Floats, first: int) -> _Floats:
        held = np.empty(len(values))
        for index, value in enumerate(values.tolist()):
            if first + index >= self._due or not abs(value - self._held) <= self._band:
                self._held, self._due = value, first + index + self._historian.rows
            held[index] = self._held
        return held
