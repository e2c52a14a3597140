"""Watches a model's errors for a change, and after one measures from the new state."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from models.arrays import Floats
from models.model_errors.baseline import ErrorBaseline
from models.model_errors.episode import DriftEpisode
from models.model_errors.shapes import find_jump, level, rms
from models.model_errors.votes import ConfirmedVote, DriftSignal, PublishedVote, place_onset
from models.predictors import Predictor
from models.ring import Ring
from models.state import Saved

HISTORY = 4096
"""The results that are remembered."""

_LONGEST_WAIT = 512  # results between two reviews
_LONGEST_WAIT_IN_ALARM = 128
_LONGEST_PROOF = 1024
_RELAPSE = 5  # an alarm within this many proofs of the last one needs a longer proof
_ACCEPTED_KEPT = 4


@dataclass
class ErrorMonitor(Saved, key="ErrorJudge"):
    """Counts in results, the baseline's included. Its owner calls `review` when `due` is reached.

    The errors have been in their present state since `calm`. `episodes` led there from the original
    normal, which the first of them remembers. After a signal the confirmed vote rests until the
    count is `measured`, while the new state shows itself. `fewest` results can show that the error
    is back. The errors of a model that `adapts` keep no bias.
    """

    VERSION: ClassVar[int] = 2

    baseline: ErrorBaseline
    vote: ConfirmedVote | PublishedVote
    errors: Ring
    levels: Ring
    fewest: int
    adapts: bool = False
    calm: int = 0
    due: int = 0
    measured: int | None = None
    episodes: list[DriftEpisode] = field(default_factory=list)
    last_proof: int = 0

    @classmethod
    def learn(
        cls,
        errors: Floats,
        baseline: ErrorBaseline,
        names: tuple[str, ...],
        strictness: float | None,
        adapts: bool,
    ) -> ErrorMonitor:
        """From the baseline's errors. With no `strictness` the detectors run as published."""
        count, vote = len(errors), PublishedVote(names, len(errors))
        levels = Ring(np.zeros((HISTORY, len(names)), np.int8), count)
        fewest = min(max(count // 5, 10), 100)
        monitor = cls(baseline, vote, Ring(np.zeros(HISTORY)), levels, fewest, adapts)
        monitor.errors.extend(errors)
        if strictness is not None:
            # A class has no size to tell a run of misses from a change, so it takes some patience.
            briefest = round(fewest * strictness / 40) if baseline.classify else 1
            monitor.vote = ConfirmedVote(names, count, strictness, briefest)
        monitor.restart(0)
        return monitor

    @classmethod
    def upgrade(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        fields["baseline"] = fields["yardstick"]
        if episode := fields["misfit"]:
            episode.normal = copy.copy(fields["baseline"])
            fields["episodes"] = [episode]
            if isinstance(fields["vote"], ConfirmedVote):
                fields["calm"], fields["measured"] = episode.onset, fields["due"]
        return fields

    @property
    def count(self) -> int:
        return self.errors.count

    @property
    def confirms(self) -> bool:
        return isinstance(self.vote, ConfirmedVote)

    @property
    def active(self) -> list[DriftEpisode]:
        return [episode for episode in self.episodes if episode.key]

    @property
    def settled(self) -> int:
        """The results from here on may be the start of the next change."""
        if isinstance(self.vote, ConfirmedVote) and self.measured is None:
            return int(self.vote.starts.min())
        return self.count

    def scan(self, errors: Floats) -> tuple[int, DriftSignal | None]:
        """Take errors up to the first signal; gives how many that were."""
        if self.measured is None:
            levels, signal = self.vote.scan(errors, self.baseline)
        else:
            levels, signal = np.zeros((len(errors), len(self.vote.names)), np.int8), None
        self.errors.extend(errors[: len(levels)])
        self.levels.extend(levels)
        return len(levels), signal

    def onset(self, signal: DriftSignal) -> int:
        healthy, start = self.baseline.now, max(signal.start, self.errors.oldest)
        if not self.confirms:
            return start
        losses = healthy.losses(self.baseline.residuals(self.errors.since(start)))
        return start + place_onset(losses, healthy.usual_loss)

    def open(self, signal: DriftSignal, onset: int, model: Predictor | None) -> DriftEpisode:
        """`model` is the one from before the change."""
        count, normal = self.count, copy.copy(self.baseline)
        # What took long to show must stay away for long, or it would clear and return by chance.
        proof = max(self.fewest, 4 * (count - signal.start), math.ceil(3 * normal.now.memory))
        if onset - self.calm < _RELAPSE * self.last_proof and not self.active:
            proof = max(proof, 4 * self.last_proof)
        proof = self.last_proof = min(proof, _LONGEST_PROOF)
        residuals = normal.residuals(self.errors.since(onset))
        span = min(max(self.fewest // 2, len(residuals)), _LONGEST_PROOF)
        episode = DriftEpisode(
            onset, proof, level(residuals), normal, model,
            calm=self.calm, raised=count, moved=onset, seen=onset, span=span, worst=rms(residuals),
        )  # fmt: skip
        if len(accepted := [one for one in self.episodes[1:] if not one.key]) >= _ACCEPTED_KEPT:
            self.episodes = [one for one in self.episodes if one is not accepted[0]]
        self.episodes.append(episode)
        if not self.confirms:
            self.due = count + proof
        return episode

    def rest(self, onset: int) -> None:
        """Let the state that began at `onset` show itself."""
        self.calm, self.measured = onset, self.count + self.fewest // 2
        self.due = self.measured

    def rebase(self) -> None:
        """End the rest, and measure from the new state."""
        start = (self.calm + self.count) // 2 if self.adapts else self.calm
        self._measure(self.errors.since(start))
        self.restart(start)

    def look_back(self) -> tuple[DriftSignal | None, int] | None:
        """End the rest, if the errors jumped again in it, by voting on them from that jump on."""
        latest, finest = self.episodes[-1], self.baseline.finest
        start = max(latest.onset, self.calm - self.fewest, self.errors.oldest)
        first = max(latest.raised, self.calm + 1, self.count - self.fewest) - start
        if finest is None or (at := find_jump(self.errors.since(start), first, finest)) is None:
            return None
        onset = start + at
        calm = max(start, onset - self.fewest // 2)
        self._measure(self.errors.since(calm, onset))
        self.restart(calm, onset)
        levels, signal = self.vote.scan(self.errors.since(onset), self.baseline)
        self.levels.rewrite(np.concatenate([levels, self.levels.since(onset + len(levels))]))
        return signal, onset

    def restart(self, calm: int, first: int | None = None) -> None:
        """Vote afresh, from the next result or the `first`. The present state began at `calm`."""
        first = self.count if first is None else first
        self.calm, self.measured, self.due = calm, None, self.count + 1
        if isinstance(vote := self.vote, ConfirmedVote):
            self.vote = ConfirmedVote(vote.names, first, vote.strictness, vote.briefest)
            self.vote.prime(self.errors.since(calm, first), self.baseline)

    def go_back(self, index: int, errors: Floats) -> None:
        """End the episodes from `index` on. `errors` are the latest of the model from before it."""
        episode, calm = self.episodes[index], self.count - len(errors)
        self.baseline, self.episodes = episode.normal, self.episodes[:index]
        self.errors.rewrite(errors)
        if self.baseline.classify and self.errors.since(episode.onset).sum() < self.fewest:
            calm = episode.calm  # It was one more run of misses, and the next is no news.
        self.restart(calm)

    def review(self) -> None:
        """Set the next review, and refine the bounds on the present state."""
        active, lasted = self.active, self.count - self.calm
        if self.measured is not None:
            self.due = self.measured
            return
        self.due = self.count + min(max(lasted // 4, 8), _LONGEST_WAIT)
        if active:
            wait = max(1, active[-1].proof // 4, min(lasted // 8, _LONGEST_WAIT_IN_ALARM))
            self.due = self.count + wait
        if not isinstance(self.vote, ConfirmedVote):
            return
        if self.adapts and not active:
            self._forget()
        errors = self.errors.since(self.calm, self.settled)
        if active and not active[-1].refitted:
            if len(errors) >= max(self.fewest, min(lasted, HISTORY) // 2):
                self._measure(errors[len(errors) // 2 :])
            return
        if len(errors) >= max(self.fewest, min(lasted, HISTORY) // 2):
            self.baseline.refine(errors, enough=self.calm < self.errors.oldest)
        if self.baseline.classify:
            # The latest results may be the start of a change.
            settled = self.count - 2 * self.vote.briefest
            self.baseline.allow_runs(self.errors.since(self.calm, settled))

    def _forget(self) -> None:
        """An adapted model that has long been in use leaves only the original to go back to.

        A classifier's original goes too: its concepts recur, and every switch is news.
        """
        kept = 0 if self.baseline.classify else 1
        if self.episodes and self.episodes[-1].raised < self.errors.oldest:
            del self.episodes[kept:]

    def _measure(self, errors: Floats) -> None:
        least = self.episodes[0].normal.now if self.episodes else self.baseline.now
        self.baseline.rebase(errors, least, centred=not self.adapts)
