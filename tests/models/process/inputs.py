"""What the stages are given, built from plain arrays."""

import numpy as np

from models.process.healthy_rows import Rows
from models.process.scores import WINDOW, HealthySignals, Window


def rows_of(levels, running=None):
    count = len(levels)
    return Rows(
        levels, np.zeros(count, np.int64), np.ones(count, bool) if running is None else running
    )


def unexplained(levels):
    """Signals whose residuals are all missing."""
    return np.hstack([levels, np.full_like(levels, np.nan)])


def healthy_of(levels, groups=()):
    count, width = levels.shape
    return HealthySignals(
        unexplained(levels), np.zeros(count, np.int64), np.zeros((1, width)),
        [np.array(group) for group in groups], np.zeros(width, bool), np.zeros(2 * width),
        np.zeros(width),
    )  # fmt: skip


def window_of(levels, suspects=()):
    marked = np.isin(np.arange(levels.shape[1]), suspects)
    return Window(unexplained(levels), np.zeros(WINDOW, np.int64), marked)


def column(*values):
    return np.array(values, float)[:, None]
