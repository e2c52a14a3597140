"""What kind of change an event is, and how large at its worst. Nothing here affects a decision."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from models.arrays import Floats
from models.process.changepoint import likeliest_onset
from models.process.spectrum import strongest_line
from models.state import Saved

_FEWEST_FOR_SHAPE = 12
_FEWEST_FOR_DRIFT = 96


@dataclass(frozen=True)
class EventWindow:
    """The leading tag around an event, in its own unit. `onset` is an index into the arrays."""

    actual: Floats
    expected: Floats  # a level for each operating mode, or what other tags say it should read
    own: Floats  # less the centre of the operating mode
    onset: int
    shifted: bool  # the detectors saw its level change
    spread: bool  # and its spread
    sudden: bool  # it moved fast enough for the high-pass filter
    usual_sd: float  # of its distance from the expected value, when healthy
    loaded: bool = False  # its own spread comes and goes with a load
    partner: Floats | None = None  # the tag that explains most of it, if it departed from that
    correlation: float = 0.0  # the healthy one with that tag


@dataclass(frozen=True)
class Diagnosis(Saved, key="process.diagnosis"):
    """`before` and `after` are levels, or spreads for noise, or correlations."""

    change: str
    before: float
    after: float
    peak: int | None = None  # an index into the window
    lasted: int | None = None  # rows, if it has come back
    cycle_rows: float = 0.0
    scatter: bool = False  # the spreads are of the row-to-row moves
    unexplained: bool = False  # or of the distance from the expected value


def diagnose(window: EventWindow) -> Diagnosis:
    away = window.actual - window.expected
    earlier, later = away[: window.onset], away[window.onset :]
    noise = float(earlier.std()) if len(earlier) >= _FEWEST_FOR_SHAPE else window.usual_sd
    during = later[: _extent(later, noise)] if window.shifted else later
    lopsided = abs(during.mean()) > (1.0 if window.spread else 0.6) * during.std()
    if np.abs(during).max() > 8 * noise:
        lopsided |= abs(during @ np.abs(during)) > 0.9 * (during @ during)
    shaped = len(during) >= _FEWEST_FOR_SHAPE or not window.shifted
    if shaped and not lopsided and (found := _spread_change(window, len(during))):
        over = (
            len(later) - len(during) >= _FEWEST_FOR_SHAPE and later[len(during) :].std() < 2 * noise
        )
        return replace(found, lasted=len(during) if over else None)
    return _level_change(window, later, noise)


def _extent(later: Floats, noise: float) -> int:
    """The rows up to the last one that is clearly away."""
    size = np.abs(later)
    if size.max() < 8 * noise:
        return len(later)
    return int(np.flatnonzero(size >= max(size.max() / 4, 4 * noise))[-1]) + 1


def _level_change(window: EventWindow, later: Floats, noise: float) -> Diagnosis:
    """The worst is the largest mean over enough rows that noise hardly adds to it."""
    size = float(np.abs(later).max()) or 1.0
    span = int(np.clip((20 * noise / size) ** 2 * 4, 1, max(len(later) // 2, 1)))
    means = np.convolve(later, np.full(span, 1 / span), "valid")
    start = int((np.abs(means) / size).round(6).argmax())
    worst = float(means[start])
    plateau = means[means / (worst or 1.0) > 0.5]
    at_once = (means[: max(len(means) // 20, 1)].mean() / (worst or 1.0)) > 0.5
    if at_once and len(plateau) > 3 * span and _is_steady(plateau, worst, noise):
        worst = float(np.median(plateau))  # a steady shift, whose highest stretch is only noise
        start = int((np.abs(means - worst) / size).round(2).argmin())
    peak = start + int((np.abs(later[start : start + span] - worst) / size).round(6).argmin())
    peak = max(peak, min(1, len(later) - 1))  # the first row of a leap is withheld as a spike
    progress = means / (worst or 1.0)
    lasted = None
    tail = later[-max(min(span, len(later) // 4, 32), 4) :]
    quiet = abs(tail.mean()) < 0.4 * abs(worst) and len(later) > 8
    if quiet and start + span < len(later):
        # The end of a step down in the rows since the worst.
        back = np.flatnonzero(progress >= (0.5 if span > 1 else 0.25))[-1] + span // 2
        lasted = int(back) + 1
    rise = int(np.argmax(progress >= 0.8)) + span // 2
    gradual = rise >= _FEWEST_FOR_DRIFT and _is_gradual(window, later, start + span, worst)
    at = window.onset + peak
    return Diagnosis(
        "drift" if gradual else "level",
        float(window.expected[at]),
        float(window.actual[at]),
        at,
        lasted,
    )


def _is_steady(plateau: Floats, worst: float, noise: float) -> bool:
    early, late = (half.mean() for half in np.array_split(plateau, 2))
    flat = abs(late - early) < 0.15 * abs(worst) and plateau.std() < 1.5 * noise
    return bool(flat and abs(worst - np.median(plateau)) < 4 * noise)


def _is_gradual(window: EventWindow, later: Floats, rows: int, worst: float) -> bool:
    """A ramp has to fit better than a step, and must not do most of its moving at the start."""
    away = (window.actual - window.expected)[: window.onset + rows]
    ramp = likeliest_onset(away, np.sign(worst), 0.0)[1]
    early = later[rows // 10 : rows // 5 + 1].mean() / worst
    return ramp and early < (0.18 if window.sudden else 0.6)


def _spread_change(window: EventWindow, rows: int) -> Diagnosis | None:
    sides = slice(0, window.onset), slice(window.onset, window.onset + rows)
    before, after = (window.own[side] for side in sides)
    if min(len(before), len(after)) < 4:
        return None
    if found := _oscillation(before, after):
        return found
    spreads = float(before.std()), float(after.std())
    moves = [float(np.diff(part).std() / np.sqrt(2)) for part in (before, after)]
    rougher = moves[1] > 1.4 * moves[0]
    if window.partner is not None and not rougher and rows >= 4 * _FEWEST_FOR_SHAPE:
        now = _correlation(after, window.partner[sides[1]])
        if (window.correlation - now) * np.sign(window.correlation) > 0.4:
            return Diagnosis("correlation", window.correlation, now)
    steadier = spreads[1] < spreads[0] / 1.5 and not rougher
    if (spreads[1] > 1.5 * spreads[0] or steadier) and not window.loaded:
        return Diagnosis("noise", *spreads)
    if rougher or (moves[1] < moves[0] / 1.4 and not window.loaded):
        return Diagnosis("noise", moves[0], moves[1], scatter=True)
    away = [float((window.actual - window.expected)[side].std()) for side in sides]
    if away[1] <= 1.3 * away[0]:  # the rows before were no example of healthy ones
        away[0] = min(away[0], window.usual_sd)
    if away[1] > (1.3 if window.shifted else 1.0) * away[0]:
        return Diagnosis("noise", away[0], away[1], unexplained=True)
    return None


def _oscillation(before: Floats, after: Floats) -> Diagnosis | None:
    series = after[-512:]
    if len(series) < _FEWEST_FOR_SHAPE or not series.std():
        return None
    cycle, amplitude = strongest_line(series)
    earlier = before[: max(len(before) // 2, len(series))]  # clear of a late onset
    turns = np.exp(2j * np.pi * np.arange(len(earlier)) / cycle)
    usual = 2 * abs(np.mean((earlier - earlier.mean()) * turns))
    share, steps = amplitude**2 / 2 / series.var(), np.diff(series).var()
    if 0 < steps < series.var():  # wander can hide a cycle that the row-to-row steps show
        share = max(share, (2 * amplitude * np.sin(np.pi / cycle)) ** 2 / 2 / steps)
    least = min(0.15 + 12 / len(series) + 1.5 * cycle / len(series), 0.45 if cycle < 2.2 else 0.8)
    if share > least and amplitude > 2.5 * usual and len(series) > 3.5 * cycle:
        return Diagnosis("oscillation", usual, amplitude, cycle_rows=cycle)
    return None


def _correlation(first: Floats, second: Floats) -> float:
    scale = first.std() * second.std()
    return (
        float(np.mean((first - first.mean()) * (second - second.mean())) / scale) if scale else 0.0
    )
