"""What a detector is, and the table that says what each of its scores means."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.state import Saved

HOP = 128
"""Rows between two looks of a window detector, and between two steps of learning."""
WINDOW = 2 * HOP
EVERY_SIGNAL = slice(None)

LEVEL, ROUGHNESS, COVARIANCE, LINE = range(4)
"""What a score measures. A level's score is a signed shift, in the unit of its signal."""


@dataclass(frozen=True)
class Chart(Saved, key="process.chart"):
    """One statistic, computed for every signal. It rests on the last `span` rows."""

    method: str
    label: str
    measure: int
    span: int
    sudden: bool = False  # it compares with the rows just before, and not with the normal
    windowed: bool = False  # it is computed once a hop, from the last window


class ChartTable:
    """What the charts are, as columns that broadcast over a matrix by chart and signal."""

    def __init__(self, charts: tuple[Chart, ...]) -> None:
        self.charts = charts
        self.measure = np.array([chart.measure for chart in charts], np.int64).reshape(-1, 1)
        self.span = np.array([chart.span for chart in charts], np.int64).reshape(-1, 1)
        self.sudden = np.array([chart.sudden for chart in charts], bool).reshape(-1, 1)
        self.lasting = (self.measure == LEVEL) & ~self.sudden


@dataclass(frozen=True)
class HealthySignals:
    """The baseline as detectors learn from it. The signals are each tag's level, then its residual.

    A residual is NaN throughout where other tags don't explain the tag.
    """

    signals: Floats
    modes: Ints
    centres: Floats  # of the operating modes, in the unit of the levels
    groups: list[Ints]  # tags that move together
    swings: Bools  # by tag: it follows the load or the weather
    resolution: Floats  # by signal
    negligible: Floats  # by tag: a spread too small to matter


@dataclass(frozen=True)
class Window:
    """The last `WINDOW` rows, as departures from the level that each signal is measured from."""

    signals: Floats
    modes: Ints
    suspects: Bools  # tags that can't be trusted to explain others


class RowDetector(Protocol):
    """Scores on every `every`th row. `memory`, with a column per signal, is all that changes."""

    every: int
    memory: Floats

    @property
    def charts(self) -> tuple[Chart, ...]: ...

    def score(self, signals: Floats, centre: Floats, first_row: int) -> Floats:
        """Scores by look, chart and signal. `centre` is the level that each is measured from."""

    def restart(self, signal: int | slice, level: float) -> None:
        """Forget a signal's past: it now rests at `level`, or at an unknown one if that is NaN."""


class WindowDetector(Protocol):
    charts: ClassVar[tuple[Chart, ...]]

    def score(self, window: Window) -> Floats:
        """Scores by chart and signal; NaN where there is none."""
