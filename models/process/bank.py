"""Runs the detectors side by side, and stops at the first score that calls for a decision."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from models.arrays import Bools, Floats, Ints, compiled
from models.process.clusters import ClusterTests
from models.process.ewma import MultiscaleEwma
from models.process.highpass import HighPass
from models.process.limits import ControlLimits, add_scores
from models.process.pettitt import PettittTest
from models.process.scores import HOP, Chart, HealthySignals, RowDetector, Window, WindowDetector
from models.process.spectrum import Spectrum
from models.process.spikes import SpikeFilter
from models.state import Saved

ROW_DETECTORS: dict[str, Callable[[HealthySignals], Sequence[RowDetector]]] = {
    "fft_auc": HighPass.learn,
    "ewma": MultiscaleEwma.learn,
}
WINDOW_DETECTORS: dict[str, Callable[[HealthySignals], Sequence[WindowDetector]]] = {
    "detecta": ClusterTests.learn,
    "spectrum": Spectrum.learn,
    "pettitt": PettittTest.learn,
}


@dataclass
class DetectorBank(Saved, key="process.bank"):
    spikes: SpikeFilter
    by_row: list[RowDetector]
    by_window: list[WindowDetector]
    latest: Floats  # score, by chart and signal

    @classmethod
    def learn(cls, healthy: HealthySignals, methods: Container[str]) -> DetectorBank:
        bank = cls(SpikeFilter.learn(healthy.signals), [], [], np.empty(0))
        for name, learn_rows in ROW_DETECTORS.items():
            bank.by_row += learn_rows(healthy) if name in methods else []
        for name, learn_windows in WINDOW_DETECTORS.items():
            bank.by_window += learn_windows(healthy) if name in methods else []
        bank.latest = np.full((len(bank.charts), healthy.signals.shape[1]), np.nan)
        return bank

    @property
    def _tables(self) -> list[tuple[Chart, ...]]:
        return [one.charts for one in self.by_row] + [one.charts for one in self.by_window]

    @cached_property
    def charts(self) -> tuple[Chart, ...]:
        return tuple(chart for charts in self._tables for chart in charts)

    @cached_property
    def _starts(self) -> list[int]:
        sizes = [len(charts) for charts in self._tables]
        return np.cumsum([0, *sizes]).tolist()

    def run(
        self, signals: Floats, centre: Floats, first_row: int, bounds: Floats, limits: ControlLimits
    ) -> Floats:
        """Score rows up to the first with a score beyond its bound. Gives those, without spikes."""
        memories = [self.spikes.memory, *(detector.memory for detector in self.by_row)]
        before = [memory.copy() for memory in memories] if len(signals) > 1 else []
        passed = self.spikes.screen(signals)
        if (count := self.score(passed, centre, first_row, bounds, limits)) == len(signals):
            return passed
        for memory, earlier in zip(memories, before, strict=True):
            memory[:] = earlier
        return self.run(signals[:count], centre, first_row, bounds, limits)

    def score(
        self, passed: Floats, centre: Floats, first_row: int, bounds: Floats, limits: ControlLimits
    ) -> int:
        """Gives the count of rows up to a score beyond its bound. If that is all, they are kept."""
        if not self.by_row:
            return len(passed)
        scores = tuple([detector.score(passed, centre, first_row) for detector in self.by_row])
        return _keep(scores, self._every, first_row, len(passed), bounds, self.latest, limits.hop)

    def look(self, window: Window, limits: ControlLimits) -> None:
        """Run the window detectors."""
        for detector, start in zip(self.by_window, self._starts[len(self.by_row) :], strict=False):
            found = detector.score(window)
            self.latest[start : start + len(found)] = found
            add_scores(found[None], start, HOP, limits.hop)

    def fresh(self, rows: int) -> Bools:
        """A column that says which charts were scored on the last of so many rows."""
        return rows % self._every == 0

    @cached_property
    def _every(self) -> Ints:
        every = [one.every for one in self.by_row] + [HOP] * len(self.by_window)
        return np.repeat(np.array(every, np.int64), np.diff(self._starts))[:, None]

    def keep_levels(self, old: DetectorBank, tags: int) -> None:
        """After a new fit, go on with what `old` remembers of the tags' own levels."""
        self.spikes.memory[:, :tags] = old.spikes.memory[:, :tags]
        for new, earlier in zip(self.by_row, old.by_row, strict=True):
            new.memory[:, :tags] = earlier.memory[:, :tags]
        self.latest = old.latest

    def reset(self, signal: int | slice) -> None:
        """Forget all that the row detectors hold of a signal."""
        self.restart(signal, 0.0)
        self.restart(signal, np.nan)

    def restart(self, signal: int | slice, level: float) -> None:
        for detector in self.by_row:
            detector.restart(signal, level)


@compiled
def _keep(
    scores: tuple[Floats, ...], every: Ints, first_row: int, rows: int, bounds: Floats,
    latest: Floats, hop: Floats,
) -> int:  # fmt: skip
    count, chart = rows, 0
    for found in scores:
        look, step = _first_beyond(found, bounds, chart), every[chart, 0]
        if look < len(found):
            count = min(count, (look + 1) * step - first_row % step)
        chart += found.shape[1]
    if count < rows:
        return count
    chart = 0
    for found in scores:
        add_scores(found, chart, every[chart, 0], hop)
        for own in range(found.shape[1] if len(found) else 0):
            for j in range(found.shape[2]):
                latest[chart + own, j] = found[-1, own, j]
        chart += found.shape[1]
    return count


@compiled
def _first_beyond(scores: Floats, bounds: Floats, first_chart: int) -> int:
    for look in range(len(scores)):
        beyond = 0
        for chart in range(scores.shape[1]):
            row, bound = scores[look, chart], bounds[first_chart + chart]
            for j in range(len(row)):
                beyond += abs(row[j]) > bound[j]
        if beyond:
            return look
    return len(scores)
