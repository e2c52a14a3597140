"""The normal level of each signal, which follows it no faster than it is known to wander."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, compiled
from models.columns import column_mean, column_sd
from models.process import tuning
from models.process.scores import HOP
from models.state import Saved

_PARTS = 6
_SMOOTHING = 8  # the level that is followed averages this part of the history
_LONGEST_SMOOTHING = 4096


@dataclass
class Reference(Saved, key="process.reference"):
    """Arrays are by signal, and paces are per row."""

    level: Floats
    smooth: Floats
    sd: Floats
    pace: Floats
    rows: int  # of history
    vouched: float  # what those are worth in baseline rows

    @classmethod
    def learn(cls, signals: Floats, daily: Floats) -> Reference:
        """Starts at the first healthy row. `daily` is a row's length in days, or 0, by signal."""
        mean, sd = column_mean(signals), column_sd(signals)
        parts = np.array([column_mean(part - mean) for part in np.array_split(signals, _PARTS)])
        slow_share = parts.std(axis=0) / np.where(sd > 0, sd, np.inf)
        wander = np.sqrt((np.diff(parts, axis=0) ** 2).mean(axis=0)) * _PARTS / len(signals)
        pace = tuning.WANDER_PACE * wander * np.interp(slow_share, tuning.WANDERING, (0, 1))
        pace += tuning.DAILY_PACE * daily * sd
        reach = pace * len(signals) / 2
        start = mean + np.clip(parts[0], -reach, reach)
        return cls(start, start.copy(), sd, pace, len(signals), len(signals))

    def follow(self, means: Floats, free: Bools, new_rows: int = HOP) -> None:
        """Take the means of the last hop. Only `free` signals are followed."""
        self.rows += new_rows
        self.vouched += new_rows / tuning.VOUCHED
        span = min(max(self.rows / _SMOOTHING, HOP), _LONGEST_SMOOTHING)
        unseen = tuning.SHORT_PACE / self.vouched**2
        _follow(self.level, self.smooth, means, free, float(span), self.pace, self.sd, unseen)

    def keep_levels(self, old: Reference, tags: int, widen: Bools) -> None:
        """After a new fit, go on with where `old` had the tags' own levels."""
        self.level[:tags], self.smooth[:tags] = old.level[:tags], old.smooth[:tags]
        self.sd[:tags] = np.maximum(old.sd[:tags], self.sd[:tags] * widen)
        self.pace[:tags] = np.maximum(old.pace[:tags], self.pace[:tags] * widen)
        self.rows, self.vouched = old.rows, old.vouched

    def shift(self, signal: int, amount: float) -> None:
        self.level[signal] += amount
        self.smooth[signal] = self.level[signal]


@compiled
def _follow(
    level: Floats, smooth: Floats, means: Floats, free: Bools, span: float, pace: Floats,
    sd: Floats, unseen: float,
) -> None:  # fmt: skip
    for j in range(len(level)):
        if free[j] and np.isfinite(means[j]):
            smooth[j] += (means[j] - smooth[j]) * HOP / span
            reach = HOP * (pace[j] + unseen * sd[j])
            level[j] += min(max(smooth[j] - level[j], -reach), reach)
