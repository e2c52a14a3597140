"""How long a series remembers."""

from __future__ import annotations

import numpy as np
from scipy import fft

from models.arrays import Floats
from models.columns import z_scored

_MOST_ROWS = 16_384


def correlation_rows(rows: Floats) -> Floats:
    """For each column, how many of its rows are worth one independent sample."""
    z = z_scored(rows[np.isfinite(rows).any(axis=1)][-_MOST_ROWS:])
    if len(z) < 4:
        return np.ones(rows.shape[1])
    power = np.abs(fft.rfft(z.T, size := fft.next_fast_len(3 * len(z) // 2, True))) ** 2
    alike = fft.irfft(power, size).T[1 : len(z) // 2] / len(z)
    return 1 + 2 * (alike * np.cumprod(alike > 0, axis=0)).sum(axis=0).round(6)
