"""Keeps a single wild reading from the detectors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, compiled
from models.quantiles import column_quantiles
from models.state import Saved

_WILD = 4.0  # times the 90th percentile of healthy row-to-row moves
_WILD_IN_HINDSIGHT = 10.0
_CALM_ROWS = 8


@dataclass
class SpikeFilter(Saved, key="process.spikes"):
    """Withholds a large move after calm rows. The next row shows whether it was a step."""

    wild: Floats
    memory: Floats  # the last value passed, and the calm rows up to it

    @classmethod
    def learn(cls, signals: Floats) -> SpikeFilter:
        memory = np.full((2, signals.shape[1]), [[np.nan], [_CALM_ROWS]])
        return cls(_WILD * _usual_move(np.diff(signals, axis=0)), memory)

    def screen(self, signals: Floats) -> Floats:
        return _screen(signals, self.wild, self.memory)


def without_spikes(rows: Floats) -> Floats:
    """A single wild reading in a baseline would widen a column's limits for good."""
    steps = np.nan_to_num(np.diff(rows, axis=0))
    usual, size = _usual_move(steps), np.minimum(np.abs(steps[:-1]), np.abs(steps[1:]))
    turns = np.sign(steps[:-1]) != np.sign(steps[1:])
    spike = turns & (size > _WILD_IN_HINDSIGHT * usual) & (usual > 0)
    return np.where(np.pad(spike, ((1, 1), (0, 0))), np.nan, rows)


def _usual_move(steps: Floats) -> Floats:
    """For a tag that mostly rests, this is the median of the moves that it does make."""
    moves = np.abs(steps)
    usual, moving = column_quantiles(moves, [0.9])[0], (moves > 0).sum(axis=0) > 4
    resting = moving & (usual == 0)
    made = np.where(moves[:, resting] > 0, moves[:, resting], np.nan)
    usual[resting] = column_quantiles(made, [0.5])[0]
    return np.where(moving, usual, 0.0)


@compiled
def _screen(signals: Floats, wild: Floats, memory: Floats) -> Floats:
    passed, last, calm = np.empty_like(signals), memory[0], memory[1]
    for t in range(len(signals)):
        for j in range(len(wild)):
            value = signals[t, j]
            far = abs(value - last[j]) > wild[j]
            value = np.nan if far & (calm[j] >= _CALM_ROWS) else value
            calm[j] = 0.0 if far else calm[j] + 1
            passed[t, j], last[j] = value, last[j] if np.isnan(value) else value
    return passed
