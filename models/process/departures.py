"""Departures: the signals that are away from normal, and the level that each is measured from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled
from models.process import tuning
from models.process.confirm import Confirmation
from models.process.expected import ExpectedValues
from models.process.history import History
from models.process.scores import HOP, LEVEL, Chart, ChartTable
from models.state import Saved

_GROWN = 1.25

REVIEW = 8
"""Rows between two looks at the open departures."""

BACK = 0.5
"""The share of its limit within which a signal is back."""


@dataclass(eq=False)
class Departure(Saved, key="process.departure"):
    """One signal away from normal, in one measure.

    It is "proposed" while it waits for the network, "minor" while it is too small to matter, and
    otherwise "major". `size` is a shift, or for a spread twice the standard deviation that it adds.
    """

    number: int
    signal: int
    chart: int  # the first that tripped
    standing: Literal["proposed", "minor", "major", "accepted"]
    onset: int
    found: int
    before: float
    size: float
    limit: float  # that chart's
    ramp: bool
    in_view: bool  # its start was seen
    ratios: Floats  # the highest score of each chart that tripped, as a multiple of its limit
    moved: int  # the onset of its latest move
    last_off: int
    calm_from: int  # the signal held no earlier departure from this row on
    follows: int | None = None  # an earlier departure of its tag that it is a part of
    nested: bool = False  # it began on top of another
    overtaken: int | None = None  # the onset of a separate departure on top of it
    peak: float = 0.0
    usual: float = 0.0  # its mean size while it is away
    after: float = 0.0  # the size of the departure whose aftermath it is
    pause: int = 0  # since its tag's last departure, with that one's length, if it came so soon
    accepted_size: float = 0.0  # of a spread that was taken as normal
    score: float = 0.0  # the peak as a multiple of what it takes to matter
    grew: int | None = None  # when a sudden move last took it further away
    sides: int = 0  # 1 once it has been above normal, 2 below, 3 both
    verdict: Confirmation | None = None
    sizes: list[float] = field(default_factory=list)  # evenly over its life
    sizes_every: int = HOP

    @property
    def abrupt(self) -> bool:
        """A step in level, found within moments of its onset."""
        return self.sides != 3 and not self.ramp and self.found - self.onset < 2 * tuning.TRIAL_ROWS

    def is_growing(self, least: float, pace: float) -> bool:
        """Whether the last quarter of its life added more than noise, and than `pace` per row.

        Growth counts if a life or two more of it would come to the `least` change that matters.
        """
        if len(self.sizes) < 4:
            return len(self.sizes) > 1 and self.sizes[-1] > 1.25 * self.sizes[0]
        *_, earlier, later = np.array_split(np.array(self.sizes), 4)
        bends = np.abs(np.diff(self.sizes, 2))
        noise = 1.5 * np.median(bends) / np.sqrt(len(later))
        floor = max(noise, least / 16, 0.02 * later.mean(), pace * len(later) * self.sizes_every)
        return bool(later.mean() - earlier.mean() > floor)


class Snapshot(NamedTuple):
    """What the earlier stages know on the last row. Matrices are by chart and signal."""

    history: History
    expected: ExpectedValues
    table: ChartTable
    scores: Floats
    limits: Floats
    proposals: Floats
    ordinary: Floats
    min_change: Floats  # by signal
    min_drift: Floats
    network: bool
    augment: bool
    sudden_rows: float  # a change that takes longer is gradual

    @property
    def charts(self) -> tuple[Chart, ...]:
        return self.table.charts

    @property
    def row(self) -> int:
        return self.history.row - 1

    @property
    def proposal(self) -> float:
        """The share of its limit at which a sudden chart is heard."""
        return tuning.PROPOSAL if self.network else 1.0

    def lasting_limits(self, signal: int, longest: int) -> list[float]:
        return [
            limit
            for chart, limit in zip(self.charts, self.limits[:, signal].tolist(), strict=True)
            if chart.measure == LEVEL and not chart.sudden and chart.span <= longest
        ]


@dataclass
class DepartureTracker(Saved, key="process.departures"):
    """After a shift, a signal is measured from its new level: the reference plus its `offset`."""

    offset: Floats
    last_peak: Floats  # by signal, of its latest departure that is over
    last_rows: Ints  # and by tag the first and last row of its latest major one
    paused: Ints  # by chart and signal: the row up to which a chart is not heard
    refused: Ints  # and up to which its proposals aren't
    open: list[Departure] = field(default_factory=list)
    count: int = 0
    restarts: dict[str, float] = field(default_factory=dict)  # signals' new levels, to hand on

    @classmethod
    def of(cls, charts: int, signals: int) -> DepartureTracker:
        return cls(
            np.zeros(signals),
            np.zeros(signals),
            np.zeros((signals // 2, 2), np.int64),
            *np.full((2, charts, signals), -1),
        )

    def marked(self, *standings: str) -> Bools:
        signals = np.zeros(len(self.offset), bool)
        for one in self.open:
            signals[one.signal] |= one.standing in standings
        return signals

    def bounds(self, now: Snapshot) -> Floats:
        """The scores that call for a decision."""
        sudden, measures = now.table.sudden, now.table.measure
        lower = now.proposals if now.network else now.limits
        bounds = _bounds(now.limits, lower, sudden, self.refused, self.paused, now.row)
        for one in self.open:
            _raise_bounds(
                bounds, now.limits, sudden, measures, one.signal, now.charts[one.chart].measure,
                one.standing == "proposed", now.min_change[one.signal], now.min_drift[one.signal],
                tuning.SURE,
            )  # fmt: skip
        return bounds

    def is_growing(self, one: Departure, now: Snapshot) -> bool:
        least = max(now.min_drift[one.signal], now.expected.reference.sd[one.signal])
        if now.charts[one.chart].measure == LEVEL and one.onset >= now.history.oldest:
            # While its start is in view, the last third of its life is set against the one before.
            known = now.history.known(one.signal, one.onset) - one.before
            thirds = np.array_split(known[np.isfinite(known)] * np.sign(one.size), 3)
            if len(thirds[2]) and np.median(thirds[2]) > _GROWN * np.median(thirds[1]) > 0:
                return True
        return one.is_growing(least, now.expected.reference.pace[one.signal])

    def close(self, one: Departure, now: Snapshot) -> None:
        self.open = [other for other in self.open if other is not one]
        if one.standing == "major":
            self.last_rows[one.signal % now.expected.width] = one.onset, one.last_off
        if one.standing != "proposed":
            now.history.calm_from[one.signal] = min(one.last_off + 1, now.row - REVIEW)
        if now.charts[one.chart].measure == LEVEL and one.standing != "proposed":
            self.last_peak[one.signal] = one.peak
            level = now.history.recent(one.signal, 2 * REVIEW)[0]
            self.measure_from(one.signal, level, now)

    def normals(self, one: Departure, now: Snapshot) -> list[float]:
        """The levels that a signal has left: its reference, and those before its departures."""
        below = [
            other.before
            for other in self.open
            if other.signal == one.signal and other.number < one.number
            if now.charts[other.chart].measure == LEVEL
        ]
        return [one.before, now.expected.reference.level[one.signal], *below]

    def measure_from(self, signal: int, level: float, now: Snapshot) -> None:
        if np.isnan(level):
            return
        away = self.latest(signal, LEVEL, now) is not None
        self.offset[signal] = (level - now.expected.reference.level[signal]) * away
        self.restarts[str(signal)] = level

    def latest(self, signal: int, measure: int, now: Snapshot) -> Departure | None:
        ours = (one for one in reversed(self.open) if one.signal == signal)
        return next((one for one in ours if now.charts[one.chart].measure == measure), None)

    def of_tag(self, signal: int, now: Snapshot) -> list[Departure]:
        width = now.expected.width
        return [one for one in self.open if one.signal % width == signal % width]


@compiled
def _bounds(
    limits: Floats, proposals: Floats, sudden: Bools, refused: Ints, paused: Ints, row: int
) -> Floats:
    bounds = np.empty_like(limits)
    for chart in range(len(limits)):
        for j in range(limits.shape[1]):
            proposing = sudden[chart, 0] & (refused[chart, j] <= row)
            bound = proposals[chart, j] if proposing else limits[chart, j]
            bounds[chart, j] = np.inf if paused[chart, j] > row else bound
    return bounds


@compiled
def _raise_bounds(
    bounds: Floats, limits: Floats, sudden: Bools, measures: Ints, signal: int, measure: int,
    proposed: bool, min_change: float, min_drift: float, sure: float,
) -> None:  # fmt: skip
    """In the measure in which a signal is away already, only a further move in level is news."""
    for chart in range(len(bounds)):
        if measures[chart, 0] == measure and bounds[chart, signal] < np.inf:
            least, factor = (min_change, sure) if sudden[chart, 0] else (min_drift, 1.0)
            bound = factor * limits[chart, signal] if proposed else bounds[chart, signal]
            bounds[chart, signal] = max(bound, 0.7 * least) if measure == LEVEL else np.inf
