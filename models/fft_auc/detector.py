"""The published method over overlapping windows, with the onset refined from the scores."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from models.arrays import Floats
from models.change import Change, Outcome, Windows, without_outages
from models.columns import z_scored
from models.fft_auc.filter import Form, augmented, filter_response
from models.fft_auc.network import auc, out_of_fold_scores
from models.pettitt import pettitt
from models.state import Saved

_REFINEMENTS = 2
_HOPELESS_AUC = 0.55  # below it the scores hold no change point to move to


@dataclass
class FftAuc(Saved, key="FftAuc"):
    """Splits each window where the filter peaks, and confirms when a network tells the sides apart.

    A change counts in a window that has a seventh of its rows on each side of it. Rows before a
    detected change are left out of later windows.
    """

    window: int = 700
    hop: int = 175
    auc_limit: float = 0.65
    form: Form = "band"
    augment: bool = False
    _windows: Windows = field(init=False)

    def __post_init__(self) -> None:
        self._windows = Windows(self.window, self.hop)

    def learn(self, baseline: Floats) -> None:
        self._windows.prime(baseline)

    def update(self, values: Floats) -> list[Change]:
        changes = []
        for row, window in self._windows.cut(values):
            if change := self._examine(row, window):
                self._windows.skip_before(change.onset)
                changes.append(change)
        return changes

    def _examine(self, row: int, window: Floats) -> Change | None:
        places, rows = without_outages(window)
        if len(rows) < self.window // 2:
            return None
        features = z_scored(augmented(rows) if self.augment else rows)
        if not features.any():
            return None
        response = filter_response(features, self.form)
        margin = self.window // 7
        split = margin + int(response[margin:-margin].argmax())
        for refinement in range(_REFINEMENTS + 1):
            scores = out_of_fold_scores(features, split, seed=row)
            area = auc(scores, np.arange(len(rows)) >= split)
            if area < _HOPELESS_AUC:
                return None
            moved = pettitt(scores)[0]
            if not margin <= moved <= len(rows) - margin:
                return None
            if moved == split or refinement == _REFINEMENTS:
                break
            split = moved
        if area <= self.auc_limit:
            return None
        outcomes = (Outcome("AUC", area, self.auc_limit),)
        onset = row + 1 - len(window) + int(places[split])
        response = np.interp(np.arange(len(window)), places, response)
        return Change(row, onset, outcomes, rows[:split], rows[split:], response)
