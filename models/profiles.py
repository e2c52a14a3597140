"""What sort of tag each column is, and the least change that it can show and that matters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models.arrays import Bools, Floats, Ints
from models.columns import longest_run
from models.historian import float_error, interpolation, sample_and_hold
from models.state import Saved

MIN_VALUES = 20
"""A column with fewer in the baseline is not watched."""

COARSE_REPEATS = 0.15
"""The share of repeated values from which rounding hides a tag's noise."""

# Shares of a tag's usual reading, set on the oil wells and the waterworks. Instruments are seldom
# better than the first, and healthy tags wander by up to the second.
_SUDDEN_SHARE = 0.01
_GRADUAL_SHARE = 0.03

_STRETCHES, _STRETCH_ROWS = 4, 5000
_REST_ROWS = 5  # in a row at a limit
_REST_SHARE = 0.01  # of all rows
_PILE_UP = 3.0  # times the rows on any of the levels next to a limit
_NEAR = 10  # those levels


@dataclass(frozen=True)
class TagProfiles(Saved, key="tag_profiles"):
    """One entry for each column, in its own unit."""

    dead: Bools  # too few values to watch
    constant: Bools
    resolution: Floats  # the step of a quantised tag, or the usual one between stored points; or 0
    interval: Floats  # rows between the points that a historian stored; 1 where it kept every row
    min_change: Floats  # the least sudden change that matters
    min_drift: Floats  # the least gradual one
    interpolated: Bools  # straight lines join the stored points
    held: Bools  # each stored point is repeated until the next
    floor: Floats  # a lowest value that it rests on, as a flow does at zero; or NaN
    ceiling: Floats  # a highest one, as of a valve that is fully open; or NaN

    @classmethod
    def learn(cls, baseline: Floats, min_change: Floats | None = None) -> TagProfiles:
        """`min_change` overrides both least changes, where it is not NaN."""
        found = [_profile(column) for column in map(np.ascontiguousarray, baseline.T)]
        fields = {
            name: np.array([getattr(one, name) for one in found], type(default))
            for name, default in _Profile._field_defaults.items()
        }
        reading = fields.pop("reading")
        given = np.full(len(found), np.nan) if min_change is None else min_change
        return cls(
            min_change=np.where(np.isnan(given), _SUDDEN_SHARE * reading, given),
            min_drift=np.where(np.isnan(given), _GRADUAL_SHARE * reading, given),
            **fields,
        )


class _Profile(NamedTuple):
    reading: float = 0.0
    dead: bool = False
    constant: bool = False
    resolution: float = 0.0
    interval: float = 1.0
    interpolated: bool = False
    held: bool = False
    floor: float = np.nan
    ceiling: float = np.nan


def _profile(column: Floats) -> _Profile:
    values = column[np.isfinite(column)]
    profile = _Profile(float(np.median(np.abs(values))) if len(values) else 0.0)
    if len(values) < MIN_VALUES:
        return profile._replace(dead=True)
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) == 1:
        return profile._replace(constant=True)
    gaps = np.diff(levels)
    excerpt = _excerpt(values)
    lines = interpolation(excerpt)
    holds = None if lines else sample_and_hold(excerpt, float(gaps.min()))
    # A compressed tag has flat stretches at any level, so a limit has to outdo them all.
    floor, ceiling = _limits(values, levels, counts, len(levels) if lines or holds else _NEAR)
    if stored := lines or holds:
        interval, resolution = stored.interval * len(column) / len(values), stored.move
    else:
        interval, resolution = 1.0, _step(values, gaps, (values == floor) | (values == ceiling))
    if levels[-1] - levels[0] < _NEAR * resolution:  # only a few levels were stored
        floor = ceiling = np.nan
    return profile._replace(
        resolution=resolution,
        interval=interval,
        interpolated=bool(lines),
        held=bool(holds),
        floor=floor,
        ceiling=ceiling,
    )


def _excerpt(values: Floats) -> Floats:
    """Stretches from all over a long series, which show how it was stored as well as all would."""
    if len(values) <= _STRETCHES * _STRETCH_ROWS:
        return values
    return np.concatenate([part[:_STRETCH_ROWS] for part in np.array_split(values, _STRETCHES)])


def _limits(values: Floats, levels: Floats, counts: Ints, rivals: int) -> tuple[float, float]:
    """Each end of the range, if it holds far more rows than the next `rivals` levels; or NaN."""

    def limit(levels: Floats, counts: Ints) -> float:
        piled = counts[0] >= max(_PILE_UP * counts[1:-1][:rivals].max(), _REST_SHARE * len(values))
        rests = piled and longest_run(values == levels[0]) >= _REST_ROWS
        return float(levels[0]) if rests else np.nan

    if len(levels) <= _NEAR:  # a tag with so few levels rests on any of them
        return np.nan, np.nan
    return limit(levels, counts), limit(levels[::-1], counts[::-1])


def _step(values: Floats, gaps: Floats, saturated: Bools) -> float:
    """The usual move of a tag that often repeats, or else the grid that its values lie on, or 0."""
    moves = np.abs(np.diff(values))[~(saturated[1:] & saturated[:-1])]
    if (moves == 0).mean() > COARSE_REPEATS:
        return float(np.median(moves[moves > 0]))
    gaps = gaps[gaps > float_error(values)]
    on_grid = len(gaps) > 0 and (gaps < 1.1 * gaps.min()).sum() >= max(len(gaps) / 4, 2)
    return float(gaps.min()) if on_grid else 0.0
