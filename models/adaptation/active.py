"""Active adaptation (Muro 2023): retrain on the rows since a change, and again as more arrive."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models import predictors
from models.arrays import Floats
from models.predictors import Predictor
from models.ring import Ring
from models.state import Saved

_MOST = 2048  # results to train on
_LONGEST_WAIT = 512  # results between two fits


@dataclass
class Retrainer(Saved, key="Retrainer"):
    """Remembers the latest results. A new fit is `due` once that many have come in all."""

    model: str
    classify: bool
    fewest: int
    inputs: Ring
    targets: Ring
    onset: int = 0
    due: int | None = None

    @classmethod
    def after(cls, model: str, classify: bool, inputs: Floats, count: int) -> Retrainer:
        """For a model trained on `inputs`, in a stream that has had `count` results."""
        fewest = max(8, min(10 + 3 * inputs.shape[1], len(inputs) // 2))
        kept = Ring(np.zeros((_MOST, inputs.shape[1]), np.float32), count)
        return cls(model, classify, fewest, kept, Ring(np.zeros(_MOST), count))

    @property
    def full(self) -> bool:
        """Whether waiting would give no larger training set."""
        return self.targets.count - self._first >= _MOST

    @property
    def _first(self) -> int:
        # The oldest quarter goes: an onset placed early, or a gradual change, puts old rows there.
        return self.onset + (self.targets.count - self.onset) // 4

    def remember(self, inputs: Floats, targets: Floats) -> None:
        self.inputs.extend(inputs)
        self.targets.extend(targets)

    def since(self, start: int) -> tuple[Floats, Floats]:
        return self.inputs.since(start).astype(np.float64), self.targets.since(start)

    def begin(self, onset: int) -> None:
        self.onset, self.due = onset, max(self.targets.count, onset + self.fewest)

    def refit(self) -> Predictor | None:
        """A new model, unless the target stands still: that is a stuck analyser, or one class."""
        count = self.targets.count
        self.due = count + min(max(1, (count - self.onset) // 2), _LONGEST_WAIT)
        inputs, targets = self.since(self._first)
        if not np.ptp(targets):
            return None
        return predictors.fit(self.model, inputs, targets, self.classify)
