"""The tag-by-time map of how far each tag is from what was expected of it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from models.arrays import Floats
from monitor.dashboard.figures.points import Points
from monitor.dashboard.figures.ruler import Ruler
from monitor.dashboard.figures.style import Json, numbers, plain
from monitor.store.samples import Envelope

_COLUMNS = 240
_FULL = 3.0
# Grey up to and on the band's edges, where a healthy on/off tag spends all its time.
_COLOURS = (
    (-3, "#17477e"), (-1.6, "#4f8cc9"), (-1.1, "#b4cde6"), (-1.0, "#d8dde2"), (0, "#eef0f2"),
    (1.0, "#d8dde2"), (1.1, "#f3cba0"), (1.6, "#e58a2e"), (3, "#963f00"),
)  # fmt: skip


def deviations(points: Points, ruler: Ruler, tags: Sequence[str]) -> Floats:
    """A row for each tag and a column for each slice of the window. 1 is the band's upper edge.

    A slice shows its mean. Its farthest sample counts instead if that is greater after division
    by 1 + log10(samples), so noise and spikes show and ordinary extremes of long slices don't.
    A tag with both a residual and a band for its level shows the one that is farther out.
    """
    trend = points.trend
    count = _column_count(points, ruler)
    found = np.full((len(tags), count), np.nan)
    share = (points.middles.astype(float) - ruler.start) / (ruler.end - ruler.start)
    columns, starts = np.unique(np.clip(share * count, 0, count - 1).astype(int), return_index=True)
    discount = 1 + np.log10(np.add.reduceat(trend.last_rows - trend.rows + 1, starts))

    def sliced(values: Envelope, band: Envelope) -> Floats:
        with np.errstate(all="ignore"):
            offset = np.array([values.low, values.mean, values.high]) - band.mean
            reach = np.where(offset > 0, band.high - band.mean, band.mean - band.low)
            low, mean, high = np.clip(np.where(offset == 0, 0, offset / reach), -99, 99)
            present = np.add.reduceat(np.isfinite(mean), starts, dtype=int)
            mean = np.add.reduceat(np.nan_to_num(mean), starts) / present
        low, high = np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
        farthest = np.where(high > -low, high, low) / discount
        return _farther(farthest, mean)

    for row, tag in enumerate(tags):
        shown = sliced(trend.tags[tag], points.band(tag))
        if tag in trend.residuals:
            reach = points.reach(tag)
            shown = _farther(
                sliced(trend.residuals[tag], Envelope(-reach, 0 * reach, reach)), shown
            )
        found[row, columns] = shown
    return found


def _farther(one: Floats, other: Floats) -> Floats:
    return np.where((np.abs(one) > np.abs(other)) | np.isnan(other), one, other)


def most_deviant(found: Floats, most: int) -> list[int]:
    """The rows that are longest and farthest outside their band, in their own order."""
    excess = np.clip(np.nan_to_num(np.abs(found)) - 1, 0, _FULL).sum(axis=1)
    return sorted(np.argsort(-excess, kind="stable")[:most].tolist())


def heatmap(found: Floats, ruler: Ruler, tags: Sequence[str]) -> Json:
    count = found.shape[1]
    edges = [ruler.start + (ruler.end - ruler.start) * k // count for k in range(count + 1)]
    return {
        "type": "heatmap",
        "x": ruler.place(edges),
        "y": [plain(tag, 10_000) for tag in tags],
        "z": numbers(found, "f4"),
        "zmin": -_FULL,
        "zmax": _FULL,
        "ygap": 1,
        "colorscale": [[(at + _FULL) / (2 * _FULL), colour] for at, colour in _COLOURS],
        "showscale": False,
        "hoverongaps": False,
        "hovertemplate": "%{y}: %{z:+.1f} (the band is ±1)<extra></extra>",
    }


def _column_count(points: Points, ruler: Ruler) -> int:
    """So few that no slice falls between two neighbouring points."""
    steps = np.diff(points.positions)
    usual = float(np.median(steps)) if len(steps) else 1.0
    return int(np.clip((ruler.end - ruler.start) / max(2 * usual, 1), 1, _COLUMNS))
