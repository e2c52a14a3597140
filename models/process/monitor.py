"""Runs the stages in turn: rows in, and the turns of events out."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats
from models.process.departures import REVIEW, DepartureTracker, Snapshot
from models.process.events import EventTracker, EventUpdate
from models.process.expected import ExpectedValues
from models.process.fit import fit
from models.process.healthy_rows import HealthyRows, Rows
from models.process.history import History
from models.process.learning import learn_hop
from models.process.onsets import trip
from models.process.options import Options
from models.process.preparation import Prepared, prepare
from models.process.recovery import review
from models.process.scores import EVERY_SIGNAL, HOP, WINDOW
from models.process.stages import Stages
from models.state import Saved

_HISTORY_ROWS = (2048, 4096)  # as many as the baseline has, within these


@dataclass
class ProcessMonitor(Stages, Saved, key="process.monitor"):
    """Work is done at fixed positions, so the size of a batch changes nothing.

    Scores come on every row, open departures are reviewed every `REVIEW` rows, and windows and
    learning come every `HOP` rows.
    """

    @classmethod
    def learn(
        cls, baseline: Floats, options: Options, min_change: Floats | None = None
    ) -> ProcessMonitor:
        """`min_change` overrides the profiles' least changes, where it is not NaN."""
        return cls.fitted(prepare(baseline, options, min_change))

    @classmethod
    def fitted(cls, given: Prepared) -> ProcessMonitor:
        rows, width = given.rows, given.rows.levels.shape[1]
        size = int(np.clip(len(rows.levels), *_HISTORY_ROWS))
        healthy = HealthyRows.of(rows, size)
        fitted = fit(rows, healthy.rows, given.normalizer, given.profiles, given.options)
        expected = ExpectedValues(
            given.conversion, given.stops, given.normalizer, fitted.regression,
            fitted.reference, np.zeros(width), np.zeros(2 * width), np.zeros(2 * width),
        )  # fmt: skip
        monitor = cls(
            given.options, given.profiles, expected, fitted.bank, fitted.limits,
            History.of(fitted.signals, rows, size),
            DepartureTracker.of(len(fitted.bank.charts), 2 * width), EventTracker(width),
            healthy, np.zeros(width, bool), np.zeros(2 * width, bool),
        )  # fmt: skip
        monitor.set_limits()
        return monitor

    def update(
        self, values: Floats, residuals: Floats | None = None
    ) -> Iterator[list[EventUpdate]]:
        """Pauses after each row that called for a decision, where the caller may accept an event.

        `residuals`, of the same shape, is filled in standard deviations of each tag.
        """
        start, width = 0, self.expected.width
        while start < len(values):
            stop = min(start + HOP - self.history.row % HOP, len(values))
            rows, terms = self.expected.prepare(values[start:stop])
            while start < stop:
                features = self.expected.regression.features
                count = REVIEW - self.history.row % REVIEW if self.departures.open else HOP
                signals = self._score(rows, terms, count)
                if residuals is not None:
                    residuals[start : start + len(signals)] = signals[:, width:]
                start += len(signals)
                if (turns := self._decide()) is not None:
                    yield turns
                if start < stop:
                    rows, terms = rows[len(signals) :], terms[:, len(signals) :]
                    if self.expected.regression.features is not features:  # they caught up
                        terms = self.expected.expand(rows)

    def resume(self) -> None:
        """The next row comes after a stop or a gap, so a move since the last one is not sudden."""
        self.expected.conversion.resume()
        self.bank.restart(EVERY_SIGNAL, np.nan)

    def _score(self, rows: Rows, terms: Floats, most: int) -> Floats:
        """The signals of at `most` so many rows, up to the first that calls for a decision."""
        if most < len(rows.levels):
            rows, terms = rows[:most], terms[:, :most]
        signals = self.expected.signals(rows, terms)
        centre = self.expected.reference.level + self.departures.offset
        passed = self.bank.run(signals, centre, self.history.row, self.bounds, self.limits)
        self.history.extend(passed, rows)
        return signals[: len(passed)]

    def _decide(self) -> list[EventUpdate] | None:
        rows, tracker = self.history.row, self.departures
        if rows % HOP == 0:
            self._look()
        beyond = np.abs(self.bank.latest) > self.bounds
        if rows % HOP:  # at a hop every chart has just been scored
            beyond &= self.bank.fresh(rows)
        reviewing = bool(tracker.open) and rows % REVIEW == 0
        turns = None
        if reviewing or np.count_nonzero(beyond):
            now = self.snapshot
            self._hear(beyond, now)
            if reviewing:
                review(tracker, now)
            turns = self.events.update(tracker.open, now.row)
            if any(turn.what == "raised" and not turn.event.notice for turn in turns):
                self.began = now.row
            self.apply_departures()
        if rows % HOP == 0:
            learn_hop(self)
            return turns or []
        return turns

    def _hear(self, beyond: Bools, now: Snapshot) -> None:
        """Hand over the scores beyond their bounds, the strongest first."""
        charts, signals = np.nonzero(beyond)
        ratios = np.abs(now.scores[charts, signals]) / now.limits[charts, signals]
        spoiled: list[int] = []
        for index in np.argsort(-np.minimum(ratios, 1e9).round(5), kind="stable").tolist():
            if signals[index] not in spoiled:
                trip(self.departures, int(charts[index]), int(signals[index]), now)
                spoiled += self.exclude_suspects()

    def _look(self) -> None:
        expected, first = self.expected, self.history.row - WINDOW
        if first >= self.history.oldest:
            centre = expected.reference.level + self.departures.offset
            swings, suspects = expected.load.swings, expected.regression.suspects
            self.bank.look(self.history.window(first, centre, swings, suspects), self.limits)
