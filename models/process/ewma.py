"""Lasting changes: exponentially weighted moving averages of each signal and of its roughness."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from models.arrays import Floats, compiled
from models.columns import column_mean
from models.process.scores import LEVEL, ROUGHNESS, Chart, HealthySignals
from models.state import Saved

_EVERY = 8
_CHARTS = (
    *(Chart("ewma", f"EWMA over {rows} rows", LEVEL, rows) for rows in (16, 64, 256, 1024)),
    *(Chart("ewma", f"EWMA of roughness over {rows} rows", ROUGHNESS, rows) for rows in (32, 128)),
)
_GAINS = np.array([2 / (chart.span / _EVERY + 1) for chart in _CHARTS])
_MEASURES = np.array([chart.measure for chart in _CHARTS])
_LAST = len(_CHARTS)  # rows of the memory after the averages; sums and counts are by measure
_SUMS, _COUNTS = _LAST + 1, _LAST + 3
_ROUGHEST = 4.0  # usual moves; more would let one step count as noise


@dataclass
class MultiscaleEwma(Saved, key="process.ewma"):
    """Roughness is the size of a signal's row-to-row move, as a multiple of its usual one."""

    charts: ClassVar[tuple[Chart, ...]] = _CHARTS

    usual_move: Floats
    usual_roughness: Floats
    memory: Floats
    every: int = _EVERY

    @classmethod
    def learn(cls, healthy: HealthySignals) -> list[MultiscaleEwma]:
        moves = np.abs(np.diff(healthy.signals, axis=0))
        usual = np.maximum(column_mean(moves), np.maximum(healthy.resolution / 2, 1e-30))
        memory = np.zeros((_COUNTS + 2, len(usual)))
        memory[_LAST] = np.nan
        return [cls(usual, column_mean(np.minimum(moves / usual, _ROUGHEST)), memory)]

    def score(self, signals: Floats, centre: Floats, first_row: int) -> Floats:
        return _score(
            signals, centre, first_row, self.usual_move, self.usual_roughness, self.memory
        )

    def restart(self, signal: int | slice, level: float) -> None:
        """Roughness doesn't depend on the level, so it carries on."""
        self.memory[_LAST, signal] = np.nan
        if not np.isnan(level):
            self.memory[[*np.flatnonzero(_MEASURES == LEVEL), _SUMS, _COUNTS], signal] = 0


@compiled
def _score(
    signals: Floats, centre: Floats, first_row: int, move: Floats, roughness: Floats, memory: Floats
) -> Floats:
    width, look = signals.shape[1], 0
    scores = np.empty(((first_row + len(signals)) // _EVERY - first_row // _EVERY, _LAST, width))
    last, values = memory[_LAST], np.empty((2, width))
    for t in range(len(signals)):
        for j in range(width):
            size = abs(signals[t, j] - last[j]) / move[j]
            values[ROUGHNESS, j] = (_ROUGHEST if size > _ROUGHEST else size) - roughness[j]
        for j in range(width):
            values[LEVEL, j], last[j] = signals[t, j] - centre[j], signals[t, j]
        for measure in range(2):
            value, total, count = (
                values[measure],
                memory[_SUMS + measure],
                memory[_COUNTS + measure],
            )
            for j in range(width):
                total[j] += 0.0 if np.isnan(value[j]) else value[j]
                count[j] += 0.0 if np.isnan(value[j]) else 1.0
        if (first_row + t + 1) % _EVERY == 0:
            _advance(memory, scores[look])
            look += 1
    return scores


@compiled
def _advance(memory: Floats, scores: Floats) -> None:
    for chart in range(_LAST):
        measure, average = _MEASURES[chart], memory[chart]
        total, count = memory[_SUMS + measure], memory[_COUNTS + measure]
        least = -np.inf if measure == LEVEL else 0.0  # roughness counts only when it rises
        for j in range(len(average)):
            average[j] += _GAINS[chart] * (total[j] - count[j] * average[j]) / _EVERY
            scores[chart, j] = max(average[j], least) if count[j] else np.nan
    memory[_SUMS:] = 0.0
