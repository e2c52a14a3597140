"""The model whose errors are watched, and how it follows a change."""

from __future__ import annotations

import copy
from dataclasses import dataclass

import numpy as np

from models.adaptation.active import Retrainer
from models.adaptation.blocks import BlockLearner
from models.arrays import Floats
from models.predictors import Predictor
from models.state import Saved
from monitor.config.target import Adaptation


@dataclass
class TargetModel(Saved, key="target_model"):
    """With no `predictor`, the only input is the plant's own prediction.

    `retrainer` holds the latest results of any model that adapts, and retrains an active one.
    A model that learns all the time has begun on a change before it is signalled, so `anchor` is
    that model as it last stood on healthy errors.
    """

    predictor: Predictor | None
    adaptation: Adaptation = "none"
    retrainer: Retrainer | None = None
    blocks: BlockLearner | None = None
    anchor: Predictor | None = None

    @property
    def adapts(self) -> bool:
        return self.adaptation != "none"

    @property
    def before_change(self) -> Predictor | None:
        """The model that a change signalled now is measured by; None if the model never changes."""
        return self.predictor if self.adaptation == "active" else self.anchor

    @property
    def due(self) -> int | None:
        """The count of results at which it is next retrained."""
        return self.retrainer.due if self.retrainer else None

    def predict(self, inputs: Floats, results: Floats) -> Floats:
        """Each row's prediction from before its result. The model stays as it is."""
        if self.predictor is None:
            return inputs[:, 0]
        if self.adaptation == "passive" and len(inputs) > 1:
            return copy.deepcopy(self.predictor).follow(inputs, results)
        return self.predictor.predict(inputs)

    def learn(self, inputs: Floats, results: Floats) -> None:
        """Take rows that have been predicted. A row with no result has NaN."""
        if self.retrainer:
            known = ~np.isnan(results)
            self.retrainer.remember(inputs[known], results[known])
        if self.predictor and self.adaptation == "passive":
            self.predictor.follow(inputs, results)
        if self.blocks:
            self.predictor = self.blocks.update(inputs, results) or self.predictor

    def drop_anchor(self) -> None:
        if self.adaptation in ("passive", "detecta") and self.retrainer:
            self.anchor = copy.deepcopy(self.predictor)

    def retrain_from(self, onset: int) -> None:
        if self.retrainer and self.adaptation == "active":
            self.retrainer.begin(onset)

    def stop_retraining(self) -> None:
        if self.retrainer:
            self.retrainer.due = None

    def put_back(self, predictor: Predictor | None) -> None:
        if predictor:
            self.predictor = copy.deepcopy(predictor)
            self.drop_anchor()
