"""Which rows `baseline_periods` and `baseline_except` choose."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from connectors.batch import Batch
from connectors.errors import InputError
from connectors.zones import zone
from models.arrays import Bools, Floats, Ints
from models.state import Saved
from monitor.alarms.times import to_nanoseconds
from monitor.alarms.wording import list_text
from monitor.config.periods import PeriodBound, as_time, period_text
from monitor.config.unit import MIN_BASELINE_ROWS, UnitSettings


@dataclass(frozen=True)
class Interval(Saved, key="stretch"):
    """From `first` to `last`, both included: nanoseconds if it is `timed`, or else rows."""

    key: str
    text: str
    first: int
    last: int
    timed: bool

    @classmethod
    def of(
        cls, key: str, period: tuple[PeriodBound, PeriodBound], timezone: str | None
    ) -> Interval:
        first, last = (_tick(key, one, timezone, last=bool(at)) for at, one in enumerate(period))
        return cls(key, period_text(period), first, last, not isinstance(period[0], int))

    def ticks(self, batch: Batch, first_row: int) -> Ints:
        if not self.timed:
            return first_row + np.arange(len(batch))
        if batch.times is None:
            raise InputError(f"{self.key}: the data has no times; give the rows' numbers")
        return batch.times

    def holds(self, batch: Batch, first_row: int) -> Bools:
        ticks = self.ticks(batch, first_row)
        return (ticks >= self.first) & (ticks <= self.last)

    def share_before(self, batch: Batch, first_row: int) -> float:
        """How much of it lies before the last of these rows."""
        gone = int(self.ticks(batch, first_row)[-1]) - self.first
        return min(max(gone / (self.last - self.first + 1), 0.0), 1.0)


@dataclass
class BaselineDates(Saved, key="baseline_dates"):
    """Follows one source's rows. Without `periods`, all are chosen that are not `left_out`."""

    periods: tuple[Interval, ...] = ()
    left_out: tuple[Interval, ...] = ()
    passed: float = 0.0  # the share of the periods that the rows have come through
    _reached: list[str] = field(default_factory=list)  # the periods that gave a row
    _inside: bool = False  # whether every row since the last one taken was chosen
    _begun: bool = False

    @classmethod
    def of(cls, settings: UnitSettings, timezone: str | None) -> BaselineDates:
        """A time without an offset is in the data's `timezone`."""
        periods, left_out = (
            tuple(Interval.of(key, period, timezone) for period in getattr(settings, key))
            for key in ("baseline_periods", "baseline_except")
        )
        return cls(periods, left_out)

    def take(self, batch: Batch, first_row: int, usable: Bools) -> tuple[Ints, Floats]:
        """The places and values of the usable rows that are chosen.

        Where two stretches are joined, a row is blanked. Otherwise all that a counter counted
        between them would look like one row's work.
        """
        chosen = np.full(len(batch), not self.periods)
        kept = np.ones(len(batch), bool)
        for one in self.left_out:
            kept &= ~one.holds(batch, first_row)
        for one in self.periods:
            chosen |= (held := one.holds(batch, first_row))
            if (held & kept & usable).any() and one.text not in self._reached:
                self._reached.append(one.text)
        chosen &= kept
        places = np.flatnonzero(chosen & usable)
        values = batch.values[places]
        skipped = np.cumsum(~chosen)
        joins = np.diff(skipped[places], prepend=0 if self._inside else -1) > 0
        joins[:1] &= self._begun
        values[joins] = np.nan
        if len(places):
            self._begun, self._inside = True, bool(chosen[places[-1] :].all())
        else:
            self._inside &= bool(chosen.all())
        if self.periods:
            shares = [one.share_before(batch, first_row) for one in self.periods]
            self.passed = min(float(np.mean(shares)), 0.999)
        return places, values

    def rows_until_over(self, batch: Batch, first_row: int) -> int:
        """How many of these rows come before the end of the last period."""
        return max(int((one.ticks(batch, first_row) <= one.last).sum()) for one in self.periods)

    def check(self, rows: int) -> None:
        if self.periods and rows < MIN_BASELINE_ROWS:
            raise InputError(
                f"the baseline has {rows} usable rows in {self.text}, and needs at least "
                f"{MIN_BASELINE_ROWS}; check the dates against the data's"
            )

    @property
    def warnings(self) -> list[str]:
        return [
            f"The baseline period {one.text} has no usable row."
            for one in self.periods
            if one.text not in self._reached
        ]

    @property
    def text(self) -> str:
        return list_text([one.text for one in self.periods])


def _tick(key: str, moment: PeriodBound, timezone: str | None, *, last: bool) -> int:
    if isinstance(moment, int):
        return moment
    time = as_time(moment, last=last)
    if time.tzinfo and not timezone:
        raise InputError(
            f"{key}: {time} has an offset, but the data's zone is unknown; give --timezone"
        )
    if timezone and not time.tzinfo:
        time = time.replace(tzinfo=zone(timezone))
    return to_nanoseconds(time)
