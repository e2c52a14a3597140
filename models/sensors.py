"""Finds columns that are stuck, missing or out of range."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled
from models.columns import longest_run
from models.profiles import COARSE_REPEATS, MIN_VALUES, TagProfiles
from models.state import Saved

STUCK, DROPOUT, RANGE = range(3)

_FEWEST_ROWS = np.array([[20], [20], [3]])  # before a fault is reported
_RECOVERY_ROWS = 10
_DROPOUT_RUNS = 4
_STUCK_RUNS = 5  # times the longest healthy run of one value
_COARSE_STUCK_RUNS = 10
_RESTING_STEP = 1.4  # standard deviations: a coarser tag can rest on one value for any time
_UNEVEN_HOLDS = 3  # intervals: a longer hold is a deadband's, which can last for any time
_NEVER = 2**62 // _COARSE_STUCK_RUNS
_GLITCHES = 0.001  # the share of a baseline, at each end, that is left out of its span
_ENVELOPE_ROWS = 256
_FAR_OUT = 0.1  # of the envelope's width, at each end
_LATE_VALUES = 200  # that a column is learned from, if the baseline had none


@dataclass(frozen=True)
class SensorFault:
    """A fault of one column begins to be reported on `row`, or stops if not `on`."""

    fault: int
    column: int
    row: int
    on: bool
    onset: int
    value: float  # the last one known, or the one furthest out of range
    value_row: int | None = None  # where that one was read


@dataclass
class SensorChecks(Saved, key="SensorChecks"):
    """Counts runs of repeated, missing and out-of-range values against the healthy ones.

    Suspect values are passed on as missing from well before they are reported, so that a failing
    sensor isn't taken for a change in the process.

    A sensor freezes wherever it happens to be, but a process comes to rest against a limit. So a
    repeated value is not suspect if it is zero, a floor or ceiling of the profile, or both beyond
    the baseline's span and the furthest that the column has lately been.
    """

    VERSION: ClassVar[int] = 2

    low: Floats
    high: Floats
    stuck_runs: Ints
    longest: Ints  # healthy run, by fault and column
    runs: Ints
    recovering: Ints  # good rows still needed, above 0 while a fault lasts
    last: Floats
    onsets: Ints  # of the runs
    accepted: Bools  # faults that last, and are no longer reported
    limits: Floats  # floors and ceilings
    span: Floats  # the baseline's low and high ends
    envelope: Floats  # the lowest and highest values, each fading toward the latest
    worst: Floats  # the value furthest out of range in the current fault, and its row
    unlearned: Bools  # columns that have had too few values to be checked
    _first_values: dict[str, Floats] = field(default_factory=dict)  # of those, below their rows
    row: int = 0

    @classmethod
    def learn(
        cls, baseline: Floats, low: Floats, high: Floats, profiles: TagProfiles | None = None
    ) -> SensorChecks:
        width = baseline.shape[1]
        longest, runs, recovering = (np.zeros((3, width), np.int64) for _ in range(3))
        multiples, last = np.full(width, _STUCK_RUNS), np.full(width, np.nan)
        checks = cls(low, high, multiples, longest, runs, recovering, last, **_untaught(width))
        profiles = profiles or TagProfiles.learn(baseline)
        for column, values in enumerate(baseline.T):
            missing = np.isnan(values)
            if missing.all():
                checks.unlearned[column] = True
                longest[:, column] = _NEVER
                continue
            # The wait before a tag's first value is no hole, unless it has hardly any.
            first = int(missing.argmin()) if (~missing).sum() >= MIN_VALUES else 0
            longest[DROPOUT, column] = longest_run(missing[first:])
            checks._learn_repeats(column, values[~missing], profiles, column)
        return checks

    @classmethod
    def upgrade(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        onsets = np.maximum(fields["row"] - fields["runs"], 0)
        return fields | _untaught(len(fields["last"])) | {"onsets": onsets}

    def screen(self, values: Floats) -> tuple[Floats, list[SensorFault]]:
        """The rows with suspect values missing, and the faults that begin or end in them."""
        screened, flags, done = values.copy(), [], 0
        while done < len(values):
            before, rest = self.recovering > 0, values[done:]
            count = _screen(
                screened[done : done + self._rows_until_learned(rest)], self.row, self.low,
                self.high, self.stuck_runs, self.longest, self.runs, self.recovering, self.last,
                self.onsets, self.accepted, self.limits, self.span, self.envelope, self.worst,
            )  # fmt: skip
            self._learn_late(rest[:count])
            done, self.row = done + count, self.row + count
            changed = before != (self.recovering > 0)
            for fault, column in np.argwhere(changed & ~self.accepted).tolist():
                flags.append(self.flag(fault, column))
            self.accepted &= ~changed
        return screened, flags

    def flag(self, fault: int, column: int) -> SensorFault:
        """How a fault stands on the last row screened."""
        on, onset = bool(self.recovering[fault, column]), int(self.onsets[fault, column])
        value, row = self.worst[:, column].tolist()
        if fault == RANGE and not np.isnan(value):
            return SensorFault(fault, column, self.row - 1, on, onset, value, int(row))
        return SensorFault(fault, column, self.row - 1, on, onset, float(self.last[column]))

    def accept(self, fault: int, column: int) -> None:
        """Say no more of a fault that lasts. Once the sensor has recovered, it is checked again."""
        self.accepted[fault, column] = self.recovering[fault, column] > 0

    def allow_resting(self, column: int) -> None:
        """Never call this column stuck."""
        self.longest[STUCK, column], self.stuck_runs[column] = _NEVER, 1

    def add_columns(self, low: Floats, high: Floats) -> None:
        """With these ranges. They are learned from their first values."""
        new = SensorChecks.learn(np.full((MIN_VALUES, len(low)), np.nan), low, high)
        for name, known in vars(self).items():
            if isinstance(known, np.ndarray):
                setattr(self, name, np.concatenate([known, getattr(new, name)], axis=-1))

    def give_up(self, column: int) -> None:
        """This column will have no more values, and that is no fault."""
        self.longest[DROPOUT, column] = _NEVER
        self.runs[:, column] = self.recovering[:, column] = 0

    def _learn_repeats(self, column: int, values: Floats, profiles: TagProfiles, at: int) -> None:
        """From a column's known values, and its profile, which is `at` that place."""
        values = values[(self.low[column] <= values) & (values <= self.high[column])]
        if len(values) < 2:
            self.longest[STUCK, column] = _NEVER
            return
        self.limits[:, column] = profiles.floor[at], profiles.ceiling[at]
        self.span[:, column] = np.quantile(values, [_GLITCHES, 1 - _GLITCHES], method="nearest")
        free = (values != 0) & (values != profiles.floor[at]) & (values != profiles.ceiling[at])
        repeats = (values[1:] == values[:-1]) & free[1:]
        longest = longest_run(repeats) + 1
        coarse = repeats.sum() > COARSE_REPEATS * free.sum()
        may_rest = (
            values.min() == values.max()
            or profiles.interpolated[at]
            or (profiles.held[at] and longest > _UNEVEN_HOLDS * profiles.interval[at])
            or profiles.resolution[at] > _RESTING_STEP * values.std()
        )
        self.longest[STUCK, column] = _NEVER if may_rest else longest
        self.stuck_runs[column] = _COARSE_STUCK_RUNS if coarse else _STUCK_RUNS

    def _late_rows(self, values: Floats) -> dict[int, Ints]:
        """The rows with a value, for each unlearned column that has any."""
        columns = np.flatnonzero(self.unlearned)
        if not len(columns):
            return {}
        known = ~np.isnan(values[:, columns])
        return {int(columns[i]): np.flatnonzero(known[:, i]) for i in np.flatnonzero(known.any(0))}

    def _rows_until_learned(self, values: Floats) -> int:
        ends = [len(values)]
        for column, rows in self._late_rows(values).items():
            lacking = _LATE_VALUES - self._first_values.get(str(column), np.empty((2, 0))).shape[1]
            ends += (rows[lacking - 1 : lacking] + 1).tolist()
        return min(ends)

    def _learn_late(self, values: Floats) -> None:
        for column, rows in self._late_rows(values).items():
            earlier = self._first_values.pop(str(column), np.empty((2, 0)))
            seen = np.hstack([earlier, [self.row + rows, values[rows, column]]])
            if seen.shape[1] < _LATE_VALUES:
                self._first_values[str(column)] = seen
                continue
            self.unlearned[column] = False
            # Not the very longest holes: a sensor often starts and stops while it is commissioned.
            self.longest[DROPOUT, column] = np.quantile(np.diff(seen[0]), 0.95) - 1
            if self.stuck_runs[column] > 1:  # it has not been allowed to rest
                self._learn_repeats(column, seen[1], TagProfiles.learn(seen[1][:, None]), 0)


