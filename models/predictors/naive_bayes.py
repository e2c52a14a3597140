"""Naive Bayes: Bernoulli for inputs that are 0 or 1, Gaussian for the others."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Bools, Floats, compiled, contiguous
from models.predictors.layers import class_slots, likeliest, slot_of
from models.state import Saved

_PRIOR = 0.1  # of unit variance, worth this many rows, so a class seen once has a spread
_MEMORY = 500  # rows that a trained model remembers while it follows


@dataclass
class NaiveBayes(Saved, key="NaiveBayes"):
    """`follow` multiplies the weight of all earlier rows by `fading`.

    `moments` holds each class's mean and variance per input. `terms` holds its log density per
    input as a polynomial, so that predicting takes no logarithms.
    """

    binary: Bools
    classes: Floats
    counts: Floats
    moments: Floats
    terms: Floats
    fading: float

    @classmethod
    def empty(cls, binary: Bools, classes: Floats) -> NaiveBayes:
        """A model that has seen nothing, and will forget nothing."""
        moments, terms = (np.zeros((len(classes), len(binary), depth)) for depth in (2, 3))
        return cls(binary, classes.copy(), np.zeros(len(classes)), moments, terms, 1.0)

    @classmethod
    def fit(cls, inputs: Floats, targets: Floats) -> NaiveBayes:
        binary = np.isin(inputs, (0, 1)).all(axis=0) & (np.ptp(inputs, axis=0) > 0)
        model = cls.empty(binary, class_slots(targets)[0])
        model.follow(inputs, targets)
        model.fading = 1 - 1 / _MEMORY
        model.counts /= max(1.0, len(targets) / _MEMORY)
        return model

    def predict(self, inputs: Floats) -> Floats:
        return self.follow(inputs, np.full(len(inputs), np.nan))

    def follow(self, inputs: Floats, targets: Floats) -> Floats:
        parts = self.binary, self.classes, self.counts, self.moments, self.terms
        return _run(contiguous(inputs), contiguous(targets), *parts, self.fading)


@compiled
def _run(
    inputs: Floats,
    targets: Floats,
    binary: Bools,
    classes: Floats,
    counts: Floats,
    moments: Floats,
    terms: Floats,
    fading: float,
) -> Floats:
    predictions, scores = np.empty(len(inputs)), np.empty(len(classes))
    values = np.empty(len(binary))
    for row in range(len(inputs)):
        for column, value in enumerate(inputs[row]):
            values[column] = 1.0 * (value > 0.5) if binary[column] else value
        for slot in range(len(classes)):
            score = math.log(counts[slot]) if counts[slot] > 0 else -np.inf
            for column, value in enumerate(values):
                slope = terms[slot, column, 1] + value * terms[slot, column, 2]
                score += terms[slot, column, 0] + value * slope
            scores[slot] = score
        predictions[row] = classes[likeliest(scores, classes)]
        own = -1 if math.isnan(targets[row]) else slot_of(classes, targets[row])
        if own >= 0:
            for slot in range(len(counts)):
                counts[slot] = fading * counts[slot] + (slot == own)
            _absorb(values, binary, counts[own], moments[own], terms[own])
    return predictions


@compiled
def _absorb(values: Floats, binary: Bools, count: float, moments: Floats, terms: Floats) -> None:
    for column, value in enumerate(values):
        step = value - moments[column, 0]
        mean = moments[column, 0] + step / count
        variance = (1 - 1 / count) * (moments[column, 1] + step * step / count)
        moments[column, 0], moments[column, 1] = mean, variance
        if binary[column]:
            share = (count * mean + 1) / (count + 2)
            terms[column, 0] = math.log(1 - share)
            terms[column, 1] = math.log(share / (1 - share))
        else:
            variance = (count * variance + _PRIOR) / (count + _PRIOR)
            terms[column, 0] = -(math.log(variance) + mean * mean / variance) / 2
            terms[column, 1] = mean / variance
            terms[column, 2] = -0.5 / variance
