"""From the error detectors' levels to one signal."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, field

import numpy as np

from models.arrays import Floats, Ints, compiled
from models.drift import DETECTORS, DRIFT, STABLE, ErrorDetector, Levels
from models.model_errors.baseline import ErrorBaseline
from models.model_errors.healthy import GROSS
from models.state import Saved

CUSUM = "cusum"
"""Is credited with a signal that no detector could give, because it was restarting."""

_NEVER = -(2**60)
_RESTART = 300  # results for which a detector may be blind after a signal: ANOVA_C's two windows
_OVERDUE = 100  # results that a sum waits for such a detector
_SLACK = 2.0  # the mean squared error must double
_GROSS_LIMIT = 5 / 6  # of the strictness: errors so rare start few rises of their sum
_SIZE_LIMIT = 5.0  # of the squared errors' sum, per unit of strictness; set on Student's t₅ errors


@dataclass(frozen=True)
class DriftSignal(Saved, key="error_signal"):
    """The error changed, at result `start` or later. `score` is 1 at the limit."""

    detectors: tuple[str, ...]
    start: int
    score: float = 1.0
    by_rate: bool = True


@dataclass
class PublishedVote(Saved, key="PublishedVote"):
    """Every detector's drift is a signal, which starts where its warning did.

    `count` is the number of results so far, and `calm` the last at which each detector was stable.
    """

    names: tuple[str, ...]
    count: int
    detectors: list[ErrorDetector] = field(init=False)
    calm: Ints = field(init=False)

    def __post_init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self.detectors = [DETECTORS[name]() for name in self.names]
        self.calm = np.full(len(self.names), self.count - 1)

    def scan(self, errors: Floats, baseline: ErrorBaseline) -> tuple[Levels, DriftSignal | None]:
        """Take errors up to the first signal. Gives a row of levels for each error taken."""
        before = copy.deepcopy(self.detectors) if len(errors) > 1 else []
        levels = _levels(self.detectors, errors, baseline)
        drifts = np.flatnonzero((levels == DRIFT).any(axis=1))
        if len(drifts) and drifts[0] + 1 < len(errors):
            self.detectors = before
            levels = _levels(before, errors[: drifts[0] + 1], baseline)
        places = self.count + np.arange(len(levels))[:, None]
        self.calm = np.maximum(self.calm, np.where(levels == STABLE, places, _NEVER).max(axis=0))
        self.count += len(levels)
        if not len(drifts):
            return levels, None
        voted = levels[-1] == DRIFT
        start = int(self.calm[voted].min()) + 1
        self.calm[voted] = self.count - 1
        return levels, DriftSignal(tuple(np.array(self.names)[voted].tolist()), start)


@dataclass
class ConfirmedVote(Saved, key="ConfirmedVote"):
    """A detector's drift is a signal only while the errors are clearly worse than healthy ones.

    Two cumulative sums judge that, with limits that grow with the errors' memory. One is the log
    likelihood ratio of a higher rate of misses (for a number, of gross errors), and has the limit
    `strictness`. The other adds up a number's squared errors. `starts` is where each sum last left
    0, and `fired` each detector's last drift. A sum must have been above 0 for `briefest` results.
    After a signal, build a new vote.

    For a number, each detector that counts misses has a twin in `twins` that counts gross errors.
    One such error in a hundred is plain there, and is lost among the ordinary misses.
    """

    names: tuple[str, ...]
    count: int
    strictness: float
    briefest: int
    detectors: list[ErrorDetector] = field(init=False)
    fired: Ints = field(init=False)
    starts: Ints = field(init=False)
    sums: Floats = field(default_factory=lambda: np.zeros(2))
    twins: list[ErrorDetector] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.detectors = [DETECTORS[name]() for name in self.names]
        self.fired = np.full(len(self.names), _NEVER)
        self.starts = np.full(2, self.count)

    def prime(self, healthy: Floats, baseline: ErrorBaseline) -> None:
        """Show the detectors the errors before the first, so that they need no warming up."""
        if not baseline.classify:
            self.twins = [DETECTORS[name]() for name in self.names]
        levels = self._update(baseline.residuals(healthy), baseline)
        places = self.count + np.arange(-len(levels), 0)[:, None]
        # A detector that has only just started is as blind as one that has restarted.
        self.fired = np.where(levels == DRIFT, places, places[0]).max(axis=0)

    def _update(self, residuals: Floats, baseline: ErrorBaseline) -> Levels:
        levels = _levels(self.detectors, residuals, baseline)
        gross = baseline.now.counted(residuals)
        for index, twin in enumerate(self.twins):
            if twin.BINARY:
                np.maximum(levels[:, index], twin.update(gross), out=levels[:, index])
        return levels

    def scan(self, errors: Floats, baseline: ErrorBaseline) -> tuple[Levels, DriftSignal | None]:
        """Take errors up to the first signal. Gives a row of levels for each error taken."""
        healthy, errors = baseline.now, baseline.residuals(errors)
        levels = self._update(errors, baseline)
        rate, worse = healthy.rate, healthy.alarming_rate
        steps = math.log((1 - worse) / (1 - rate)), math.log(worse / rate)
        limits = (
            self.strictness * healthy.rate_memory * (1.0 if baseline.classify else _GROSS_LIMIT),
            self.strictness * _SIZE_LIMIT * healthy.memory,
        )
        # The fewest misses that fill the second sum, so that a mistyped result is no alarm.
        fewest = max(self.strictness * 2 / 3, 2.0 * healthy.longest_run)
        largest = limits[1] / fewest * (1 + 1e-9)  # or rounding could ask for one more
        scale = healthy.scale or 0.0
        taken, which = _confirm(
            errors, levels, self.count, self.sums, self.starts, self.fired,
            steps, limits, scale, baseline.tolerance, largest, self.briefest,
        )  # fmt: skip
        self.count += taken
        if which < 0:
            return levels, None
        voters = tuple(np.array(self.names)[self.fired >= self.starts[which]].tolist())
        score = float(self.sums[which] / limits[which])
        start = int(self.starts[which])
        return levels[:taken], DriftSignal(voters or (CUSUM,), start, score, which == 0)


def _levels(detectors: list[ErrorDetector], errors: Floats, baseline: ErrorBaseline) -> Levels:
    levels = np.empty((len(errors), len(detectors)), np.int8)
    misses = baseline.misses(errors)
    for index, detector in enumerate(detectors):
        levels[:, index] = detector.update(misses if detector.BINARY else baseline.sizes(errors))
    return levels


@compiled
def _confirm(
    errors: Floats,
    levels: Levels,
    first: int,
    sums: Floats,
    starts: Ints,
    fired: Ints,
    steps: tuple[float, float],
    limits: tuple[float, float],
    scale: float,
    tolerance: float,
    largest: float,
    briefest: int,
) -> tuple[int, int]:
    """Gives the errors taken, and the sum that signalled or -1."""
    for row, error in enumerate(errors):
        for index in range(len(fired)):
            if levels[row, index] == DRIFT:
                fired[index] = first + row
        sums[0] += steps[1] if abs(error) > GROSS * scale else steps[0]
        if scale:
            sums[1] += min((error / scale) ** 2 - _SLACK, largest * (abs(error) > tolerance))
        for which in range(2):
            if sums[which] <= 0:
                sums[which], starts[which] = 0.0, first + row + 1
            sums[which] = min(sums[which], 4 * limits[which])
            lasted = first + row + 1 - starts[which]
            if sums[which] >= limits[which] and lasted >= briefest and abs(error) > tolerance:
                if fired.max() >= starts[which]:
                    return row + 1, which
                # A detector that fired just before the change is restarting, and can't vote again.
                restarting = fired.max() >= starts[which] - _RESTART
                if restarting and lasted >= _OVERDUE and sums[which] >= 2 * limits[which]:
                    return row + 1, which
    return len(errors), -1


def place_onset(losses: Floats, usual: float) -> int:
    """Where the losses most likely left their usual mean, for a higher one that still lasts."""
    totals = np.cumsum((losses - usual)[::-1])[::-1]
    scores = totals / np.sqrt(np.arange(len(losses), 0, -1))
    # Where large errors are sporadic, the last alone would score best.
    return int(np.argmax(np.where(totals >= 0.7 * totals.max(), scores, -np.inf)))
