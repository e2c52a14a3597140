"""A classifier that DetectA keeps up to date (Escovedo and others 2018)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from models import predictors
from models.arrays import Floats, Ints, compiled, contiguous
from models.detecta.clusters import kmeans, whitener, within_covariance
from models.detecta.proactive import compare_classes
from models.predictors import Predictor
from models.predictors.layers import forward
from models.state import Saved

Form = Literal["none", "reactive", "proactive", "hybrid"]
Remedy = Literal["group_label", "mean_shift"]
Training = Literal["forget_past", "only_retrain"]


@dataclass
class MeanShifted(Saved, key="mean_shifted"):
    """Moves each row back by its cluster's shift. The layer `nearness` scores the clusters."""

    model: Predictor
    nearness: Floats
    shifts: Floats

    @classmethod
    def of(cls, model: Predictor, were: Floats, are: Floats, covariance: Floats) -> MeanShifted:
        """From the clusters' old and new centres."""
        whiten = whitener(covariance)
        centres = are @ whiten
        nearness = np.column_stack([centres @ whiten.T, -np.sum(centres**2, axis=1) / 2])
        return cls(model, contiguous(nearness), contiguous(are - were))

    def predict(self, inputs: Floats) -> Floats:
        return self.model.predict(_moved_back(contiguous(inputs), self.nearness, self.shifts))

    def follow(self, inputs: Floats, targets: Floats) -> Floats:
        moved = _moved_back(contiguous(inputs), self.nearness, self.shifts)
        return self.model.follow(moved, targets)


@compiled
def _moved_back(inputs: Floats, nearness: Floats, shifts: Floats) -> Floats:
    moved, scores = np.empty_like(inputs), np.empty(len(shifts))
    for row in range(len(inputs)):
        forward(nearness, inputs[row], scores)
        cluster = scores.argmax()
        for column in range(inputs.shape[1]):
            moved[row, column] = inputs[row, column] - shifts[cluster, column]
    return moved


@dataclass
class DetectAClassifier(Saved, key="DetectAClassifier"):
    """Works in blocks: `predict` one, then `learn` it when its labels arrive.

    The `form` says when drift is looked for. Reactive compares the labelled block's classes with
    the last block's. Proactive clusters the unlabelled block from the last one's centres, compares
    the clusters, and applies the `remedy` before it predicts. Hybrid does both.

    The remedy Group Label trains a new model on the clusters as labels. Pattern Mean Shift keeps
    the model, and moves each cluster back to where it was.

    `training` "forget_past" retrains after each block, on the latest `most_rows` since the last
    drift. "only_retrain" retrains only after a drift, on the block that showed it.

    Inputs are finite and of about unit scale. Labels are whole numbers.
    """

    form: Form = "hybrid"
    remedy: Remedy = "mean_shift"
    training: Training = "forget_past"
    model: str = "mlp"
    alpha: float = 0.01
    most_rows: int = 2000
    drifts: int = 0
    _foreseen: bool = False
    _predictor: Predictor | None = None
    _kept: Floats = field(default_factory=lambda: np.empty((0, 0)))
    _last: Floats = field(default_factory=lambda: np.empty((0, 0)))

    def predict(self, inputs: Floats) -> Floats:
        return self.foresee(inputs).predict(inputs)

    def foresee(self, inputs: Floats) -> Predictor:
        """The model for an unlabelled block, with the remedy if the block has drifted."""
        if self._predictor is None:
            raise ValueError("learn a labelled block before predicting")
        self._foreseen = False
        if self.form not in ("proactive", "hybrid"):
            return self._predictor
        earlier, labels = self._last[:, :-1], self._last[:, -1]
        classes, members = np.unique(labels, return_inverse=True)
        means = np.array([earlier[members == index].mean(axis=0) for index in range(len(classes))])
        covariance = within_covariance(earlier, members)
        # Where classes overlap, clusters differ from classes with no drift. So cluster both blocks.
        were, old_centres = kmeans(earlier, means, covariance)
        are, centres = kmeans(inputs, old_centres, covariance)
        self._foreseen = self._differ(earlier, were, inputs, are)
        if not self._foreseen:
            return self._predictor
        if self.remedy == "mean_shift":
            return MeanShifted.of(self._predictor, old_centres, centres, covariance)
        return predictors.fit(self.model, inputs, classes[are], True)

    def learn(self, inputs: Floats, labels: Floats) -> Predictor:
        """Take a labelled block, and give the model as it then stands."""
        block = np.column_stack([inputs, labels])
        drift, self._foreseen = self._foreseen, False
        if len(self._last) and not drift and self.form in ("reactive", "hybrid"):
            earlier_labels = self._last[:, -1].astype(np.int64)
            drift = self._differ(
                self._last[:, :-1], earlier_labels, inputs, labels.astype(np.int64)
            )
        self.drifts += drift
        if drift or self._predictor is None:
            self._train(block)
        elif self.training == "forget_past":
            self._train(np.vstack([self._kept, block])[-self.most_rows :])
        self._last = block
        assert self._predictor is not None
        return self._predictor

    def _train(self, rows: Floats) -> None:
        self._kept = rows
        self._predictor = predictors.fit(self.model, rows[:, :-1], rows[:, -1], True)

    def _differ(self, earlier: Floats, were: Ints, later: Floats, are: Ints) -> bool:
        outcomes = compare_classes(earlier, were, later, are, self.alpha)
        return any(outcome.ratio > 1 for outcome in outcomes)
