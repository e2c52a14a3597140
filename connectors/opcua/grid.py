"""Hold reports on change onto a unit's period."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from connectors.opcua.feed import Counts

_NEVER = -(2**63)
_STRIKES = 3  # so many old timestamps in a row mean that the source's clock was set back


class Grid:
    """Row r holds each tag's last value up to the time `r * period + edge`.

    A sparse tag has a value only in the row in which it was reported.
    """

    def __init__(self, sparse: Sequence[bool], period: int, edge: int, counts: Counts) -> None:
        self._sparse, self._period, self._edge, self._counts = sparse, period, edge, counts
        self._open: dict[int, dict[int, tuple[int, float]]] = {}
        self._held = [math.nan] * len(sparse)
        self._strikes = [0] * len(sparse)
        self.latest: list[tuple[int, float] | None] = [None] * len(sparse)
        self.in_force: list[tuple[int, float] | None] = [None] * len(sparse)
        self._next = _NEVER

    def put(self, column: int, time: int, value: float) -> None:
        """Take a report. NaN ends the holding of the value before it."""
        report, latest = (time, value), self.latest[column]
        row = -((self._edge - time) // self._period)
        # A sparse tag's first report is usually the result that was there already.
        if self._sparse[column] and (math.isnan(value) or (latest is None and row < self._next)):
            self.latest[column] = report
            return
        if latest is not None and (time <= latest[0] or row < self._next):
            self._put_irregular(column, row, report, latest)
            return
        self.latest[column] = report
        self._strikes[column] = 0
        self._open.setdefault(max(row, self._next), {})[column] = report

    def _put_irregular(
        self, column: int, row: int, report: tuple[int, float], latest: tuple[int, float]
    ) -> None:
        time, value = report
        target = max(row, self._next)
        rival = self._open.get(target, {}).get(column) or self.in_force[column]
        if report in (latest, rival):
            self._counts.repeated += 1
            return
        # A change of quality often keeps the timestamp of an older value, and a lab result is
        # dated by its sample. Both are news all the same.
        if time >= latest[0] or math.isnan(value) or math.isnan(latest[1]) or self._sparse[column]:
            self._supersede(column, target, report)
        elif rival is None or time > rival[0]:
            self._open.setdefault(target, {})[column] = report
        elif row >= self._next:
            return  # its row has a newer value
        elif self._strikes[column] + 1 >= _STRIKES:
            self._supersede(column, target, report)
        else:
            self._strikes[column] += 1
            self._counts.dropped += 1
            return
        # No wait would have been long enough for a value that bears the time of the one before.
        self._counts.late += row < self._next and not math.isnan(value) and time != latest[0]

    def _supersede(self, column: int, row: int, report: tuple[int, float]) -> None:
        waiting = [key for key, reports in self._open.items() if column in reports]
        if self._sparse[column]:
            while row in waiting:
                row += 1
        else:
            row = max([row, *waiting])
        self._open.setdefault(row, {})[column] = report
        self.latest[column] = report
        self._strikes[column] = 0

    def forget(self, column: int) -> None:
        """The tag's node is gone. Its next report is a first one."""
        self._supersede(column, self._next, (_NEVER, math.nan))
        self.latest[column] = None

    def close(self, rows: Sequence[int]) -> NDArray[np.float64]:
        """The values of some rising rows. Rows that are passed over only update what is held."""
        values = np.empty((len(rows), len(self._held)))
        due = sorted((key for key in self._open if key <= rows[-1]), reverse=True)
        held, sparse, in_force = self._held, self._sparse, self.in_force
        for place, row in enumerate(rows):
            results = []
            while due and due[-1] <= row:
                key = due.pop()
                for column, report in self._open.pop(key).items():
                    in_force[column] = report
                    if not sparse[column]:
                        held[column] = report[1]
                    elif key == row:
                        results.append((column, report[1]))
            values[place] = held
            for column, value in results:
                values[place, column] = value
        self._next = rows[-1] + 1
        return values
