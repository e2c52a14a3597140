"""Logistic regression for any number of classes: L-BFGS in training, SGD afterwards."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats, compiled, contiguous
from models.predictors import layers
from models.predictors.layers import descend, forward, likeliest, to_gradient
from models.state import Saved

_RATE = 0.15  # follows a reversal of the Mixed stream's classes in about 300 rows


@dataclass
class LogisticRegression(Saved, key="LogisticRegression"):
    layer: Floats
    classes: Floats

    @classmethod
    def fit(cls, inputs: Floats, targets: Floats) -> LogisticRegression:
        """Maximise the likelihood, with a standard normal prior on each weight."""
        from scipy.optimize import minimize  # slow to import, and only classes need it
        from scipy.special import log_softmax

        scaled, mean, spread = layers.standardised(inputs)
        design = np.column_stack([scaled, np.ones(len(scaled))])
        classes, truth = layers.class_slots(targets)
        shape = truth.shape[1], design.shape[1]
        penalised = np.r_[np.ones(scaled.shape[1]), 0.0]

        def loss(flat: Floats) -> tuple[float, Floats]:
            layer = flat.reshape(shape)
            logs = log_softmax(design @ layer.T, axis=1)
            value = np.sum(penalised * layer**2) / 2 - np.sum(truth * logs)
            slope = np.exp(logs) * truth.sum(axis=1, keepdims=True) - truth
            return value / len(design), (slope.T @ design + penalised * layer).ravel() / len(design)

        best = minimize(loss, np.zeros(math.prod(shape)), jac=True, method="L-BFGS-B")
        layer = layers.unscaled(best.x.reshape(shape), mean, spread)
        return cls(layers.with_spares(layer), classes)

    def predict(self, inputs: Floats) -> Floats:
        return self.follow(inputs, np.full(len(inputs), np.nan))

    def follow(self, inputs: Floats, targets: Floats) -> Floats:
        return _run(contiguous(inputs), contiguous(targets), self.layer, self.classes)


@compiled
def _run(inputs: Floats, targets: Floats, layer: Floats, classes: Floats) -> Floats:
    predictions, scores = np.empty(len(inputs)), np.empty(len(classes))
    for row in range(len(inputs)):
        forward(layer, inputs[row], scores)
        predictions[row] = classes[likeliest(scores, classes)]
        if not math.isnan(targets[row]):
            to_gradient(scores, classes, targets[row])
            descend(layer, inputs[row], scores, _RATE)
    return predictions
