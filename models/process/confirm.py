"""Asks the network whether the rows after a proposed change really differ from those before."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.change import Outcome
from models.columns import z_scored
from models.fft_auc.filter import augmented
from models.fft_auc.network import auc, out_of_fold_scores
from models.state import Saved

FEWEST_ROWS = 16
"""On each side of the onset."""
_MOST_AFTER = 128
_MOST_BEFORE = 160
_PURGE = 4
_DRAWN = 48
_FALSE_SPLITS = 3
_MARGIN = 0.03
_AUC_RANGE = (0.72, 0.95)


@dataclass(frozen=True)
class Confirmation(Saved, key="process.verdict"):
    auc: Outcome
    row: int
    scores: Floats  # for the rows compared; the last one is for `row`


def confirm(features: Floats, onset: int, row: int, augment: bool) -> Confirmation | None:
    """Compare the rows up to `row` with those before `onset`. None when there are too few.

    The limit is what the same features score at false splits of the rows before the onset. Those
    are placed where the leading feature moves most, as this one was.
    """
    after = min(len(features) - onset, _MOST_AFTER)
    before = min(onset, max(2 * after, 64), _MOST_BEFORE)
    if min(before, after) < FEWEST_ROWS:
        return None

    def score(rows: Floats, split: int) -> tuple[float, Floats]:
        inputs = np.clip(z_scored(augmented(rows) if augment else rows), -5, 5).round(5)
        scores = out_of_fold_scores(inputs, split, row, _PURGE, _DRAWN)
        return auc(scores, np.arange(len(rows)) >= split), scores

    area, scores = score(
        np.concatenate([features[onset - before : onset], features[-after:]]), before
    )
    limit = _AUC_RANGE[0]
    most = _AUC_RANGE[1]
    if limit < area <= most:
        for at in _false_splits(features[:onset, 0], before, after):
            chance = score(features[at - before : at + after], before)[0]
            limit = float(np.clip(chance + _MARGIN, limit, most))
            if limit >= area:
                break
    elif area > most:
        limit = most  # it passes whatever the false splits give
    return Confirmation(Outcome("AUC", area, limit), row, scores)


def _false_splits(series: Floats, before: int, after: int) -> list[int]:
    sums = np.concatenate([[0.0], np.cumsum(z_scored(series[:, None]))])
    at = np.arange(before, len(series) - after + 1)
    moves = np.abs(
        (sums[at + after] - sums[at]) / after - (sums[at] - sums[at - before]) / before
    ).round(6)
    splits: list[int] = []
    while len(splits) < _FALSE_SPLITS and moves.any():
        splits.append(int(at[moves.argmax()]))
        moves[np.abs(at - splits[-1]) < before] = 0
    return splits
