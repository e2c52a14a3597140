"""Decides from a model's errors when it stopped fitting, and when that is over."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.model_errors.healthy import mean_and_error
from models.model_errors.votes import ConfirmedVote, PublishedVote, Signal, place_onset
from models.model_errors.yardstick import Yardstick
from models.ring import Ring
from models.state import Saved

HISTORY = 4096
"""The results that are remembered."""

_LONGEST_WAIT = 512  # results between two refinements of the yardstick
_LONGEST_PROOF = 1024
_RELAPSE = 5  # an alarm within this many proofs of the last one needs a longer proof
_RISE = 2.5  # standard errors

Level = tuple[float, float]
"""A mean absolute error, and its standard error."""


@dataclass
class Misfit(Saved, key="Misfit"):
    """A spell in which the model doesn't fit. `proof` healthy results in a row end it."""

    onset: int
    proof: int
    last_level: Level

    def still_growing(self, errors: Floats) -> bool:
        """Whether the errors are rising, or are larger than when this was last asked."""
        first, second = _halves(errors)
        before, self.last_level = self.last_level, second
        return _rose(before, second) or _rose(first, second)


@dataclass
class ErrorJudge(Saved, key="ErrorJudge"):
    """Counts in results, the baseline's included. Its owner calls `review` when `due` is reached.

    The errors from `calm` on are taken for healthy unless there is a `misfit`. `fewest` results
    can show that the error is back.
    """

    yardstick: Yardstick
    vote: ConfirmedVote | PublishedVote
    errors: Ring
    levels: Ring
    fewest: int
    calm: int = 0
    due: int = 0
    misfit: Misfit | None = None
    last_proof: int = 0

    @classmethod
    def learn(
        cls, errors: Floats, yardstick: Yardstick, names: tuple[str, ...], strictness: float | None
    ) -> ErrorJudge:
        """From the baseline's errors. With no `strictness` the detectors run as published."""
        count, vote = len(errors), PublishedVote(names, len(errors))
        levels = Ring(np.zeros((HISTORY, len(names)), np.int8), count)
        fewest = min(max(count // 5, 10), 100)
        judge = cls(yardstick, vote, Ring(np.zeros(HISTORY)), levels, fewest)
        judge.errors.extend(errors)
        if strictness is not None:
            # A class has no size to tell a run of misses from a change, so it takes some patience.
            briefest = round(fewest * strictness / 40) if yardstick.classify else 1
            judge.vote = ConfirmedVote(names, count, strictness, briefest)
        judge.settle(0)
        return judge

    @property
    def count(self) -> int:
        return self.errors.count

    def scan(self, errors: Floats) -> tuple[int, Signal | None]:
        """Take errors up to the first signal; gives how many that were."""
        if self.misfit and isinstance(self.vote, ConfirmedVote):
            levels, signal = np.zeros((len(errors), len(self.vote.names)), np.int8), None
        else:
            levels, signal = self.vote.scan(errors, self.yardstick)
        self.errors.extend(errors[: len(levels)])
        self.levels.extend(levels)
        return len(levels), signal

    def open(self, signal: Signal) -> Misfit:
        healthy, onset = self.yardstick.now, max(signal.start, self.errors.oldest)
        if isinstance(self.vote, ConfirmedVote):
            onset += place_onset(healthy.losses(self.errors.since(onset)), healthy.usual_loss)
        # What took long to show must stay away for long, or it would clear and return by chance.
        proof = max(self.fewest, 4 * (self.count - signal.start), math.ceil(3 * healthy.memory))
        if onset - self.calm < _RELAPSE * self.last_proof:
            proof = max(proof, 4 * self.last_proof)
        level = mean_and_error(np.abs(self.errors.since(onset)))
        self.misfit = Misfit(onset, min(proof, _LONGEST_PROOF), level)
        self.due, self.last_proof = self.count + self.misfit.proof, self.misfit.proof
        return self.misfit

    def review(self) -> None:
        """Set the next review and, while the model fits, refine the yardstick."""
        if self.misfit:
            self.due = self.count + max(1, self.misfit.proof // 4)
            return
        self.due = self.count + min(max((self.count - self.calm) // 4, 8), _LONGEST_WAIT)
        if isinstance(self.vote, ConfirmedVote):
            errors = self.errors.since(self.calm, int(self.vote.starts.min()))
            if len(errors) >= max(self.fewest, min(self.count - self.calm, HISTORY) // 2):
                self.yardstick.refine(errors, enough=self.calm < self.errors.oldest)
            if self.yardstick.classify:
                # The latest results may be the start of a change.
                settled = self.count - 2 * self.vote.briefest
                self.yardstick.allow_runs(self.errors.since(self.calm, settled))

    def settle(self, calm: int, widen: bool = False) -> None:
        """End the misfit. With `widen`, the errors from `calm` on are healthy whatever they are."""
        if self.misfit and not widen and self.yardstick.classify:
            passed = self.errors.since(self.misfit.onset)
            if passed.sum() < self.fewest:
                calm = self.calm  # It was one more run of misses, and the next is no news.
        self.misfit, self.calm, self.due = None, calm, self.count + 1
        if isinstance(self.vote, ConfirmedVote):
            vote, errors = self.vote, self.errors.since(calm)
            if widen:
                self.yardstick.widen(errors)
            self.vote = ConfirmedVote(vote.names, self.count, vote.strictness, vote.briefest)
            self.vote.prime(errors, self.yardstick)


def rising(errors: Floats) -> bool:
    return _rose(*_halves(errors))


def _halves(errors: Floats) -> tuple[Level, Level]:
    if len(errors) < 4:
        return (0.0, math.inf), (0.0, math.inf)
    first, second = np.array_split(np.abs(errors), 2)
    return mean_and_error(first), mean_and_error(second)


def _rose(before: Level, after: Level) -> bool:
    return after[0] - before[0] > _RISE * math.hypot(before[1], after[1])
