"""What a stretch of errors shows: growth, a jump, or a way back."""

from __future__ import annotations

import math

import numpy as np

from models.arrays import Floats
from models.model_errors.healthy import mean_and_error

_RISE = 2.5  # standard errors
_JUMP = 3.0  # times the scatter before it
_FEWEST_BEFORE = 15
_BEFORE = 100  # errors that set the line
_STEP = 4  # errors on each side of a step
_LOOSE_FIT = 3.0  # mean squared error over the healthy one; eight healthy ones pass 998 in 1000
_UNEXPLAINED = 0.03  # of a large change's squares, for what the models themselves get wrong

Level = tuple[float, float]
"""A mean absolute error, and its standard error."""


def rms(errors: Floats) -> float:
    return math.sqrt(np.mean(errors**2))


def level(errors: Floats) -> Level:
    return mean_and_error(np.abs(errors)) if len(errors) else (0.0, math.inf)


def halves(errors: Floats) -> tuple[Level, Level]:
    first, second = np.array_split(errors if len(errors) >= _STEP else errors[:0], 2)
    return level(first), level(second)


def rose(before: Level, after: Level) -> bool:
    return after[0] - before[0] > _RISE * math.hypot(before[1], after[1])


def rising(errors: Floats) -> bool:
    return rose(*halves(errors))


def trending(errors: Floats) -> bool:
    first, second = halves(errors)
    return rose(first, second) or rose(second, first)


def trend(errors: Floats) -> Floats:
    """The straight line through the errors if they clearly rise or fall, and otherwise zeros."""
    places = np.arange(len(errors))
    if len(errors) < _FEWEST_BEFORE:
        return np.zeros(len(errors))
    slope, start = np.polyfit(places, errors, 1)
    line = start + slope * places
    doubt = math.sqrt(12) * mean_and_error(errors - line)[1]  # of the whole line's rise
    return line * (abs(slope) * len(errors) > _RISE * doubt)


def jumped(before: Floats, after: Floats, finest: float) -> bool:
    """Whether most errors `after` are far from the straight line through those just `before`."""
    if len(before) < _FEWEST_BEFORE:
        return False
    before = before[-_BEFORE:]
    places = np.arange(-len(before), len(after))
    line = np.polyval(np.polyfit(places[: len(before)], before, 1), places)
    scatter = max(rms(before - line[: len(before)]), finest)
    # Errors that stop rising leave the line too, but stay where it ended.
    away = np.minimum(np.abs(after - line[len(before) :]), np.abs(after - line[len(before)]))
    return bool(np.median(away) > _JUMP * scatter)


def find_jump(errors: Floats, first: int, finest: float) -> int | None:
    """The place, from `first` on, of the sharpest step in the errors, if that is a jump."""
    places = np.arange(max(first, _FEWEST_BEFORE), len(errors) - _STEP + 1)
    if not len(places):
        return None
    totals = np.r_[0.0, np.cumsum(errors)]
    steps = totals[places + _STEP] - 2 * totals[places] + totals[places - _STEP]
    at = int(places[np.argmax(np.abs(steps))])
    return at if jumped(errors[:at], errors[at : at + _FEWEST_BEFORE], finest) else None


def share_undone(residuals: Floats, effect: Floats, scale: float) -> float:
    """How much of an earlier change's `effect` on each error has gone, if that explains them."""
    if not effect.any():
        return 0.0
    # The share may change steadily, since a way back can be steep.
    places = np.linspace(-1, 0, len(effect))
    last, slope = np.linalg.lstsq(np.c_[effect, effect * places], -residuals, rcond=None)[0]
    shares = np.clip(last + slope * places, 0, 1)
    whole, left = np.mean(residuals**2), np.mean((residuals + shares * effect) ** 2)
    explained = left <= max(_LOOSE_FIT * scale**2, _UNEXPLAINED * whole) and left <= 0.75 * whole
    return float(shares[len(shares) // 2 :].mean()) if explained else 0.0
