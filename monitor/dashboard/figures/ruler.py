"""The horizontal axis of a timeline: wall-clock times in one zone, or rows."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from connectors.batch import SECOND
from connectors.zones import zone
from monitor.alarms.times import to_datetime, to_nanoseconds
from monitor.dashboard.clock import UNKNOWN_ZONE, zone_name
from monitor.dashboard.figures.style import Json, axis
from monitor.store import Window

MILLISECOND = SECOND // 1000
_SHORT = 14 * 86_400 * SECOND  # in a longer window, a repeated hour is a few pixels wide
_KNOTS = 100


@dataclass(frozen=True)
class Ruler:
    """From `start` to `end`, both included: nanoseconds if `timed`, and otherwise rows."""

    start: int
    end: int
    timed: bool
    timezone: str | None = None

    @classmethod
    def over(cls, start: int, end: int, timed: bool, timezone: str | None) -> Ruler:
        """A short window in which the clocks change keeps one offset, so time never folds."""
        end = max(end, start + (MILLISECOND if timed else 1))
        if timed and timezone and end - start < _SHORT:
            first, last = (f"{to_datetime(time, timezone):%z}" for time in (start, end))
            if first != last:
                timezone = last
        return cls(start, end, timed, timezone)

    @property
    def window(self) -> Window:
        return Window(self.start, self.end + 1, "time" if self.timed else "row")

    @property
    def name(self) -> str:
        """What the ticks are in."""
        if not self.timed:
            return "row"
        ends = [to_datetime(time, self.timezone) for time in (self.start, self.end)]
        names = [zone_name(moment) for moment in ends if moment]
        return names[0] if len(set(names)) == 1 else self.timezone or UNKNOWN_ZONE

    def position(self, moment: datetime | None, row: int) -> int:
        return to_nanoseconds(moment) if self.timed and moment else row

    def place(self, positions: ArrayLike) -> list[Any]:
        """Plotly's coordinates. Times go as text, as it would shift numbers by the local zone."""
        values = np.asarray(positions, np.int64)
        if not self.timed:
            return list(values.tolist())
        wall = (values + self._offsets(values)).astype("datetime64[ns]")
        return list(np.datetime_as_string(wall, unit="ms").tolist())

    def axis(self, **more: Any) -> Json:
        kind = (
            {"type": "date", "hoverformat": f"%Y-%m-%d %H:%M:%S {self.name}"}
            if self.timed
            else {"type": "linear", "tickformat": ",d", "hoverformat": ",d"}
        )
        return axis(range=self.place([self.start, self.end]), fixedrange=False, **kind, **more)

    def knots(self) -> list[list[int]]:
        """Pairs of a coordinate and its zone's offset in milliseconds, to undo `place`."""
        if not self.timed:
            return []
        step = (self.end - self.start) // _KNOTS
        times = np.array([self.start + step * index for index in range(_KNOTS + 1)])
        offsets = self._offsets(times)
        changes = np.r_[True, np.diff(offsets) != 0]
        return list((np.column_stack([times + offsets, offsets])[changes] // MILLISECOND).tolist())

    def _offsets(self, times: NDArray[np.int64]) -> NDArray[np.int64]:
        if self.timezone in (None, "UTC"):
            return np.zeros_like(times)
        local = pd.to_datetime(times, unit="ns", utc=True).tz_convert(zone(self.timezone))
        return local.tz_localize(None).to_numpy().astype(np.int64) - times
