"""How large a filter's response has to be, by what it has done on healthy rows.

The constants were tuned together on the SKAB and Tennessee Eastman runs and the simulator.
Those given by kind are for level, residual, the roughness of each, and jump.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from models.arrays import Floats
from models.plant.signals import JUMP, Signals
from models.state import Saved

SCALES = 2.0 ** np.arange(1, 11)
"""Spans of the exponential averages, in rows."""
FAST = 4
"""This many scales advance on every row."""

_SPREADS = np.array([5.5, 5.5, 8.0, 9.0, 7.0])  # healthy spreads in a limit
_PEAKS = np.array([1.7, 1.7, 1.7, 1.7, 2.1])  # healthy peaks in a limit, at least
_LEAST = np.array([1.3, 2.0, 0.7, 0.9, 2.5])  # the smallest response worth an alarm
_WANDER = 15.0  # spreads of room for a signal that does nothing but wander
_SUDDEN_ROOM = 0.3  # the share of that room that a sudden, confirmed change has to cross
_AT_REST = 3.0  # a column rests when its quantisation step is this many standard deviations
_MATURE = 4000.0  # rows of healthy history from which drift can be told from wander
_VOUCHED = 4  # a baseline row is worth so many that merely raised no alarm
_ANCHOR = 0.4  # the reference's memory as a share of an immature history
_ANCHOR_ROWS = (100, 50_000)


@dataclass(frozen=True)
class Calibration:
    """By scale and signal."""

    spread: Floats
    limits: Floats
    sudden: Floats  # the share of a limit that a sudden change has to reach


@dataclass(frozen=True)
class LimitRule(Saved, key="LimitRule"):
    """What the baseline settles about the limits for good."""

    spreads: Floats
    peaks: Floats
    least: Floats  # by scale and signal
    vouched: int

    @classmethod
    def learn(cls, signals: Signals, rows: int) -> LimitRule:
        kinds, crowd = signals.kinds, max(len(signals.mean) / 8, 1)
        least = np.tile(_LEAST[kinds], (len(SCALES), 1))
        resting = np.flatnonzero(signals.step > _AT_REST)
        least[:, resting] = 1.5 * signals.step[resting]
        least[:FAST, np.flatnonzero(signals.constant)] = np.inf  # it has to stay away
        least[FAST:, kinds == JUMP] = np.inf
        # The largest of many columns grows with their logarithm, or a power if tails are heavy.
        spreads = _SPREADS[kinds] * (1 + 0.03 * np.log(crowd))
        peaks = _PEAKS[kinds] * crowd ** (0.15 * signals.tails[signals.columns])
        return cls(spreads, peaks, least, _VOUCHED * rows)

    def maturity(self, rows: Any) -> Any:
        """Near 0 while a healthy history is too short to tell drift from wander; then 1 and up."""
        return np.minimum(np.maximum(rows, self.vouched) / _MATURE, 2) ** 4

    def anchor_rows(self, rows: Floats) -> Floats:
        """The reference level's memory: it follows wander at first, and hardly at all later."""
        return np.clip(_ANCHOR * rows * (1 + 10 * self.maturity(rows) ** 2), *_ANCHOR_ROWS)

    def calibrate(self, mean_square: Floats, peak_square: Floats, rows: Floats) -> Calibration:
        """From the squared responses over each signal's healthy `rows`.

        A signal that wandered through those has shown only a part of its range, and gets room for
        more at every scale.
        """
        scales = SCALES[:, None]
        # Few samples can make a slow spread look smaller than averaging white noise would.
        spread = np.maximum.accumulate(np.sqrt(mean_square * scales)) / np.sqrt(scales)
        room = _WANDER * spread[0] * _wander(spread, rows) ** 2 / np.sqrt(1 + self.maturity(rows))
        usual = self.spreads * (1 + scales / rows) * spread
        least = np.maximum(self.least, self.peaks * np.sqrt(peak_square))
        limits, sudden = (np.maximum(usual + share * room, least) for share in (1, _SUDDEN_ROOM))
        shares = np.divide(sudden, limits, np.ones_like(limits), where=np.isfinite(limits))
        seen = scales <= np.maximum(rows / 4, SCALES[FAST])
        return Calibration(spread, np.where(seen, limits, np.inf), shares)


def _wander(spread: Floats, rows: Floats) -> Floats:
    """The share of each signal's spread that is as slow as a sixth of its history."""
    position = np.clip(np.log2(rows / 6 / SCALES[0]), 0, len(SCALES) - 1)
    weights = np.maximum(1 - np.abs(np.arange(len(SCALES))[:, None] - position), 0)
    return (weights * spread).sum(axis=0) / np.maximum(spread[0], 1e-9)
