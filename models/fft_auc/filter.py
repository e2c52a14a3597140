"""The filter that proposes where in a window a change lies."""

from __future__ import annotations

from typing import Literal

import numpy as np

from models.arrays import Floats
from models.columns import filled, z_scored

Form = Literal["band", "highpass"]


def filter_response(window: Floats, form: Form = "band") -> Floats:
    """Each row's filtered magnitude, summed over the columns. Its peak is the candidate.

    "band" is the thesis's listing: it keeps the last hundredth of the two-sided spectrum, which
    gives the envelope of the slowest components. "highpass" is its text: it removes those.
    """
    rows = len(window)
    pad, bins = rows // 10, max(rows // 100, 2)
    padded = np.pad(z_scored(window), ((pad, pad), (0, 0)), mode="symmetric")
    spectrum = np.fft.fft(padded, axis=0)
    if form == "band":
        spectrum[:-bins] = 0
    else:
        spectrum[: bins + 1] = spectrum[-bins:] = 0
    return np.abs(np.fft.ifft(spectrum, axis=0)).sum(axis=1)[pad : pad + rows]


def augmented(window: Floats) -> Floats:
    """The columns scaled to [0, 1], then |x − x^1.5|² and x^1.7 of each."""
    complete = filled(window)
    span = np.ptp(complete, axis=0)
    unit = (complete - complete.min(axis=0)) / np.where(span > 0, span, 1.0)
    return np.hstack([unit, (unit - unit**1.5) ** 2, unit**1.7])


def highpass(window: Floats, cutoff: float) -> Floats:
    """Each column less its components slower than about `cutoff` cycles per row.

    The window is mirrored in full, so that its ends meet. The roll-off is Gaussian, because a
    sharp one rings, and would show a large step again and again.
    """
    rows = len(window)
    spectrum = np.fft.rfft(np.pad(window, ((0, rows), (0, 0)), mode="symmetric"), axis=0)
    passed = 1 - np.exp(-0.5 * (np.fft.rfftfreq(2 * rows) / cutoff) ** 2)
    return np.fft.irfft(spectrum * passed[:, None], axis=0)[:rows]
