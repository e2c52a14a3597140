"""How long a series remembers."""

from __future__ import annotations

import numpy as np

from models.arrays import Floats, compiled
from models.columns import z_scored

_MOST_ROWS = 16_384
_AT_ONCE = 4  # columns, whose transforms then stay in the cache


def correlation_rows(rows: Floats) -> Floats:
    """For each column, how many of its rows are worth one independent sample."""
    known = np.isfinite(rows).any(axis=1)
    z, memory = (
        z_scored((rows if known.all() else rows[known])[-_MOST_ROWS:]),
        np.ones(rows.shape[1]),
    )
    if len(z) < 4:
        return memory
    varying, step = np.flatnonzero(z.any(axis=0)), 2 ** (len(z).bit_length() - 3)
    size = -(-3 * len(z) // (2 * step)) * step  # enough for lags up to half, with small factors
    for first in range(0, len(varying), _AT_ONCE):
        some = varying[first : first + _AT_ONCE]
        spectrum = np.fft.rfft(z.T[some], size)
        spectrum *= spectrum.conj()
        memory[some] += 2 * _until_unlike(np.fft.irfft(spectrum, size), len(z)).round(6)
    return memory


@compiled
def _until_unlike(alike: Floats, rows: int) -> Floats:
    """The sum of each autocorrelation from lag 1, for as long as it is positive."""
    sums = np.zeros(len(alike))
    for j in range(len(alike)):
        for lag in range(1, rows // 2):
            if alike[j, lag] <= 0:
                break
            sums[j] += alike[j, lag] / rows
    return sums
