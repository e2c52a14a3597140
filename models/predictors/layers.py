"""What the predictors share. A layer is a matrix with a row per output, the bias last."""

from __future__ import annotations

import math

import numpy as np

from models.arrays import Floats, compiled

SPARE_CLASSES = 4
"""Free slots for classes that first appear after training."""

MAX_CLASSES = 64


def standardised(inputs: Floats) -> tuple[Floats, Floats, Floats]:
    """The inputs at zero mean and unit spread, with that mean and spread."""
    mean, spread = inputs.mean(axis=0), inputs.std(axis=0)
    # An input that barely moved in training must not get a huge weight for when it does.
    spread = np.maximum(spread, 0.1)
    return (inputs - mean) / spread, mean, spread


def unscaled(layer: Floats, mean: Floats, spread: Floats) -> Floats:
    """A layer trained on standardised inputs, made to take them as they come."""
    weights = layer[:, :-1] / spread
    return np.ascontiguousarray(np.column_stack([weights, layer[:, -1] - weights @ mean]))


def class_slots(targets: Floats) -> tuple[Floats, Floats]:
    """The commonest classes followed by free (NaN) slots, and the targets one-hot."""
    classes, counts = np.unique(targets, return_counts=True)
    classes = classes[np.argsort(-counts, kind="stable")[:MAX_CLASSES]]
    return np.r_[classes, np.full(SPARE_CLASSES, np.nan)], 1.0 * (targets[:, None] == classes)


def with_spares(layer: Floats) -> Floats:
    return np.vstack([layer, np.zeros((SPARE_CLASSES, layer.shape[1]))])


@compiled
def slot_of(classes: Floats, target: float) -> int:
    """Where a class is kept. A new one takes a free slot; with none left the answer is -1."""
    for slot in range(len(classes)):
        if math.isnan(classes[slot]):
            classes[slot] = target
        if classes[slot] == target:
            return slot
    return -1


@compiled
def forward(layer: Floats, row: Floats, out: Floats) -> None:
    for output in range(len(layer)):
        total = layer[output, -1]
        for column in range(len(row)):
            total += layer[output, column] * row[column]
        out[output] = total


@compiled
def descend(layer: Floats, row: Floats, gradient: Floats, rate: float) -> None:
    """A gradient step, shortened for a long row so that an outlier can't throw the weights."""
    length = 1.0
    for value in row:
        length += value * value
    for output in range(len(layer)):
        step = rate * gradient[output] / max(length, 1.0 + len(row))
        layer[output, -1] -= step
        for column in range(len(row)):
            layer[output, column] -= step * row[column]


@compiled
def likeliest(scores: Floats, classes: Floats) -> int:
    best = 0
    for slot in range(1, len(classes)):
        if not math.isnan(classes[slot]) and scores[slot] > scores[best]:
            best = slot
    return best


@compiled
def to_gradient(scores: Floats, classes: Floats, target: float) -> None:
    """Replace class scores by the gradient of their cross-entropy."""
    slot = slot_of(classes, target)
    top = scores[likeliest(scores, classes)]
    for index in range(len(scores)):
        scores[index] = 0.0 if math.isnan(classes[index]) else math.exp(scores[index] - top)
    scores /= scores.sum()
    if slot >= 0:
        scores[slot] -= 1
