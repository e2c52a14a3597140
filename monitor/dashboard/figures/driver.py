"""An alarm's leading tag against the tag that drives it, in health and in the event."""

from __future__ import annotations

import numpy as np

from connectors.batch import Tag
from models.arrays import Floats
from monitor.dashboard.figures import style
from monitor.dashboard.figures.style import RANGE, Json

_HEIGHT = 280
_FINE, _COARSE = (70, 35), (24, 14)  # cells across and up
_UNSEEN = {"showlegend": False, "hoverinfo": "skip"}


def driver_figure(driver: Tag, lead: Tag, healthy: Floats, event: Floats, colour: str) -> Json:
    """The rows have the driver's value, then the leading tag's."""
    healthy, (x, y) = _thinned(healthy, _FINE), _thinned(event, _COARSE).T
    ends = np.array([healthy.min(axis=0), healthy.max(axis=0)]).T
    data: list[Json] = [
        # The first is for the legend, and the second stretches the axes over the cloud.
        {"x": [None], "y": [None], "name": "healthy", "marker": {"color": RANGE}},
        {"x": style.numbers(ends[0]), "y": style.numbers(ends[1]), "opacity": 0, **_UNSEEN},
        {
            "x": style.numbers(x),
            "y": style.numbers(y),
            "name": "this event",
            "marker": {"color": colour, "size": 7, "symbol": "diamond"},
            "hovertemplate": "%{x:.6~g}, %{y:.6~g}<extra></extra>",
        },
    ]
    # As one path, whose round ends style.css makes dots of. Markers would take ten times as long.
    path = "".join(f"M{across:.9g},{up:.9g}H{across:.9g}" for across, up in healthy.tolist())
    cloud = {"type": "path", "path": path, "layer": "below", "line": {"color": RANGE, "width": 4}}
    axes = {"xaxis": style.axis(_title(driver)), "yaxis": style.axis(_title(lead), automargin=True)}
    layout = style.layout(_HEIGHT, shapes=[cloud], showlegend=True, **axes)
    return {"data": [trace | {"mode": "markers"} for trace in data], "layout": layout}


def _thinned(rows: Floats, grid: tuple[int, int]) -> Floats:
    """One row for each cell of a grid, which keeps a cloud's shape and its stragglers."""
    low, high = np.quantile(rows, [0.01, 0.99], axis=0)
    with np.errstate(all="ignore"):
        cells = np.round((rows - low) / np.where(high > low, high - low, 1) * grid)
    return rows[np.unique(cells, axis=0, return_index=True)[1]]


def _title(tag: Tag) -> str:
    return f"{tag.name}, {tag.unit}" if tag.unit and tag.unit not in tag.name else tag.name
