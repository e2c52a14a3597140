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


@dataclass
class Pace(Saved, key="Pace"):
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
