"""The network that tries to tell the rows before a split from the rows after it."""

from __future__ import annotations

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.fft_auc.trainer import train_and_score
from models.pettitt import mid_ranks

FOLDS = 4


def auc(scores: Floats, after: Bools) -> float:
    """The chance that a row after the split scores above a row before it."""
    positives, negatives = int(after.sum()), int((~after).sum())
    wins = mid_ranks(scores)[after].sum() - positives * (positives + 1) / 2
    return float(wins / (positives * negatives))


def out_of_fold_scores(
    features: Floats, split: int, seed: int, purge: int | None = None, drawn: int = 128
) -> Floats:
    """Score each row, by a network that never trained on it, for lying after `split`.

    Folds are drawn at random. With `purge` they are contiguous on each side instead, and that many
    rows around a fold are kept out of its training, so autocorrelation can't leak the answer.
    Each side needs at least `FOLDS` rows, and has `drawn` of them drawn for training.
    """
    random = np.random.default_rng(seed)
    sides = (np.arange(split), np.arange(split, len(features)))
    fold_of = np.empty(len(features), np.int64)
    for side in sides:
        order = random.permutation(side) if purge is None else side
        fold_of[order] = np.arange(len(side)) * FOLDS // len(side)
    training = np.array(
        [
            np.concatenate(
                [np.resize(_draw(side, fold_of, fold, purge or 0, random), drawn) for side in sides]
            )
            for fold in range(FOLDS)
        ]
    )
    return train_and_score(features, training, random)[fold_of, np.arange(len(features))]


def _draw(side: Ints, fold_of: Ints, fold: int, purge: int, random: np.random.Generator) -> Ints:
    """One side's training rows, shuffled. Each side gives as many, so they weigh the same."""
    held = side[fold_of[side] == fold]
    usable = side[fold_of[side] != fold]
    if purge := min(purge, len(side) // (2 * FOLDS)):
        usable = side[(side < held[0] - purge) | (side > held[-1] + purge)]
    return random.permutation(usable)
