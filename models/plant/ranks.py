"""Pettitt's test of each column's window against a sample of its baseline."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from models.arrays import Bools, Floats
from models.pettitt import pettitt, pettitt_limit
from models.plant.checks import HOP
from models.state import Saved

_ALPHA = 1e-6


@dataclass
class Ranks(Saved, key="Ranks"):
    """Ranks say nothing of size, and any wander saturates them, so the shift has to count too."""

    NAME: ClassVar[str] = "pettitt"
    LABEL: ClassVar[str] = "Shift in ranks"
    DIRECT: ClassVar[bool] = True

    sample: Floats

    @classmethod
    def learn(cls, levels: Floats) -> Ranks:
        return cls(np.nan_to_num(levels[np.linspace(0, len(levels) - 1, HOP).astype(int)]))

    def look(self, window: Floats, limits: Floats, least: float) -> Floats:
        recent = np.nan_to_num(window[-HOP:])
        ratios = np.abs(np.median(recent, axis=0)) / limits
        for column in np.flatnonzero(ratios > least):
            series = np.concatenate([self.sample[:, column], recent[:, column]])
            significance = pettitt(series)[1] / pettitt_limit(len(series), _ALPHA)
            ratios[column] = min(ratios[column], significance)
        return ratios

    def discard(self, columns: Bools) -> None:
        """It learns nothing after the baseline."""

    def end_epoch(self, keep: float) -> None:
        """It learns nothing after the baseline."""
