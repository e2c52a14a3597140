"""Stretches of time without rows."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from connectors.batch import GAP_PERIODS
from models.arrays import Ints
from models.state import Saved
from monitor.alarms.finding import Finding
from monitor.alarms.wording import duration_text
from monitor.config.unit import MIN_BASELINE_ROWS

_REMEMBERED = 100
_FEWEST = 3  # gaps, before any is ordinary
_LEAST_SHARE = 0.01  # of the time, that gaps take up where they are ordinary
_FAR_LONGER = 3.0


@dataclass
class GapDetector(Saved, key="Pace"):
    """Follows a source's times. Unless the period is given, the first rows set it."""

    period: int | None = None
    _recent: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def gaps(self, times: Ints, first_row: int) -> list[Finding]:
        """A `data_gap` finding, raised and cleared at once, on each row that ends a gap."""
        joined = np.concatenate([self._recent, times])
        origin, steps = first_row - len(self._recent), np.diff(joined)
        skipped = 0
        if self.period is None:
            if len(joined) < MIN_BASELINE_ROWS:
                self._recent = joined
                return []
            skipped = MIN_BASELINE_ROWS - 1
            self.period = max(int(np.median(steps[:skipped])), 1)
        self._recent = joined[-1:].copy()
        found = skipped + np.flatnonzero(steps[skipped:] > GAP_PERIODS * self.period)
        return [
            _gap(origin + index + 1, int(joined[index]), int(joined[index + 1]), self.period)
            for index in found.tolist()
        ]


@dataclass
class OrdinaryGaps(Saved, key="ordinary_gaps"):
    """Drops the gaps that are a file's habit, as where it has rows only while the machine runs.

    A gap is judged by those before it, less the longest, so that one outage excuses no other.
    """

    _lengths: list[float] = field(default_factory=list)  # in periods
    _runs: list[int] = field(default_factory=list)  # the rows before each
    _row: int = 0  # that ended the last gap
    _waiting: list[Finding] = field(default_factory=list)

    def learn(self, gaps: list[Finding]) -> None:
        for gap in gaps:
            run, self._row = max(gap.raised_row - self._row, 0), gap.raised_row
            self._lengths = [*self._lengths, gap.score * GAP_PERIODS][-_REMEMBERED:]
            self._runs = [*self._runs, run][-_REMEMBERED:]

    def restart(self) -> None:
        """The next gaps are of another source, whose rows count from 0."""
        self._row = 0

    def unusual(self, gaps: list[Finding], first_watched_row: int | None) -> list[Finding]:
        """Gaps within the baseline wait for its end, and are then judged by one another."""
        early = [
            gap for gap in gaps if first_watched_row is None or gap.raised_row < first_watched_row
        ]
        self.learn(early)
        self._waiting += early
        if first_watched_row is None:
            return []
        found, self._waiting = [gap for gap in self._waiting if not self._covers(gap)], []
        for gap in gaps[len(early) :]:
            if not self._covers(gap):
                found.append(gap)
            self.learn([gap])
        return found

    def _covers(self, gap: Finding) -> bool:
        usual = sorted(self._lengths)[:-1]
        rows = sum(self._runs) + max(gap.raised_row - self._row, 0)
        common = len(self._lengths) >= _FEWEST and sum(usual) >= _LEAST_SHARE * (sum(usual) + rows)
        return common and gap.score * GAP_PERIODS <= _FAR_LONGER * usual[-1]


def _gap(row: int, start: int, end: int, period: int) -> Finding:
    periods = (end - start) / period
    return Finding(
        key=f"data_gap-{row}",
        kind="data_gap",
        change="gap",
        severity="low",
        score=periods / GAP_PERIODS,
        tags=(),
        detectors=(),
        message=f"No data for {duration_text(end - start)}, about {periods - 1:,.0f} rows",
        raised_row=row,
        onset_row=row,
        cleared_row=row,
        cleared_by="return",
        raised_at=end,
        onset_at=start + period,
        cleared_at=end,
    )
