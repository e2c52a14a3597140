"""Which tag is wrong, when a residual departs."""

from __future__ import annotations

import numpy as np

from models.columns import column_mean
from models.process.changepoint import Shift
from models.process.departures import DepartureTracker, Snapshot
from models.process.scores import WINDOW

_SPOILS = 0.3  # of a residual, which an input's own error has to account for
_TOGETHER = 0.85  # one wrong tag is likelier than several
_SMALLER = 0.2
_OWN_LEVEL = 0.3  # the weight of how far a tag has moved from its level


def culprit_of(tracker: DepartureTracker, signal: int, shift: Shift, now: Snapshot) -> int:
    """A faulty input spoils the residuals that it feeds.

    Blame goes by reconstruction: to the tag whose correction, alone or with its twins, would put
    the most residuals right.
    """
    width, regression = now.expected.width, now.expected.regression
    if signal < width or (model := regression.models[signal - width]) is None:
        return signal
    tag, reference, swings = signal - width, now.expected.reference, regression.load.swings
    away = (
        now.history.since(now.row + 1 - min(shift.rows, WINDOW)) - reference.level - tracker.offset
    )
    size = np.sqrt(column_mean(away**2))
    able = [
        one
        for one in model.inputs.tolist()
        if abs(model.gain(one)) * size[width + one] > _SPOILS * size[signal]
    ]
    if not able:
        return signal
    sd = np.maximum(reference.sd * np.append(np.ones(width), regression.inflation), 1e-9)
    errors, known = np.nan_to_num(away / sd)[:, width:], size[width:] > 0
    moved = (size / sd)[:width] * ~swings

    def mended(tags: list[int]) -> float:
        effect = known * regression.effect(tags) / sd[width:]
        weight = float(effect @ effect) or 1.0
        correction = np.sqrt(np.mean((errors @ effect) ** 2)) / weight
        # A wrong tag under load hides in its own swing, so the smaller correction is the likelier.
        odds = max(correction / sd[tags[0]], 1e-9) ** -_SMALLER if swings[tag] else 1.0
        return float(correction * np.sqrt(weight) * odds)

    def blame(one: int) -> float:
        own = regression.usual[one]
        together = _TOGETHER * mended([one, *own.twins.tolist()]) if own else 0.0
        return round(max(mended([one]), together) + _OWN_LEVEL * float(moved[one]), 6)

    return width + max([tag, *able], key=blame)
