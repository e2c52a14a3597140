"""Control limits: how large a score has to be, by what it has done on healthy rows."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled
from models.process import tuning
from models.process.scores import COVARIANCE, HOP, LEVEL, ROUGHNESS, Chart, ChartTable
from models.state import Saved

_SQUARES, _COUNT, _PEAK = range(3)
_EPOCH_ROWS = (2 * HOP, 8192)  # a quarter of the history, within these
_MEMORY_ROWS = 200_000
_AT_REST = 3.0  # a tag rests when its quantisation step is this many standard deviations
_SUSPECT = 0.6  # a slow level above this share of its limit may be the start of a fault
_UNTRIED = 3.0  # times its floor, for a chart with too few healthy scores
_SLOW_SPAN = 256
_BY_CHART = ("_floors", "_memory", "_first", "_open", "_held", "_trusted")


@dataclass(frozen=True)
class SignalTraits:
    """What the limits need to know of each healthy signal."""

    sd: Floats
    slow_sd: Floats  # of its 16-row means
    memory: Floats  # rows over which its departures from the expected value are alike
    resolution: Floats
    weather: Bools  # it moves with the hours and days
    interval: Floats  # rows between the points that the historian stored
    leap: Floats  # for a level that follows the load, the least sudden move that is news; else 0
    loaded: Bools  # the residual of such a level, whose errors come and go with the load
    days_per_row: float


@dataclass
class ControlLimits(Saved, key="process.limits"):
    """Arrays are by chart and signal.

    New scores collect for an epoch and are held for another before they count. A gradual fault
    that surfaces in that time has them discarded, so that it can't widen its own limit.
    """

    charts: tuple[Chart, ...]
    hop: Floats  # the statistics of the scores since the last hop
    rows: int = 0  # of history
    limits: Floats = field(init=False)
    proposals: Floats = field(init=False)  # lower limits, for what the network has to confirm
    ordinary: Floats = field(init=False)  # by signal: how far from normal it often is
    _slow: Floats = field(init=False)  # by signal: the sd of 16-row means, and the memory
    _floors: Floats = field(init=False)
    _first: Floats = field(init=False)  # the first finite limits
    _memory: Floats = field(init=False)  # rows between independent scores
    _open: Floats = field(init=False)
    _held: Floats = field(init=False)
    _trusted: Floats = field(init=False)
    _epoch_rows: int = 0

    @classmethod
    def of(cls, charts: tuple[Chart, ...], signals: int) -> ControlLimits:
        limits = cls(charts, np.zeros((3, len(charts), signals)))
        limits.limits = np.full((len(charts), signals), np.inf)
        return limits

    def calibrate(self, traits: SignalTraits, rows: int) -> None:
        """Set the first limits, from the scores of the baseline that were added."""
        sudden, span = self.table.sudden, self.table.span
        memory = np.where(sudden, 4 * span, np.maximum(span, tuning.WANDER_ROOM * traits.memory))
        self._memory = np.maximum(memory, 2 * traits.interval)
        sd, resolution = traits.sd, traits.resolution
        least = np.repeat([tuning.FLOORS[LEVEL], tuning.RESIDUAL_FLOOR], len(sd) // 2) * sd
        steps = np.where(
            traits.interval > 1, tuning.STORED_STEPS, 1.5 * (resolution > _AT_REST * sd)
        )
        least = np.maximum(least, np.maximum(steps * resolution, 1e-30))
        factor, power = tuning.SUDDEN_FLOOR
        room = 1 + tuning.FEW_SAMPLES * tuning.WANDER_ROOM * traits.memory / rows * (span > 4)
        spreads = np.where(sudden, factor * span**power, 0.0)
        slow = ~sudden | (span * traits.days_per_row > tuning.WEATHER_DAYS / 2)
        spreads = np.maximum(spreads, tuning.SPREADS[LEVEL] * traits.weather * slow)
        least = np.maximum(least, spreads * traits.slow_sd * room * self._crowd)
        self._slow = np.array([traits.slow_sd, traits.memory])
        measure = self.table.measure
        chance = (measure == COVARIANCE) * tuning.CHANCE_M * traits.memory / span
        others = np.maximum(np.array(tuning.FLOORS)[measure], chance)
        self._floors = np.where(measure == LEVEL, least, others)
        self._floors *= np.where(traits.loaded, np.array(tuning.LOAD_FLOORS)[measure], 1)
        self._floors = np.maximum(
            self._floors, np.where(sudden | (traits.leap == 0), traits.leap, np.inf)
        )
        self._trusted, self.rows = self.hop, rows
        self.hop, self._open, self._held = np.zeros((3, *self.hop.shape))
        self._first = np.full_like(self.limits, np.inf)
        self._set_limits()

    def end_hop(self, disturbed: Bools, shifted: Bools, inflation: Floats) -> bool:
        """Go on learning, but not from `disturbed` signals, nor lasting levels from `shifted` ones.

        Gives whether the limits have changed.
        """
        _end_hop(
            self.hop, self._open, self.limits, self.table.lasting, self.table.span,
            self.table.sudden, disturbed, shifted, inflation, self._powers,
        )  # fmt: skip
        self._epoch_rows += HOP
        if self._epoch_rows < min(max(self.rows // 4, _EPOCH_ROWS[0]), _EPOCH_ROWS[1]):
            return False
        keep = np.minimum((_MEMORY_ROWS - self._held[_COUNT]) / (self._trusted[_COUNT] + 1), 1)
        self._trusted[:_PEAK] = self._trusted[:_PEAK] * keep + self._held[:_PEAK]
        # Peaks are rare, so they fade far more slowly than sums.
        self._trusted[_PEAK] = np.maximum(self._trusted[_PEAK] * keep**0.1, self._held[_PEAK])
        self._held, self._open = self._open, np.zeros_like(self._open)
        self.rows, self._epoch_rows = self.rows + self._epoch_rows, 0
        self._set_limits()
        return True

    def keep_levels(self, old: ControlLimits, tags: Bools, widen: Bools) -> None:
        """After a new fit, go on with what `old` has learned of these tags' own levels."""
        signals = np.append(tags, np.zeros_like(tags)) & np.isfinite(old._floors).all(axis=0)
        kept, floors = (
            (self.table.measure == LEVEL) & signals,
            np.where(np.tile(widen, 2), self._floors, 0.0),
        )
        for name in _BY_CHART:
            setattr(self, name, np.where(kept, getattr(old, name), getattr(self, name)))
        self._floors = np.where(kept, np.fmax(self._floors, floors), self._floors)
        self._first = np.maximum(self._first, self._floors)
        self._slow = np.where(
            signals, np.maximum(old._slow, self._slow * np.tile(widen, 2)), self._slow
        )
        self.rows, self._epoch_rows = old.rows, old._epoch_rows
        self._set_limits()

    def widening(self, inflation: Floats) -> Floats:
        """The factors for limits whose signals' errors are so many times their usual size."""
        return inflation ** self._powers[:, None]

    @cached_property
    def _powers(self) -> Ints:
        powers = {LEVEL: 1, ROUGHNESS: 1, COVARIANCE: 2}
        return np.array([powers.get(chart.measure, 0) for chart in self.charts], np.int64)

    def discard(self, signal: int) -> None:
        self._open[..., signal] = self._held[..., signal] = 0

    def _set_limits(self) -> None:
        squares, rows, peak = self._trusted
        measure, crowd = self.table.measure, self._crowd
        spread = np.array(tuning.SPREADS)[measure] * np.sqrt(squares / np.maximum(rows, 1))
        usual = np.maximum(spread, np.array(tuning.PEAKS)[measure] * crowd * peak)
        samples = np.maximum(rows, 1) / self._memory
        limits = np.maximum(usual * (1 + tuning.FEW_SAMPLES * crowd**3 / samples), self._floors)
        limits[(rows < 2 * self.table.span) & (measure == LEVEL) | (rows == 0)] = np.inf
        if all(chart.windowed for chart in self.charts):  # nothing else watches the level
            limits = np.where(
                np.isinf(limits) & (measure == LEVEL), _UNTRIED * self._floors, limits
            )
        self._first = np.where(np.isinf(self._first), limits, self._first)
        self.limits = np.minimum(
            limits, np.where(self.table.lasting, tuning.MOST_GROWTH * self._first, np.inf)
        )
        doubt = np.minimum(
            tuning.ORDINARY_ROOM[0] * self._slow[1] / self.rows, tuning.ORDINARY_ROOM[1]
        )
        self.ordinary = tuning.ORDINARY * self._slow[0] * crowd * (1 + doubt)
        lowest = np.minimum(tuning.PROPOSAL * self.limits, self._first)
        self.proposals = np.minimum(np.maximum(lowest, self._floors), self.limits)

    @property
    def _crowd(self) -> float:
        """The largest of many tags' freaks is larger."""
        return float(max(self.limits.shape[1] / 2 / 8, 1) ** tuning.CROWD)

    @cached_property
    def table(self) -> ChartTable:
        return ChartTable(self.charts)


