"""The parts of a process alarm's evidence, under either preset."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from connectors.batch import Tag
from models.arrays import Floats
from models.change import Outcome
from models.columns import column_mean, column_sd
from monitor.alarms.evidence import Clusters, Curve, Point, Statistic, TagChange
from monitor.alarms.finding import Severity
from monitor.records.step import Normal

_CURVE_POINTS = 300
_CLUSTER_POINTS = 120


def severity(score: float) -> Severity:
    return "high" if score >= 4 else "medium" if score >= 1.5 else "low"


def rounded(value: float) -> float:
    """Seven digits: more than any sensor gives, and fewer than rounding errors reach."""
    return float(f"{value:.7g}")


def reading(value: float, change: float) -> float:
    """A tag's value, less the digits that are only the rounding of a change of that size."""
    digits = 5 - math.floor(math.log10(abs(change))) if change else 12
    return float(f"{round(value, digits) + 0.0:.10g}")


def tag_change(tag: Tag, before: Floats, after: Floats) -> TagChange:
    """From one tag's values on each side of the onset."""
    before, after = (
        one if np.isfinite(one).any() else other
        for one, other in ((before, after), (after, before))
    )
    numbers = column_mean(before), column_mean(after), column_sd(before), column_sd(after)
    return TagChange(tag.name, tag.unit, *(rounded(float(number)) for number in numbers))


def statistics(outcomes: Mapping[str, Sequence[Outcome]]) -> tuple[Statistic, ...]:
    return tuple(
        Statistic(detector, outcome.name, round(outcome.value, 3), round(outcome.limit, 3))
        for detector, found in outcomes.items()
        for outcome in found
    )


def curve(
    title: str, axis: str, series: Floats, last_offset: int, limit: float | None = None
) -> Curve:
    """A series whose last value lies `last_offset` rows after the alarm."""
    kept = np.arange(len(series) - 1, -1, -max(-(-len(series) // _CURVE_POINTS), 1))[::-1]
    offsets = tuple((kept - len(series) + 1 + last_offset).tolist())
    return Curve(title, axis, offsets, {axis: tuple(series[kept].round(3).tolist())}, limit)


def clusters(axes: Sequence[str], before: Floats, after: Floats) -> Clusters | None:
    """The rows of the first two columns on each side of the onset."""
    if len(axes) < 2:
        return None
    sides = [rows[np.isfinite(rows[:, :2]).all(axis=1), :2] for rows in (before, after)]
    if not all(map(len, sides)):
        return None
    samples = [_points(rows[:: -(-len(rows) // _CLUSTER_POINTS)]) for rows in sides]
    centres = [_points(rows.mean(axis=0, keepdims=True)) for rows in sides]
    return Clusters((axes[0], axes[1]), samples[0], samples[1], centres[0], centres[1])


def _points(rows: Floats) -> tuple[Point, ...]:
    return tuple((rounded(x), rounded(y)) for x, y in rows.tolist())


def normal(row: int, names: Sequence[str], bands: Floats) -> Normal:
    """`bands` has low, centre and high for each name, and may have the residual's reach."""
    known = {
        name: [rounded(number) for number in band]
        for name, band in zip(names, bands.tolist(), strict=True)
        if np.isfinite(band[0])
    }
    return Normal(
        row,
        {name: (low, centre, high) for name, (low, centre, high, *_) in known.items()},
        {name: band[3] for name, band in known.items() if band[3:] and np.isfinite(band[3])},
    )
