"""Pettitt's test of each tag's latest rows against a sample of its baseline."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from models.arrays import Floats
from models.pettitt import pettitt, pettitt_limit
from models.process.scores import HOP, LEVEL, Chart, HealthySignals, Window
from models.state import Saved

_ALPHA = 1e-6


@dataclass
class PettittTest(Saved, key="process.pettitt"):
    """Ranks say nothing of size, and any wander saturates them. So the score is the median's
    shift, scaled down where the test falls short of significance.
    """

    charts: ClassVar[tuple[Chart, ...]] = (
        Chart("pettitt", "Shift in ranks", LEVEL, HOP, windowed=True),
    )

    sample: Floats

    @classmethod
    def learn(cls, healthy: HealthySignals) -> list[PettittTest]:
        rows = np.linspace(0, len(healthy.signals) - 1, HOP).astype(int)
        return [cls(np.nan_to_num(healthy.signals[rows, : healthy.centres.shape[1]]))]

    def score(self, window: Window) -> Floats:
        scores = np.full((1, window.signals.shape[1]), np.nan)
        for tag, sample in enumerate(self.sample.T):
            recent = window.signals[-HOP:, tag]
            if len(recent := recent[np.isfinite(recent)]) >= HOP // 2:
                series = np.concatenate([sample, recent])
                significance = pettitt(series)[1] / pettitt_limit(len(series), _ALPHA)
                scores[0, tag] = np.median(recent) * min(significance, 1.0)
        return scores