@compiled
def add_scores(scores: Floats, first: int, every: int, hop: Floats) -> None:
    """Add to a `hop` scores by look, chart and signal, each of which stands for `every` rows."""
    for look in range(len(scores)):
        for chart in range(scores.shape[1]):
            row = scores[look, chart]
            squares, count = hop[_SQUARES, first + chart], hop[_COUNT, first + chart]
            peak = hop[_PEAK, first + chart]
            for j in range(len(row)):
                size = 0.0 if np.isnan(row[j]) else abs(row[j])
                squares[j] += every * size * size
                peak[j] = max(peak[j], size)
            for j in range(len(row)):
                count[j] += 0.0 if np.isnan(row[j]) else every


@compiled
def _end_hop(
    hop: Floats, epoch: Floats, limits: Floats, lasting: Bools, span: Ints, sudden: Bools,
    disturbed: Bools, shifted: Bools, inflation: Floats, powers: Ints,
) -> None:  # fmt: skip
    creeping, beyond, factors = shifted.copy(), disturbed.copy(), np.ones((3, len(inflation)))
    for j in range(len(inflation)):
        factors[1, j], factors[2, j] = inflation[j], inflation[j] ** 2
    for chart in range(hop.shape[1]):
        factor, peak = factors[powers[chart]], hop[_PEAK, chart]
        if lasting[chart, 0] and span[chart, 0] >= _SLOW_SPAN:
            for j in range(len(peak)):
                creeping[j] |= peak[j] / (limits[chart, j] * factor[j]) > _SUSPECT
        for j in range(len(peak) if sudden[chart, 0] else 0):
            beyond[j] |= peak[j] / (limits[chart, j] * factor[j]) > 1
    for chart in range(hop.shape[1]):
        factor, slow = factors[powers[chart]], lasting[chart, 0]
        for j in range(len(factor)):
            taken = not (beyond[j] | creeping[j] & slow)
            squares = hop[_SQUARES, chart, j] / factor[j] ** 2
            highest = hop[_PEAK, chart, j] / factor[j]
            epoch[_SQUARES, chart, j] += squares if taken else 0.0
            epoch[_COUNT, chart, j] += hop[_COUNT, chart, j] if taken else 0.0
            epoch[_PEAK, chart, j] = max(epoch[_PEAK, chart, j], highest if taken else 0.0)
    hop.fill(0.0)
