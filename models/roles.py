"""The part that a tag plays in its unit, as far as its own values show it."""

from __future__ import annotations

from typing import Literal

import numpy as np

from models.arrays import Bools, Floats

Role = Literal["measurement", "condition", "setpoint", "counter", "angle", "state"]

FULL_TURN = 360.0
_FEWEST_RISES = 60
_FEWEST_WRAPS = 2
_FEWEST_MOVES = 3
_RESTING = 0.95  # of a set point's rows repeat the one before


def is_counter(column: Floats) -> bool:
    """It only ever rises, but for resets to near zero, and not as a historian's lines do."""
    values = column[np.isfinite(column)]
    steps = np.diff(values)
    resets = is_reset(values[:-1], values[1:])
    fewest = max(_FEWEST_RISES, _FEWEST_RISES // 3 * resets.sum())
    if (steps > 0).sum() < fewest or (steps[~resets] < 0).any() or values.min() < 0:
        return False
    rises = steps[~resets]
    # A smooth warm-up rises too, but ever more slowly.
    thirds = [part.mean() for part in np.array_split(rises, 3)]
    slowing = thirds[0] > 1.2 * thirds[1] > 1.44 * thirds[2]
    smooth = np.abs(np.diff(rises)).mean() < 0.05 * rises.mean()
    from models.historian import interpolation  # it loads numba, which a config has no use for

    lines = interpolation(values[-5000:])
    return not (smooth and slowing) and (lines is None or np.ptp(rises) < 0.01 * rises.mean())


def is_reset(before: Floats, after: Floats) -> Bools:
    return (after >= 0) & (after < before / 4)


def is_angle(column: Floats) -> bool:
    """It spans a turn in degrees, and jumps from one end of that to the other."""
    values = column[np.isfinite(column)]
    if len(values) < 2 or not 0.9 * FULL_TURN < np.ptp(values) <= FULL_TURN:
        return False
    ends = (0, FULL_TURN), (-FULL_TURN / 2, FULL_TURN / 2)
    in_turn = any(low <= values.min() and values.max() <= high for low, high in ends)
    return bool(in_turn and (np.abs(np.diff(values)) > 0.75 * FULL_TURN).sum() >= _FEWEST_WRAPS)


def is_stepped(column: Floats) -> bool:
    """It rests exactly, and has been moved a few times, to three levels or more."""
    values = column[np.isfinite(column)]
    moves = int(np.count_nonzero(np.diff(values)))
    return _FEWEST_MOVES <= moves < (1 - _RESTING) * len(values) and len(np.unique(values)) > 2
