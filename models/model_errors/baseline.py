"""The healthy error in force, refined as healthy results come in."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats
from models.model_errors.healthy import DOUBT, GROSS, TOLERANCE, HealthyError, run_memory, tamed
from models.model_errors.shapes import rms, trend
from models.state import Saved

_CREEP = 1.1  # the most by which one refinement raises a well-known rate of gross errors


@dataclass
class ErrorBaseline(Saved, key="Yardstick"):
    """A short baseline gives wide bounds. Later results narrow them, between two limits.

    `floor` is the baseline's plain estimate, so a quiet spell can't make the baseline's own errors
    alarming. `ceiling` is the bound last agreed on, so a slow drift can't carry it along.
    `first` is the baseline's bound. `finest` is None for a class. The bounds are on residuals:
    errors less `centre`, which is the bias that a change has left.
    """

    now: HealthyError
    floor: HealthyError
    ceiling: HealthyError
    first: HealthyError
    finest: float | None
    given_tolerance: float | None
    doubt: float
    centre: float = 0.0

    @classmethod
    def learn(
        cls, errors: Floats, finest: float | None, tolerance: float | None, cautious: bool
    ) -> ErrorBaseline:
        if finest is not None and tolerance is not None:
            finest = tolerance / TOLERANCE
        doubt = DOUBT if cautious else 0.0
        bound, plain = (HealthyError.measure(errors, finest, width) for width in (doubt, 0.0))
        return cls(bound, plain, bound, bound, finest, tolerance, doubt)

    @property
    def classify(self) -> bool:
        """Whether the errors are a classifier's, 0 or 1."""
        return self.finest is None

    @property
    def tolerance(self) -> float:
        """The largest error that is no miss."""
        return self.given_tolerance or TOLERANCE * (self.now.scale or 0.0)

    def limit(self, pooled: int) -> float:
        """What the mean size of so many healthy errors seldom exceeds."""
        if not self.classify:
            return self.tolerance
        rate, independent = self.now.rate, max(pooled / self.now.rate_memory, 1.0)
        return min(rate + TOLERANCE * math.sqrt(rate * (1 - rate) / independent), 1.0)

    def residuals(self, errors: Floats) -> Floats:
        return errors - self.centre

    def explains(self, errors: Floats) -> bool:
        return self.now.explains(self.residuals(errors))

    def misses(self, residuals: Floats) -> Floats:
        return (np.abs(residuals) > self.tolerance).astype(np.float64)

    def sizes(self, residuals: Floats) -> Floats:
        """Errors for the detectors that read their size: in tolerances, and bounded."""
        return np.minimum(np.abs(residuals) / (self.tolerance or 1.0), GROSS)

    def refine(self, errors: Floats, enough: bool) -> None:
        """Take healthy errors into account. With `enough` of them the ceiling comes down too."""
        errors = self.residuals(errors)
        measured = HealthyError.measure(errors, self.finest, self.doubt)
        bounded = measured.at_most(self.ceiling).at_least(self.floor)
        rate, self.now = self.now.rate, bounded.recounted(errors, self.doubt).at_least(self.floor)
        if enough:
            if not self.classify:  # or the first gross errors of a change would excuse the next
                self.now = replace(self.now, rate=min(self.now.rate, _CREEP * rate))
            self.ceiling = self.now.at_least(self.first)

    def allow_runs(self, misses: Floats) -> None:
        """A baseline may lack the rare runs of misses that a healthy classifier has."""
        if (memory := run_memory(misses)) > self.now.memory:
            self.now = replace(self.now, memory=memory, rate_memory=memory)

    def rebase(self, errors: Floats, least: HealthyError, centred: bool) -> None:
        """Measure from these errors from now on, and from their bias if `centred`."""
        self.centre = 0.0
        if self.finest is None or least.scale is None:
            self.now = self.ceiling = HealthyError.measure(errors, None, DOUBT).at_least(least)
            return
        # A trend taken for slow noise would widen the bounds enough to hide the next change.
        bias = np.median(errors) + trend(tamed(errors - np.median(errors), self.finest))
        measured = HealthyError.measure(errors - bias, self.finest, DOUBT).at_least(least)
        if centred:
            self.centre = float(bias[-1])
            left = least.scale * math.sqrt(min(2 * least.memory / len(errors), 2.0))  # its doubt
        else:
            left = rms(bias)
        self.now = self.ceiling = replace(measured, scale=math.hypot(measured.scale or 0.0, left))
