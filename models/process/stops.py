"""Finds the stops and warm-ups of a machine whose baseline makes them plain."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled
from models.columns import column_mean, column_sd
from models.quantiles import column_quantiles
from models.state import Saved

_ZERO = (-0.03, 0.01)  # of a tag's high readings
_SHARES = (0.01, 0.8)  # of the rows, for which a machine may have stood
_FEWEST_ROWS = 20
_AGREEING = 0.7  # of the stopped rows, on which a second load is at zero as well
_LOWER = 0.4  # standard deviations
_MOST_TAGS = 0.35  # the least share of the tags that are lower during a stop
_SETTLED = 2.5  # standard deviations
_LEAST_WARM_UP = 2


@dataclass
class Stops(Saved, key="process.stops"):
    """The machine stands while its loads read zero, and then warms up for some rows.

    Two loads have to agree where there are two, so that a dead sensor is no stop.
    """

    loads: Ints  # none where no stops were found
    below: Floats
    warm_up: int = _LEAST_WARM_UP
    waiting: int = 0  # rows of warm-up left, and one more while it stands

    @classmethod
    def learn(cls, rows: Floats) -> Stops:
        """A stop leaves a good part of the tags lower and few higher, unlike a change of pumps."""
        high = column_quantiles(np.nan_to_num(rows), [0.99])[0]
        at_zero = (rows >= _ZERO[0] * high) & (rows <= _ZERO[1] * high) & (high > 0)
        counts, sd = at_zero.sum(axis=0), column_sd(rows)
        least, most = max(_SHARES[0] * len(rows), _FEWEST_ROWS), _SHARES[1] * len(rows)
        rests = (at_zero[1:] & at_zero[:-1]).sum(axis=0) > 0.7 * counts
        able = np.flatnonzero((counts >= least) & (counts <= most) & rests)
        able = able[np.lexsort((-(sd[able] / high[able]).round(6), -counts[able]))]
        for load in able.tolist():
            stopped = at_zero[:, load]
            fall = column_mean(rows[~stopped]) - column_mean(rows[stopped])
            lower, higher = (fall > _LOWER * sd).sum(), (fall < -_LOWER * sd).sum()
            if lower >= max(_MOST_TAGS * np.count_nonzero(sd), 2, 3 * higher):
                shares = at_zero[stopped][:, able].mean(axis=0)
                loads = np.union1d([load], able[(shares > _AGREEING) & (able != load)][:1])
                stops = cls(loads, _ZERO[1] * high[loads])
                return replace(stops, warm_up=_warm_up(rows, replace(stops, warm_up=0).apply(rows)))
        return cls.none()

    @classmethod
    def none(cls) -> Stops:
        return cls(np.empty(0, np.int64), np.empty(0))

    @property
    def stopped(self) -> bool:
        return self.waiting > 0

    def apply(self, values: Floats) -> Bools:
        """Whether the machine runs, and is warm, on each of the next rows."""
        if not len(self.loads):
            return np.ones(len(values), bool)
        running, self.waiting = _apply(values, self.loads, self.below, self.warm_up, self.waiting)
        return running


def _warm_up(rows: Floats, running: Bools) -> int:
    """The rows after a start until every tag is, as a rule, among its running values."""
    edges = np.flatnonzero(np.diff(running, prepend=True, append=False))
    starts, ends = edges[1::2], edges[2::2]
    if not len(ends):
        return _LEAST_WARM_UP
    known = rows[running]
    known = np.where(np.isfinite(known), known, column_mean(known))
    low, centre, high = np.quantile(known, [0.25, 0.5, 0.75], axis=0)
    spread = np.where(high > low, (high - low) / 1.35, np.inf)
    longest = int(np.max(ends - starts)) // 3
    for age in range(_LEAST_WARM_UP, longest):
        seen = rows[starts[ends - starts > age] + age]
        if (np.abs(np.median(np.nan_to_num(seen - centre), axis=0)) <= _SETTLED * spread).all():
            return age + age // 2
    return _LEAST_WARM_UP  # it never settles, so it follows its load


@compiled
def _apply(
    values: Floats, loads: Ints, below: Floats, warm_up: int, waiting: int
) -> tuple[Bools, int]:
    running = np.empty(len(values), np.bool_)
    for t in range(len(values)):
        zero, loaded = False, False
        for index, load in enumerate(loads):
            zero |= values[t, load] <= below[index]
            loaded |= values[t, load] > below[index]
        if loaded:
            waiting = max(waiting - 1, 0)
        elif zero:
            waiting = warm_up + 1
        running[t] = waiting == 0
    return running, waiting