def _untaught(width: int) -> dict[str, Any]:
    """The fields that version 1 lacks, as they are before anything is known."""
    everything = np.repeat([[-np.inf], [np.inf]], width, axis=1)
    return {
        "onsets": np.zeros((3, width), np.int64),
        "accepted": np.zeros((3, width), bool),
        "limits": np.full((2, width), np.nan),
        "span": everything,
        "envelope": np.full((2, width), np.nan),
        "worst": np.full((2, width), np.nan),
        "unlearned": np.zeros(width, bool),
    }


@compiled
def _screen(
    values: Floats, first: int, low: Floats, high: Floats, stuck_runs: Ints, longest: Ints,
    runs: Ints, recovering: Ints, last: Floats, onsets: Ints, accepted: Bools, limits: Floats,
    span: Floats, envelope: Floats, worst: Floats,
) -> int:  # fmt: skip
    """Blank suspect values in place, up to the first row on which a fault begins or ends."""
    busy = (runs[DROPOUT] | runs[RANGE] | recovering.sum(axis=0)) > 0
    repeats, usual, bottom, top = runs[STUCK], longest[STUCK], envelope[0], envelope[1]
    began, counts = onsets[STUCK], (longest, runs, recovering, onsets)
    width = values.shape[1]
    repeated, ordinary = np.empty(width, np.bool_), np.empty(width, np.bool_)
    for t in range(len(values)):
        changed, row, others = False, first + t, 0
        # The first two loops have no branches, so they are vectorised. Most rows need no more.
        for j in range(width):
            value, lowest, highest = values[t, j], bottom[j], top[j]
            inside = (low[j] <= value) & (value <= high[j])
            fade = (value != last[j]) / _ENVELOPE_ROWS
            faded = lowest + (value - lowest) * fade, highest + (value - highest) * fade
            bottom[j] = (faded[0] if faded[0] < value else value) if inside else lowest
            top[j] = (faded[1] if faded[1] > value else value) if inside else highest
        for j in range(width):
            value, before, run, onset = values[t, j], last[j], repeats[j], began[j]
            inside = (low[j] <= value) & (value <= high[j])
            unusual = (value < span[0, j]) | (value > span[1, j])
            at_limit = (value == 0) | (value == limits[0, j]) | (value == limits[1, j])
            resting = at_limit | (unusual & ((value == bottom[j]) | (value == top[j])))
            repeated[j] = again = (value == before) & inside & ~resting
            ordinary[j] = plain = inside & (run < usual[j]) & ~busy[j]
            began[j] = row if plain & (run == 0) else onset
            repeats[j], last[j] = (run + 1) * again if plain else run, value if plain else before
            others += not plain
        for j in range(width if others else 0):
            if ordinary[j]:
                continue
            value = values[t, j]
            inside, missing = low[j] <= value <= high[j], np.isnan(value)
            outside, unusual = not (inside or missing), value < span[0, j] or value > span[1, j]
            if outside:
                fresh = runs[RANGE, j] == 0 and recovering[RANGE, j] == 0
                known = max(low[j] - worst[0, j], worst[0, j] - high[j])
                if fresh or not max(low[j] - value, value - high[j]) <= known:
                    worst[0, j], worst[1, j] = value, row
            changed |= _count(DROPOUT, j, row, missing, _DROPOUT_RUNS, counts)
            if not missing:
                changed |= _count(RANGE, j, row, outside, 0, counts)
                changed |= _count(STUCK, j, row, repeated[j], stuck_runs[j], counts)
                last[j] = value
            # A value far out may be the news of a real change, so it passes until it is reported.
            margin = _FAR_OUT * (top[j] - bottom[j])
            news = unusual and not bottom[j] + margin < value < top[j] - margin
            frozen = repeats[j] > usual[j] and (recovering[STUCK, j] > 0 or not news)
            if frozen or (outside and not accepted[RANGE, j]):
                values[t, j] = np.nan
            lasting = recovering[STUCK, j] | recovering[DROPOUT, j] | recovering[RANGE, j]
            busy[j] = not inside or lasting > 0
        if changed:
            return t + 1
    return len(values)


@compiled
def _count(
    fault: int, j: int, row: int, bad: bool, multiple: int, counts: tuple[Ints, Ints, Ints, Ints]
) -> bool:
    """Count one row for one fault; gives whether the fault begins or ends."""
    longest, runs, recovering, onsets = counts
    reported = recovering[fault, j] > 0
    if bad:
        if runs[fault, j] == 0:
            onsets[fault, j] = row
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
