"""Finds oscillation: a line in a column's spectrum that its healthy spectrum lacks."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from models.arrays import Bools, Floats, Ints, compiled
from models.plant.checks import FEWEST_WINDOWS, WINDOW, healthy_windows
from models.plant.tally import TRUSTED, Tally
from models.state import Saved

_LOWEST_BIN = 4  # fewer cycles in a window are wander
_NEIGHBOURS = 8
_LINE = 20.0  # times the healthy power; chance gives e^-x per bin
_PROMINENCE = 20.0  # times the median of the bins around, which steps and bursts raise too
_LEAST_AMPLITUDE = 0.5  # standard deviations


@dataclass
class Spectrum(Saved, key="Spectrum"):
    """A line counts once two windows in a row hold it, or one at twice its limit."""

    NAME: ClassVar[str] = "fft_auc"
    LABEL: ClassVar[str] = "New spectral line"
    DIRECT: ClassVar[bool] = True

    tally: Tally  # of power by bin and column
    cycle_rows: Floats  # of each column's strongest new line
    _last: Floats
    _bounds: Floats = field(init=False)

    @classmethod
    def learn(cls, levels: Floats) -> Spectrum:
        width = levels.shape[1]
        spectrum = cls(Tally.of(WINDOW // 2 + 1, width), np.zeros(width), np.zeros(width))
        for window in healthy_windows(levels):
            spectrum.tally.add(_power(window))
        spectrum.tally.end_epoch()
        spectrum.end_epoch(1.0)
        return spectrum

    def look(self, window: Floats, limits: Floats, least: float) -> Floats:
        power = _power(window)
        self.tally.add(power)
        ratios = np.zeros(len(limits))
        for column in _columns_over(power, self._bounds, least**2):
            excess = power[:, column] / self._bounds[:, column]
            line = int(excess.argmax())
            around = power[max(line - _NEIGHBOURS, 1) : line + _NEIGHBOURS + 1, column]
            prominence = power[line, column] / max(_PROMINENCE * np.median(around), 1e-12)
            if power[line, column] >= power[line - 1, column]:
                ratios[column] = np.sqrt(min(excess[line], prominence))
                self.cycle_rows[column] = WINDOW / line
        lasting, self._last = np.minimum(ratios, self._last), ratios
        return np.maximum(lasting, ratios / 2)

    def discard(self, columns: Bools) -> None:
        self.tally.discard(columns)

    def end_epoch(self, keep: float) -> None:
        self.tally.end_epoch(keep)
        # A healthy cycle may shift a little, and few windows give a ragged estimate.
        reach = 1 if self.tally.count[TRUSTED].max() > 32 else 2
        padded = np.pad(self.tally.mean, ((reach, reach), (0, 0)), mode="edge")
        healthy = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=0).max(
            axis=2
        )
        bounds = np.maximum(_LINE * healthy, 1.5 * self.tally.peak[TRUSTED])
        self._bounds = np.maximum(bounds, _LEAST_AMPLITUDE**2)
        self._bounds[:_LOWEST_BIN] = np.inf
        self._bounds[:, self.tally.count[TRUSTED] < FEWEST_WINDOWS] = np.inf


def _power(window: Floats) -> Floats:
    """Squared amplitude by bin and column. A short window is padded."""
    return _squared(np.fft.rfft(_tapered(window, _taper(len(window))), WINDOW, axis=0))


@lru_cache(maxsize=4)
def _taper(rows: int) -> Floats:
    """Hann's, scaled so that a sine's bin holds its amplitude."""
    taper = np.hanning(rows + 2)[1:-1]
    return taper * 2 / taper.sum()


@compiled
def _squared(spectrum: NDArray[np.complex128]) -> Floats:
    return spectrum.real**2 + spectrum.imag**2


@compiled
def _columns_over(power: Floats, bounds: Floats, share: float) -> Ints:
    """The columns with a bin above that share of its bound."""
    over = np.zeros(power.shape[1])
    for line in range(len(power)):
        for j in range(len(over)):
            over[j] += power[line, j] > share * bounds[line, j]
    return np.flatnonzero(over)


@compiled
def _tapered(window: Floats, taper: Floats) -> Floats:
    rows, width = window.shape
    total, count, result = np.zeros(width), np.zeros(width), np.empty_like(window)
    for t in range(rows):
        for j in range(width):
            known = not np.isnan(window[t, j])
            total[j] += window[t, j] if known else 0.0
            count[j] += 1.0 if known else 0.0
    mean = total / count
    for t in range(rows):
        for j in range(width):
            result[t, j] = 0.0 if np.isnan(window[t, j]) else (window[t, j] - mean[j]) * taper[t]
    return result


def strongest_line(series: Floats) -> tuple[float, float]:
    """The rows per cycle and amplitude of the strongest line with at least three cycles."""
    padded = 8 * len(series)
    amplitudes = np.abs(np.fft.rfft(series - series.mean(), padded)) * 2 / len(series)
    line = 3 * 8 + int(amplitudes[3 * 8 :].argmax())
    return padded / line, float(amplitudes[line])


def envelope(series: Floats, cycle_rows: float) -> Floats:
    """The amplitude near one frequency at each row, by a padded FFT band filter."""
    pad = len(series) // 10
    padded = np.pad(np.nan_to_num(series), pad, mode="symmetric")
    offset = np.fft.fftfreq(len(padded)) - 1 / cycle_rows
    band = np.exp(-0.5 * (offset * max(3 * cycle_rows, 40)) ** 2)
    return (
        2 * np.abs(np.fft.ifft(np.fft.fft(padded - padded.mean()) * band))[pad : pad + len(series)]
    )
