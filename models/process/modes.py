"""Puts rows on one scale, with the offset of their operating mode taken out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, Ints, compiled
from models.columns import column_mean, column_sd, longest_run, resolution
from models.detecta.modes import find_modes
from models.process.spikes import without_spikes
from models.state import Saved

_RADIUS = 4.0  # in spreads within a mode: a row beyond it belongs to no mode
_TELLING = 2.0  # in spreads: a column whose centres differ by less is the same in every mode
_NEARER = 0.7  # than the last mode, so that a fault between two modes flips to neither
_LARGEST = 1e15  # keeps squares finite in single precision


@dataclass
class ModeNormalizer(Saved, key="process.modes"):
    """Rows in standard deviations from the centre of the nearest mode.

    Rows in transit between modes are missing, for twice as long as the baseline's slowest switch.
    Results are rounded to single precision, which wipes out what a tag's scale and offset leave
    in the last digits, and lets the history be kept in half the space.
    """

    centres: Floats  # a row per mode, in the source's units
    scale: Floats
    telling: Ints  # the columns that differ between modes
    transit: int = 0
    mode: int = 0
    _away: int = 0

    @classmethod
    def learn(cls, baseline: Floats, with_modes: bool = True) -> ModeNormalizer:
        rows = without_spikes(baseline)
        mean, sd, step = column_mean(rows), column_sd(rows), resolution(rows)
        mean = np.where(sd > 0, mean, np.nan_to_num(np.fmax.reduce(rows)))  # a constant, exactly
        sd = np.where(sd > 0, sd, np.where(mean != 0, np.abs(mean), 1.0))
        labels = np.zeros(len(rows), np.int64)
        if with_modes:
            labels = find_modes(np.nan_to_num((rows - mean) / sd).round(6))
        normalizer = cls(mean[None], sd, np.empty(0, np.int64))
        if np.count_nonzero(np.diff(labels)) > labels.max():  # a mode is a state that it returns to
            modes = range(labels.max() + 1)
            centres = np.array([_centre(rows[labels == mode], mean) for mode in modes])
            within = column_sd(rows - centres[labels])
            within = np.where(within > 1e-6 * sd, within, np.minimum(step, sd) / 10)
            telling = np.ptp(centres, axis=0) > _TELLING * within
            normalizer = cls(
                np.where(telling, centres, mean),
                np.where(telling, within, sd),
                np.flatnonzero(telling),
            )
            normalizer.transit = len(rows)
            away = np.asarray(np.isnan(normalizer.apply(rows)[0]).all(axis=1))
            normalizer.transit, normalizer._away = 2 * longest_run(away) + 3, 0
        return normalizer

    def apply(self, values: Floats) -> tuple[Floats, Ints]:
        """The next rows on this scale, and the mode of each."""
        rows, modes, self._away = _apply(
            values, self.centres, self.scale, self.telling, self.transit, self.mode, self._away
        )
        self.mode = int(modes[-1])
        return rows, modes


def _centre(rows: Floats, fallback: Floats) -> Floats:
    known = np.isfinite(rows).any(axis=0)
    return np.where(known, np.nanmedian(np.where(known, rows, 0.0), axis=0), fallback)


@compiled
def _apply(
    values: Floats,
    centres: Floats,
    scale: Floats,
    telling: Ints,
    transit: int,
    mode: int,
    away: int,
) -> tuple[Floats, Ints, int]:
    rows, modes = np.empty_like(values), np.empty(len(values), np.int64)
    for t in range(len(values)):
        if len(telling):
            mode, between = _locate(values[t], centres, scale, telling, mode)
            away = away + 1 if between else 0
        modes[t] = mode
        for j in range(values.shape[1]):
            z = (values[t, j] - centres[mode, j]) / scale[j]
            z = _LARGEST if z > _LARGEST else -_LARGEST if z < -_LARGEST else z
            rows[t, j] = np.nan if 0 < away <= transit else np.float32(z)
    return rows, modes, away


@compiled
def _locate(
    row: Floats, centres: Floats, scale: Floats, telling: Ints, mode: int
) -> tuple[int, bool]:
    """The nearest mode, and whether the row lies between modes."""
    distances = np.zeros(len(centres))
    for j in telling:
        if not np.isnan(row[j]):
            for k in range(len(centres)):
                distances[k] += abs(row[j] - centres[k, j]) / scale[j]
    if distances.min() < _NEARER * distances[mode]:
        mode = int(distances.argmin())
    between = False
    for j in telling:
        if abs(row[j] - centres[mode, j]) > _RADIUS * scale[j]:
            if not centres[:, j].min() < row[j] < centres[:, j].max():
                return mode, False
            between = True
    return mode, between
