"""Sudden changes: the padded FFT high-pass filter, read at the newest row of a sliding window."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from models.arrays import Floats, compiled
from models.fft_auc.filter import highpass
from models.process.scores import LEVEL, Chart, Healthy
from models.state import Saved

TAPS = 24
_BLOCKS = (1, 4, 16)  # rows in one sample of the window
_CUTOFF = 1 / 50  # cycles per sample: the newest one is compared with about the last ten
_SUM, _COUNT, _KNOWN, _ABSENT = range(TAPS, TAPS + 4)  # rows of the memory, after the window
_PRIMING = 6  # samples before the first score, and missing ones after which the past is dropped


@cache
def newest_weights() -> Floats:
    """The filter is linear, so its output at the newest sample is a weighted sum of the window."""
    return highpass(np.eye(TAPS), _CUTOFF)[-1].copy()


@dataclass
class HighPass(Saved, key="process.highpass"):
    """Filters the means of `every` rows. Longer blocks show smaller and less abrupt changes."""

    every: int
    memory: Floats

    @classmethod
    def learn(cls, healthy: Healthy) -> list[HighPass]:
        return [cls(rows, np.zeros((_ABSENT + 1, healthy.signals.shape[1]))) for rows in _BLOCKS]

    @property
    def charts(self) -> tuple[Chart, ...]:
        label = "FFT high-pass" + (f" of {self.every}-row means" if self.every > 1 else "")
        return (Chart("fft_auc", label, LEVEL, self.every, sudden=True),)

    def score(self, signals: Floats, centre: Floats, first_row: int) -> Floats:
        return _score(signals, first_row, self.every, newest_weights(), self.memory)

    def restart(self, signal: int, level: float) -> None:
        self.memory[:TAPS, signal] = 0.0 if np.isnan(level) else level
        self.memory[_SUM:, signal] = 0, 0, _PRIMING * (not np.isnan(level)), 0


@compiled
def _score(signals: Floats, first_row: int, every: int, weights: Floats, memory: Floats) -> Floats:
    width, look = signals.shape[1], 0
    scores = np.empty(((first_row + len(signals)) // every - first_row // every, 1, width))
    total, count, known, absent = memory[_SUM], memory[_COUNT], memory[_KNOWN], memory[_ABSENT]
    past, gain = np.empty(width), weights[-1]
    for t in range(len(signals)):
        for j in range(width):
            present = not np.isnan(signals[t, j])
            total[j] += signals[t, j] if present else 0.0
            count[j] += 1.0 if present else 0.0
        if (first_row + t + 1) % every:
            continue
        newest = (first_row + t) // every % TAPS
        past[:] = 0.0
        for tap in range(TAPS - 1):
            weight, sample = -weights[tap] / gain, memory[(newest + 1 + tap) % TAPS]
            for j in range(width):
                past[j] += weight * sample[j]
        for j in range(width):
            value, score = total[j] / count[j], np.nan
            if 2 * count[j] < min(every, 4):  # too few rows for a mean
                value, absent[j] = past[j], absent[j] + 1
                known[j] = 0 if absent[j] > _PRIMING else known[j]
            elif known[j] < _PRIMING:
                known[j], absent[j] = known[j] + 1, 0
                value = past[j] + (value - past[j]) / known[j]
                memory[:TAPS, j] = value
            else:
                score, absent[j] = value - past[j], 0  # the output, scaled to a step's height
            memory[newest, j], scores[look, 0, j] = value, score
            total[j] = count[j] = 0.0
        look += 1
    return scores
