"""Finds columns that are stuck, missing or out of range."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints, compiled
from models.columns import column_sd, longest_run, resolution
from models.state import Saved

STUCK, DROPOUT, RANGE = range(3)

_FEWEST_ROWS = np.array([[20], [20], [3]])  # before a fault is reported
_RECOVERY_ROWS = 10
_DROPOUT_RUNS = 4
_STUCK_RUNS = 5  # times the longest healthy run of one value
_COARSE_STUCK_RUNS = 10
_RESTING_STEP = 1.4  # standard deviations: a coarser tag can rest on one value for any time
_NEVER = 2**62


@dataclass(frozen=True)
class Flag:
    """A fault of one column begins to be reported on `row`, or stops if not `on`."""

    fault: int
    column: int
    row: int
    on: bool
    onset: int
    value: float  # the last one known


@dataclass
class SensorChecks(Saved, key="SensorChecks"):
    """Counts runs of repeated, missing and out-of-range values against the healthy ones.

    Suspect values are passed on as missing from well before they are reported, so that a failing
    sensor isn't taken for a change in the process.
    """

    low: Floats
    high: Floats
    stuck_runs: Ints
    longest: Ints  # healthy run, by fault and column
    runs: Ints
    recovering: Ints  # good rows still needed, above 0 while a fault is reported
    last: Floats
    row: int = 0

    @classmethod
    def learn(cls, baseline: Floats, low: Floats, high: Floats) -> SensorChecks:
        width, sd, step = baseline.shape[1], column_sd(baseline), resolution(baseline)
        multiple = np.where(step > 0, _COARSE_STUCK_RUNS, _STUCK_RUNS)
        runs, recovering = np.zeros((2, 3, width), np.int64)
        longest = np.zeros((3, width), np.int64)
        for column, values in enumerate(baseline.T):
            known = values[np.isfinite(values)]
            longest[STUCK, column] = longest_run(known[1:] == known[:-1]) + 1
            longest[DROPOUT, column] = longest_run(np.isnan(values)) if len(known) else 0
        longest[STUCK, (sd == 0) | (step > _RESTING_STEP * sd)] = _NEVER // _COARSE_STUCK_RUNS
        return cls(low, high, multiple, longest, runs, recovering, np.full(width, np.nan))

    def screen(self, values: Floats) -> tuple[Floats, list[Flag]]:
        """The rows with suspect values missing, and the faults that begin or end in them."""
        screened, flags, done = values.copy(), [], 0
        while done < len(values):
            before = self.recovering > 0
            count = _screen(
                screened[done:], self.low, self.high, self.stuck_runs, self.longest, self.runs,
                self.recovering, self.last,
            )  # fmt: skip
            done, self.row = done + count, self.row + count
            for fault, column in np.argwhere(before != (self.recovering > 0)).tolist():
                onset, on = (
                    max(self.row - int(self.runs[fault, column]), 0),
                    not before[fault, column],
                )
                flags.append(Flag(fault, column, self.row - 1, on, onset, float(self.last[column])))
        return screened, flags

    def accept(self, fault: int, column: int) -> None:
        """Take this kind of fault as normal for a column from now on."""
        self.longest[fault, column] = _NEVER // _COARSE_STUCK_RUNS
        self.recovering[fault, column] = 0
        if fault == RANGE:
            self.low[column], self.high[column] = -np.inf, np.inf


@compiled
def _screen(
    values: Floats, low: Floats, high: Floats, stuck_runs: Ints, longest: Ints, runs: Ints,
    recovering: Ints, last: Floats,
) -> int:  # fmt: skip
    """Blank suspect values in place, up to the first row on which a report changes."""
    busy = (runs[DROPOUT] | runs[RANGE] | recovering.sum(axis=0)) > 0
    repeats, usual = runs[STUCK], longest[STUCK]
    for t in range(len(values)):
        changed = False
        for j in range(values.shape[1]):
            value = values[t, j]
            if (low[j] <= value) & (value <= high[j]) & (repeats[j] < usual[j]) & ~busy[j]:
                repeats[j] = (repeats[j] + 1) * (value == last[j])
                last[j] = value
                continue
            missing, outside = np.isnan(value), value < low[j] or value > high[j]
            changed |= _count(DROPOUT, j, missing, _DROPOUT_RUNS, longest, runs, recovering)
            if not missing:
                same = value == last[j] and not outside
                changed |= _count(RANGE, j, outside, 0, longest, runs, recovering)
                changed |= _count(STUCK, j, same, stuck_runs[j], longest, runs, recovering)
                last[j] = value
            if outside or repeats[j] > 1.5 * usual[j] + 1:
                values[t, j] = np.nan
            reported = recovering[STUCK, j] | recovering[DROPOUT, j] | recovering[RANGE, j]
            busy[j] = missing or outside or reported > 0
        if changed:
            return t + 1
    return len(values)


@compiled
def _count(
    fault: int, j: int, bad: bool, multiple: int, longest: Ints, runs: Ints, recovering: Ints
) -> bool:
    """Count one row for one fault; gives whether its report begins or ends."""
    reported = recovering[fault, j] > 0
    if bad:
        runs[fault, j] += 1
        if runs[fault, j] >= max(_FEWEST_ROWS[fault, 0], multiple * longest[fault, j]):
            recovering[fault, j] = _RECOVERY_ROWS
    else:
        if reported:
            recovering[fault, j] -= 1
        elif runs[fault, j] > longest[fault, j]:
            longest[fault, j] = runs[fault, j]
        runs[fault, j] = 0
    return reported != (recovering[fault, j] > 0)
