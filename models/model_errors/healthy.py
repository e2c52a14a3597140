"""What a model's errors look like while it fits, and how sure a sample of them makes us."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from models.arrays import Floats
from models.columns import longest_run
from models.state import Saved

# Tuned on the simulated plant's soft sensors, whose errors remember up to 200 rows.
DOUBT = 3.0
"""Standard errors by which an estimate from a short or autocorrelated sample is widened."""

TOLERANCE = 2.0
"""A learned tolerance, in units of the error's scale."""

GROSS = 5.0
"""A gross error, in the same units."""

_RAREST_MISS = 0.01  # a perfect baseline doesn't prove a perfect model
_RAREST_GROSS = 0.002
_ODDS = 3.0  # the rise in the odds of a miss that is worth an alarm
_GROSS_ODDS = 6.0  # the same for gross errors; set on Muro's gradual stream
_BACK = 1.4  # mean squared error, over the healthy one, that counts as back to normal


@dataclass(frozen=True)
class HealthyError(Saved, key="HealthyError"):
    """Upper bounds on the errors of a model that fits.

    For a number, `scale` is the root mean square error and `rate` the share of gross errors. For a
    class, whose errors are 0 or 1, `scale` is None and `rate` is the miss rate. `memory` is the
    number of results that are worth one independent result; `rate_memory` is the same for the
    errors that `rate` counts. `longest_run` is the most misses seen in a row.
    """

    scale: float | None
    rate: float
    memory: float
    rate_memory: float
    longest_run: int

    @classmethod
    def measure(cls, errors: Floats, finest: float | None, doubt: float = DOUBT) -> HealthyError:
        """`finest` is the smallest scale that means anything, or None for a class."""
        if finest is None:
            memory = _widened(integrated_time(errors), len(errors), doubt)
            rate = _rate_bound(errors, memory, doubt, _RAREST_MISS)
            return cls(None, rate, memory, memory, 0)
        tame = tamed(errors, finest)
        slowness = integrated_time(tame)
        log_error = math.sqrt((slowness - 0.5) / len(errors))
        scale = math.sqrt(np.mean(tame**2)) * math.exp(doubt * log_error)
        memory = _widened(max(slowness / 2, integrated_time(tame**2)), len(errors), doubt)
        return cls(max(scale, finest), 0.0, memory, memory, 0).recounted(errors, doubt)

    def recounted(self, errors: Floats, doubt: float = DOUBT) -> HealthyError:
        """With the figures that depend on a number's scale taken from these errors."""
        if self.scale is None:
            return self
        gross = self.counted(errors)
        memory = max(self.memory, _widened(integrated_time(gross), len(errors), doubt))
        run = longest_run(np.abs(errors) > TOLERANCE * self.scale)
        rate = _rate_bound(gross, memory, doubt, _RAREST_GROSS)
        return replace(self, rate=rate, rate_memory=memory, longest_run=run)

    def at_least(self, other: HealthyError) -> HealthyError:
        return self._picked(max, other)

    def at_most(self, other: HealthyError) -> HealthyError:
        return self._picked(min, other)

    def _picked(self, pick: Callable[[Any, Any], Any], other: HealthyError) -> HealthyError:
        return HealthyError(
            self.scale and other.scale and pick(self.scale, other.scale),
            pick(self.rate, other.rate),
            pick(self.memory, other.memory),
            pick(self.rate_memory, other.rate_memory),
            pick(self.longest_run, other.longest_run),
        )

    @property
    def alarming_rate(self) -> float:
        odds = _ODDS if self.scale is None else _GROSS_ODDS
        return odds * self.rate / (1 + (odds - 1) * self.rate)

    def counted(self, errors: Floats) -> Floats:
        """1 for each error that `rate` counts."""
        return (np.abs(errors) > GROSS * (self.scale or 0.0)).astype(np.float64)

    def losses(self, errors: Floats) -> Floats:
        """A bounded measure of each error's harm, whose healthy mean is `usual_loss` at most."""
        return errors if self.scale is None else np.minimum((errors / self.scale) ** 2, GROSS**2)

    @property
    def usual_loss(self) -> float:
        return self.rate if self.scale is None else 1.0

    def explains(self, errors: Floats) -> bool:
        """Whether errors are healthy by a margin, so that an alarm won't come straight back."""
        if self.counted(errors).mean() > self.rate + (self.alarming_rate - self.rate) / 4:
            return False
        return self.scale is None or bool(self.losses(errors).mean() <= _BACK)


def tamed(errors: Floats, finest: float) -> Floats:
    """The errors with the few wild ones cut down to a gross error's size."""
    usual = float(np.quantile(np.abs(errors), 0.95, method="lower")) / TOLERANCE
    return np.clip(errors, -GROSS * max(usual, finest), GROSS * max(usual, finest))


def integrated_time(series: Floats) -> float:
    """1 + twice the sum of the autocorrelations, up to the first pair that sums below 0 (Geyer)."""
    centred = series - series.mean()
    if len(series) < 4 or not np.ptp(series):
        return 1.0
    spectrum = np.fft.rfft(centred / np.abs(centred).max(), 2 << (len(series) - 1).bit_length())
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: len(series) // 2 * 2]
    pairs = np.r_[covariance.reshape(-1, 2).sum(axis=1) / covariance[0], -1.0]
    return max(1.0, float(2 * pairs[: np.argmax(pairs <= 0)].sum() - 1))


def run_memory(misses: Floats) -> float:
    """The memory that runs of misses alone give. A slowly changing miss rate adds little to it."""
    if not len(misses) or not np.ptp(misses):
        return 1.0
    runs = np.count_nonzero(np.diff(misses, prepend=0) > 0)
    return max(1.0, float(2 * misses.sum() * (1 - misses.mean()) / runs - 1))


def mean_and_error(series: Floats) -> tuple[float, float]:
    """A mean, and its standard error given the series' autocorrelation."""
    return float(series.mean()), math.sqrt(series.var() * integrated_time(series) / len(series))


def _widened(memory: float, count: int, doubt: float) -> float:
    return memory * (1 + doubt * math.sqrt((memory - 1) / count))


def _rate_bound(counted: Floats, memory: float, doubt: float, rarest: float) -> float:
    """The upper end of Wilson's interval."""
    rate, share = float(counted.mean()), doubt**2 * memory / len(counted)
    bound = (rate + share / 2 + math.sqrt(share * rate * (1 - rate) + share**2 / 4)) / (1 + share)
    return min(max(bound, rarest), 0.99)
