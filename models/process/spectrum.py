"""Oscillation: a line in a tag's spectrum that its healthy spectrum lacks."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from models.arrays import Floats, Ints, compiled, contiguous
from models.columns import dot
from models.process.scores import HOP, LINE, WINDOW, Chart, HealthySignals, Window
from models.state import Saved

_LOWEST_BIN = 4  # fewer cycles in a window are wander
_NEIGHBOURS = 8
_LINE = 20.0  # times the healthy power and that of the bins around; chance gives e^-x per bin
_FAINT = 0.2  # of its bound: a line with less power scores nothing
_LEAST_AMPLITUDE = 0.5  # standard deviations
_FEWEST_ROWS = WINDOW + 96  # of a baseline that shows a spectrum
_WILDEST = 30.0  # standard deviations; keeps a bad reading out of the healthy spectrum


@dataclass
class Spectrum(Saved, key="process.spectrum"):
    """A line scores 1 once two windows in a row hold it, or one at twice the amplitude."""

    charts: ClassVar[tuple[Chart, ...]] = (
        Chart("spectrum", "New spectral line", LINE, WINDOW, windowed=True),
    )

    tags: Ints  # those that don't follow the load, which moves the others at any frequency
    bounds: Floats  # of power, for each of those and each bin
    last: Floats

    @classmethod
    def learn(cls, healthy: HealthySignals) -> list[Spectrum]:
        tags = np.flatnonzero(~healthy.swings)
        levels = np.clip(healthy.signals[:, : len(healthy.swings)], -_WILDEST, _WILDEST)
        if len(levels) < _FEWEST_ROWS:
            return [cls(tags, np.full((len(tags), WINDOW // 2 + 1), np.inf), np.zeros(len(tags)))]
        long = len(levels) > 8 * WINDOW
        starts = range(0, len(levels) - WINDOW + 1, HOP if long else HOP // 4)
        mean = sum(_power(levels[start : start + WINDOW], tags) for start in starts) / len(starts)
        # A healthy cycle may shift a little, and few windows give a ragged estimate.
        reach = 1 if long else 2
        padded = np.pad(mean, ((0, 0), (reach, reach)), mode="edge")
        bounds = _LINE * sliding_window_view(padded, 2 * reach + 1, axis=1).max(axis=2)
        bounds[:, :_LOWEST_BIN] = np.inf
        return [cls(tags, np.maximum(bounds, _LEAST_AMPLITUDE**2), np.zeros(len(tags)))]

    def score(self, window: Window) -> Floats:
        scores = np.zeros((1, window.signals.shape[1]))
        scores[0, scores.shape[1] // 2 :] = np.nan
        if len(self.tags):
            lines = _lines(_power(window.signals, self.tags), self.bounds)
            scores[0, self.tags] = np.maximum(np.minimum(lines, self.last), lines / 2)
            self.last = lines
        return scores


def _power(signals: Floats, tags: Ints) -> Floats:
    """Squared amplitude by tag and bin."""
    return _squared(np.fft.rfft(_tapered(contiguous(signals), tags, _taper())))


@cache
def _taper() -> Floats:
    """Hann's, scaled so that a sine's bin holds its amplitude."""
    taper = np.hanning(WINDOW + 2)[1:-1]
    return taper * 2 / taper.sum()


@compiled
def _tapered(signals: Floats, tags: Ints, taper: Floats) -> Floats:
    """The levels about their means, by tag and row."""
    result, known = np.empty((len(tags), len(taper))), np.empty(len(taper))
    for index, tag in enumerate(tags):
        series, column = result[index], np.uint64(tag)
        for t in range(len(taper)):
            series[t] = signals[t, column]
        for t in range(len(taper)):
            value = series[t]
            known[t], series[t] = (0.0, 0.0) if np.isnan(value) else (1.0, value)
        mean = dot(series, known) / max(dot(known, known), 1)
        for t in range(len(taper)):
            series[t] = (series[t] - mean) * taper[t] * known[t]
    return result


@compiled
def _squared(spectrum: NDArray[np.complex128]) -> Floats:
    power = np.empty((len(spectrum), spectrum.shape[1]))
    for j in range(len(power)):
        for k in range(power.shape[1]):
            power[j, k] = spectrum[j, k].real ** 2 + spectrum[j, k].imag ** 2
    return power


@compiled
def _lines(power: Floats, bounds: Floats) -> Floats:
    """Each tag's strongest line, as a multiple of the amplitude that counts."""
    lines = np.zeros(len(power))
    for j in range(len(power)):
        line, excess, notable = 0, 0.0, 0
        for k in range(power.shape[1]):
            notable += power[j, k] > _FAINT * bounds[j, k]
        for k in range(power.shape[1] if notable else 0):
            if power[j, k] > excess * bounds[j, k]:
                line, excess = k, power[j, k] / bounds[j, k]
        if excess > _FAINT and power[j, line] >= power[j, line - 1]:
            # Steps and bursts raise the bins around too.
            around = np.sort(power[j, max(line - _NEIGHBOURS, 1) : line + _NEIGHBOURS + 1])
            lines[j] = np.sqrt(min(excess, power[j, line] / (_LINE * around[len(around) // 2])))
    return lines


def strongest_line(series: Floats) -> tuple[float, float]:
    """The rows per cycle and amplitude of the strongest line with at least three cycles."""
    padded = 8 * len(series)
    amplitudes = np.abs(np.fft.rfft(series - series.mean(), padded)) * 2 / len(series)
    line = 3 * 8 + int(amplitudes[3 * 8 :].argmax())
    # At two rows a cycle, the line and its mirror image are one.
    return padded / line, float(
        min(amplitudes[line], np.sqrt(2) * series.std(), np.ptp(series) / 2)
    )


def envelope(series: Floats, cycle_rows: float) -> Floats:
    """The amplitude near one frequency at each row, by a padded FFT band filter."""
    pad = len(series) // 10
    padded = np.pad(series, pad, mode="symmetric")
    offset = np.fft.fftfreq(len(padded)) - 1 / cycle_rows
    band = np.exp(-0.5 * (offset * max(3 * cycle_rows, 40)) ** 2)
    filtered = np.fft.ifft(np.fft.fft(padded - padded.mean()) * band)
    return 2 * np.abs(filtered)[pad : pad + len(series)]
