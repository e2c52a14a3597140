"""Filters each signal at ten scales, so a large fault shows in a few rows and a small one later."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled
from models.columns import column_mean
from models.plant.limits import FAST, SCALES, LimitRule
from models.plant.signals import RESIDUAL_ROUGHNESS, ROUGHNESS, Signals
from models.plant.tally import OPEN, TRUSTED, Tally
from models.state import Saved

STRIDE = 8
"""The slow scales advance on the mean of this many rows."""
SETTLED = 3
"""The shortest scale at which a level is steady enough to judge by."""

_GAINS = np.where(np.arange(len(SCALES)) < FAST, 2 / (SCALES + 1), 2 / (SCALES / STRIDE + 1))
_CALM_SCALE = 5


@dataclass
class FilterBank(Saved, key="FilterBank"):
    """A response is an exponential average's distance from the signal's reference level."""

    kinds: Ints
    two_sided: Bools  # roughness counts only when it rises
    rule: LimitRule
    reference: Floats
    filters: Floats  # by scale and signal, as are the next three
    limits: Floats = field(init=False)
    sudden: Floats = field(init=False)
    spread: Floats = field(init=False)
    tally: Tally = field(init=False)  # of squared responses
    calm_row: Ints = field(init=False)  # when each signal was last within its spread
    _gain: Floats = field(init=False)  # of the reference
    _sums: Floats = field(init=False)

    @classmethod
    def learn(cls, signals: Signals, healthy: Floats) -> FilterBank:
        rows, width = healthy.shape
        centre = column_mean(healthy)
        rough = np.isin(signals.kinds, (ROUGHNESS, RESIDUAL_ROUGHNESS))
        reference = np.where(rough, np.maximum(centre, 1.0), centre)
        filters = np.tile(centre, (len(SCALES), 1))
        bank = cls(signals.kinds, ~rough, LimitRule.learn(signals, rows), reference, filters)
        bank.tally, bank.calm_row = Tally.of(len(SCALES), width), np.zeros(width, np.int64)
        bank._sums, bank.spread = np.zeros((2, width)), np.zeros_like(filters)
        bank._anchor(np.full(width, float(rows)))
        bank.run(healthy, -rows, np.full_like(filters, np.inf), np.ones(width, bool))
        bank.tally.end_epoch()
        bank.end_epoch(1.0)
        return bank

    @property
    def responses(self) -> Floats:
        """By scale and signal."""
        distance = self.filters - self.reference
        return np.where(self.two_sided, np.abs(distance), np.maximum(distance, 0))

    @property
    def currency(self) -> Floats:
        """The share of each response that one eight times as fast still bears out, up to 1."""
        distance = self.filters - self.reference
        faster = distance[np.maximum(np.arange(len(SCALES)) - 3, SETTLED + 1)]
        shares = np.clip(2 * faster * distance / np.maximum(distance**2, 1e-12), 0, 1)
        shares[: SETTLED + 2] = 1
        return shares

    def end_epoch(self, keep: float) -> None:
        """Set the limits anew. See `Tally.end_epoch`."""
        self.tally.end_epoch(keep)
        rows = np.maximum(self.tally.count[TRUSTED] * STRIDE, 1)
        found = self.rule.calibrate(self.tally.mean, self.tally.peak[TRUSTED], rows)
        self.spread, self.limits, self.sudden = found.spread, found.limits, found.sudden
        self._anchor(rows)

    def run(self, signals: Floats, first_row: int, bounds: Floats, free: Bools) -> tuple[int, bool]:
        """Take rows up to the first with a response above `bounds`: how many, and whether one was.

        The reference follows only the `free` signals.
        """
        return _run(
            signals, first_row, self.filters, self.reference, self._gain * free,
            self.two_sided, bounds, self.spread[_CALM_SCALE], self.calm_row, self._sums,
            self.tally.total[OPEN], self.tally.peak[OPEN], self.tally.count[OPEN],
        )  # fmt: skip

    def forget(self, signals: Bools) -> None:
        """Empty the slow filters, which would go on showing an event that is over."""
        self.filters[FAST:, signals] = self.reference[signals]

    def recentre(self, signals: Bools, shifts: Floats) -> None:
        """Move some signals' reference, and start their filters from there."""
        self.reference[signals] += shifts[signals]
        self.filters[:, signals] = self.reference[signals]

    def _anchor(self, rows: Floats) -> None:
        self._gain = np.where(self.kinds >= ROUGHNESS, 0.0, STRIDE / self.rule.anchor_rows(rows))


@compiled
def _run(
    signals: Floats, first_row: int, filters: Floats, reference: Floats, gain: Floats,
    two_sided: Bools, bounds: Floats, calm: Floats, calm_row: Ints, sums: Floats,
    total: Floats, peak: Floats, count: Floats,
) -> tuple[int, bool]:  # fmt: skip
    # A loop over signals vectorises only while it touches few arrays, hence the several loops.
    width = len(reference)
    means = np.empty(width)
    for t in range(len(signals)):
        hits = 0
        for j in range(width):
            value, centre, both = signals[t, j], reference[j], two_sided[j]
            for scale in range(FAST):
                filters[scale, j], peak[scale, j], response = _advance(
                    scale, value, filters[scale, j], peak[scale, j], centre, both
                )
                hits += response > bounds[scale, j]
        for j in range(width):
            known = not np.isnan(signals[t, j])
            sums[0, j] += signals[t, j] if known else 0.0
            sums[1, j] += 1.0 if known else 0.0
        if (first_row + t + 1) % STRIDE == 0:
            for j in range(width):
                means[j] = sums[0, j] / sums[1, j]
                sums[0, j] = sums[1, j] = 0.0
            for scale in range(FAST, len(SCALES)):
                for j in range(width):
                    filters[scale, j], peak[scale, j], response = _advance(
                        scale, means[j], filters[scale, j], peak[scale, j], reference[j],
                        two_sided[j],
                    )  # fmt: skip
                    hits += response > bounds[scale, j]
            _take_stock(means, filters, reference, gain, total, count)
            for j in range(width):
                near = abs(filters[_CALM_SCALE, j] - reference[j]) <= calm[j]
                calm_row[j] = first_row + t if near else calm_row[j]
        if hits:
            return t + 1, True
    return len(signals), False


@compiled
def _advance(
    scale: int, value: float, level: float, peak: float, reference: float, two_sided: bool
) -> tuple[float, float, float]:
    """One filter's new level, its highest squared response so far, and its response."""
    level += 0.0 if np.isnan(value) else _GAINS[scale] * (value - level)
    response = abs(level - reference) if two_sided else max(level - reference, 0.0)
    return level, max(peak, response * response), response


@compiled
def _take_stock(
    means: Floats, filters: Floats, reference: Floats, gain: Floats, total: Floats, count: Floats
) -> None:
    for scale in range(len(SCALES)):
        for j in range(len(means)):
            distance = filters[scale, j] - reference[j]
            total[scale, j] += 0.0 if np.isnan(means[j]) else distance * distance
    for j in range(len(means)):
        known = not np.isnan(means[j])
        count[j] += 1.0 if known else 0.0
        reference[j] += gain[j] * (means[j] - reference[j]) if known else 0.0
