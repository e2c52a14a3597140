"""Sudden changes: the padded FFT high-pass filter, read at the newest row of a sliding window."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from models.arrays import Floats, compiled
from models.fft_auc.filter import highpass
from models.process.scores import LEVEL, Chart, HealthySignals
from models.state import Saved

TAPS = 24  # a multiple of four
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
    def learn(cls, healthy: HealthySignals) -> list[HighPass]:
        return [cls(rows, np.zeros((_ABSENT + 1, healthy.signals.shape[1]))) for rows in _BLOCKS]

    @property
    def charts(self) -> tuple[Chart, ...]:
        label = "FFT high-pass" + (f" of {self.every}-row means" if self.every > 1 else "")
        return (Chart("fft_auc", label, LEVEL, self.every, sudden=True),)

    def score(self, signals: Floats, centre: Floats, first_row: int) -> Floats:
        return _score(signals, first_row, self.every, newest_weights(), self.memory)

    def restart(self, signal: int | slice, level: float) -> None:
        self.memory[:TAPS, signal] = 0.0 if np.isnan(level) else level
        self.memory[_SUM:, signal] = 0
        self.memory[_KNOWN, signal] = _PRIMING * (not np.isnan(level))


@compiled
def _score(signals: Floats, first_row: int, every: int, weights: Floats, memory: Floats) -> Floats:
    width, look = signals.shape[1], 0
    scores = np.empty(((first_row + len(signals)) // every - first_row // every, 1, width))
    past, means, shares = np.empty(width), np.empty(width), -weights / weights[-1]
    shares[-1] = 0.0
    for t in range(len(signals)):
        for j in range(width if every > 1 else 0):
            present = not np.isnan(signals[t, j])
            memory[_SUM, j] += signals[t, j] if present else 0.0
            memory[_COUNT, j] += 1.0 if present else 0.0
        if (first_row + t + 1) % every:
            continue
        newest, priming = (first_row + t) // every % TAPS, 0
        for j in range(width):
            means[j], past[j] = signals[t, j], 0.0
        for j in range(width if every > 1 else 0):
            mean = memory[_SUM, j] / memory[_COUNT, j]
            means[j] = np.nan if memory[_COUNT, j] < min(every, 4) / 2 else mean
            memory[_SUM, j] = memory[_COUNT, j] = 0.0
        # Many short loops over the signals, each simple enough to be vectorised.
        for tap in range(0, TAPS, 4):
            a, b = np.uint64((newest + tap + 1) % TAPS), np.uint64((newest + tap + 2) % TAPS)
            c, d = np.uint64((newest + tap + 3) % TAPS), np.uint64((newest + tap + 4) % TAPS)
            w, x, y, z = shares[tap], shares[tap + 1], shares[tap + 2], shares[tap + 3]
            for j in range(width):
                half = past[j] + w * memory[a, j] + x * memory[b, j]
                past[j] = half + y * memory[c, j] + z * memory[d, j]
        for j in range(width):
            output = means[j] - past[j]  # scaled to a step's height
            scores[look, 0, j] = np.nan if memory[_KNOWN, j] < _PRIMING else output
            priming += (memory[_KNOWN, j] < _PRIMING) & (means[j] == means[j])
        for j in range(width):
            mean, expected = means[j], past[j]
            memory[newest, j] = expected if np.isnan(mean) else mean
        for j in range(width):
            absent, known = (memory[_ABSENT, j] + 1) * np.isnan(means[j]), memory[_KNOWN, j]
            memory[_ABSENT, j], memory[_KNOWN, j] = absent, 0.0 if absent > _PRIMING else known
        if priming:
            _prime(means, past, memory)
        look += 1
    return scores


@compiled
def _prime(means: Floats, past: Floats, memory: Floats) -> None:
    """A signal's first samples fill its window with their mean."""
    for j in range(len(means)):
        if memory[_KNOWN, j] < _PRIMING and not np.isnan(means[j]):
            memory[_KNOWN, j] += 1
            for tap in range(TAPS):
                memory[tap, j] = past[j] + (means[j] - past[j]) / memory[_KNOWN, j]
