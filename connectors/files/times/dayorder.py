"""Whether 04/03/2024 is in March or April, decided from the whole file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

import numpy as np

from connectors.errors import InputError
from connectors.files.account import Choice, Log, RereadError
from connectors.files.times.patterns import YEAR_FIRST, format_flag
from connectors.files.times.zones import DAY, HOUR, Times
from connectors.wording import quoted

Cell = tuple[int, str]
"""A line, and a cell of it."""


class AmbiguousDatesError(InputError):
    """Nothing in this file tells day from month, though a file merged with it may."""


@dataclass
class DayOrder:
    """Reads day first until the file shows otherwise. It outlives a pass over the file."""

    given: bool | None
    log: Log
    day_first: bool = True
    reason: str = ""
    choice: Choice | None = None  # once finished, unless it makes no difference
    _example: Cell | None = None
    _fullest: str = ""  # some exports leave the time of day off at midnight
    _dotted: bool = True
    _short_year: bool = False
    _assumed: bool = False
    _clocks: dict[tuple[int, int, int], tuple[int, int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.given is not None:
            self.day_first = self.given

    def see(
        self,
        fields: dict[str, Times],
        clock: Times,
        mark: str,
        short_year: bool,
        cell: Callable[[int], Cell],
    ) -> None:
        """Weigh the evidence of some dates of one form."""
        first, other = fields["first"], fields["other"]
        self._example = self._example or cell(0)
        self._fullest = max(self._fullest, cell(0)[1], key=len)
        self._dotted &= mark == "."
        self._short_year |= short_year
        for day_first, day, month in ((True, first, other), (False, other, first)):
            proofs = np.flatnonzero((day > 12) & (day <= 31) & (month >= 1) & (month <= 12))
            if len(proofs):
                self._prove(day_first, cell(int(proofs[0])))
        dates = fields["year"] * 10_000 + first * 100 + other
        order = np.argsort(dates, kind="stable")
        days, starts = np.unique(dates[order], return_index=True)
        early, late = (end.reduceat(clock[order], starts) for end in (np.minimum, np.maximum))
        for number, low, high in zip(days.tolist(), early.tolist(), late.tolist(), strict=True):
            key = number // 10_000, number // 100 % 100, number % 100
            before = self._clocks.get(key, (low, high))
            self._clocks[key] = min(low, before[0]), max(high, before[1])

    def _prove(self, day_first: bool, cell: Cell) -> None:
        line, text = cell[0], quoted(cell[1])
        if day_first == self.day_first:
            self.reason = self.reason or f"{text} at {self.log.place} {line}"
        elif self.given is not None:
            flag = "--day-first" if self.given else "--month-first"
            raise self.log.error(f"{text} can't be read with {flag}; leave the flag out", line)
        elif self.reason:
            raise self.log.error(
                f"{text} has day and month the other way round from {self.reason}; "
                "export the file again with one date format",
                line,
            )
        else:
            self.day_first, self.reason = day_first, f"{text} at {self.log.place} {line}"
            raise RereadError

    def finish(self) -> None:
        if self._example is None:
            return
        line, text = self._example[0], quoted(self._example[1])
        if self._short_year and self._starts_with_year():
            flag = format_flag([self._fullest], [YEAR_FIRST])
            raise self.log.error(f"{text} may start with the year; if so, give {flag}", line)
        if self.given is None and not self.reason:
            self._settle(line, text)
        order = "day first" if self.day_first else "month first"
        if any(first != other for _, first, other in self._clocks):
            self.choice = Choice(f"--{order.replace(' ', '-')}", not self._assumed)
        why = "as given" if self.given is not None else f"shown by {self.reason}"
        self.log.decide("Dates", f"{order}, {why}", "--day-first, --month-first")

    def _starts_with_year(self) -> bool:
        """Whether the dates lie far closer together if 24-03-14 is in 2024."""
        try:
            days = [date(2000 + first, other, year % 100) for year, first, other in self._clocks]
        except ValueError:
            return False
        years = [year for year, _, _ in self._clocks]
        return 10 * (max(days) - min(days)).days < 365 * (max(years) - min(years))

    def _settle(self, line: int, text: str) -> None:
        if all(first == other for _, first, other in self._clocks):
            self.reason = "day and month being equal throughout"
            return
        by_day, by_month = self._runs_on(True), self._runs_on(False)
        if by_day != by_month:
            self.day_first, self.reason = by_day, "the rows running on through midnight"
        elif self._dotted:  # no country puts the month first between points
            self.reason, self._assumed = f"the points in {text}", True
            self.log.note(
                f"Read dates such as {text} day first, as dates with points are written; "
                "--month-first says otherwise."
            )
        else:
            raise AmbiguousDatesError(
                *self.log.error(
                    f"{text} could be day first or month first, and no date in the file settles "
                    "it; give --day-first or --month-first",
                    line,
                ).args
            )
        if not self.day_first:
            raise RereadError

    def _runs_on(self, day_first: bool) -> bool:
        """Whether, read this way, each day's rows are followed within hours by the next day's."""
        try:
            days = sorted(
                (
                    date(year, *((other, first) if day_first else (first, other))).toordinal(),
                    *clocks,
                )
                for (year, first, other), clocks in self._clocks.items()
            )
        except ValueError:
            return False
        pauses = [(b[0] - a[0]) * DAY + b[1] - a[2] for a, b in pairwise(days)]
        return bool(pauses) and max(pauses) <= 12 * HOUR
