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
from models.process.limits import ControlLimits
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
        passed, count = self.spikes.screen(signals), len(signals)
        scores = [detector.score(passed, centre, first_row) for detector in self.by_row]
        for detector, found, start in zip(self.by_row, scores, self._starts, strict=False):
            look = _first_beyond(found, bounds, start)
            if look < len(found):
                count = min(count, (look + 1) * detector.every - first_row % detector.every)
        if count < len(signals):
            for memory, earlier in zip(memories, before, strict=True):
                memory[:] = earlier
            return self.run(signals[:count], centre, first_row, bounds, limits)
        for detector, found, start in zip(self.by_row, scores, self._starts, strict=False):
            if len(found):
                self.latest[start : start + found.shape[1]] = found[-1]
                limits.add(start, found, detector.every)
        return passed

    def look(self, window: Window, limits: ControlLimits) -> None:
        """Run the window detectors."""
        for detector, start in zip(self.by_window, self._starts[len(self.by_row) :], strict=False):
            found = detector.score(window)
            self.latest[start : start + len(found)] = found
            limits.add(start, found[None], HOP)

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
