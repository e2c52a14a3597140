"""A trend's points made ready to draw: broken at gaps, and with the band in force at each."""

from __future__ import annotations

from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Floats, Ints
from monitor.records.step import Normal
from monitor.store import Trend
from monitor.store.samples import Envelope

_GAP_STEPS = 5
_NO_BAND = (np.nan, np.nan, np.nan)


@dataclass(frozen=True)
class Points:
    """`middles` has each point's time or row, and `gaps` the points that follow a gap.

    The `loose` tags follow the load. While other tags explain one, its level has no band.
    """

    trend: Trend
    normals: Sequence[Normal]
    middles: Ints
    gaps: Ints
    loose: Container[str] = ()

    @classmethod
    def of(cls, trend: Trend, normals: Sequence[Normal], loose: Container[str] = ()) -> Points:
        first, last = trend.rows, trend.last_rows
        if trend.times is not None and trend.last_times is not None:
            first, last = trend.times, trend.last_times
        middles = first + (last - first) // 2
        steps = np.diff(middles)
        gaps = np.flatnonzero(steps > _GAP_STEPS * np.median(steps)) + 1 if len(steps) else steps
        return cls(trend, normals, middles, gaps, loose)

    @property
    def positions(self) -> Ints:
        """The middles, and one more in each gap, where a `broken` series is NaN."""
        return np.insert(self.middles, self.gaps, self.middles[self.gaps - 1] + 1)

    @property
    def rolled_up(self) -> bool:
        return bool((self.trend.rows != self.trend.last_rows).any())

    def broken(self, values: Floats) -> Floats:
        return np.insert(np.where(np.isfinite(values), values, np.nan), self.gaps, np.nan)

    def envelope(self, found: Envelope) -> Envelope:
        return Envelope(*map(self.broken, (found.low, found.mean, found.high)))

    def band(self, tag: str) -> Envelope:
        """A tag's normal band at each of the trend's points; NaN while there was none."""
        loose = tag in self.loose
        known = [
            _NO_BAND if loose and tag in each.residuals else each.bands.get(tag, _NO_BAND)
            for each in self.normals
        ]
        return Envelope(*np.array([_NO_BAND, *known])[self._in_force].T)

    def reach(self, tag: str) -> Floats:
        """How far a healthy tag strays from its expected value; NaN where it has none."""
        known = [each.residuals.get(tag, np.nan) for each in self.normals]
        return np.array([np.nan, *known])[self._in_force]

    def expected(self, tag: str) -> Envelope | None:
        """What other tags say that a tag should read, between the edges of its band."""
        if tag not in self.trend.residuals:
            return None
        with np.errstate(all="ignore"):
            centre = self.trend.tags[tag].mean - self.trend.residuals[tag].mean
            reach = self.reach(tag)
            return Envelope(centre - reach, centre, centre + reach)

    @cached_property
    def _in_force(self) -> Ints:
        return np.searchsorted([each.row for each in self.normals], self.trend.rows, "right")
