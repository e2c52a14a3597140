"""One tag during several events, laid over each other from their onsets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from connectors.batch import SECOND
from models.arrays import Floats
from monitor.dashboard.figures import style
from monitor.dashboard.figures.evidence import rule, time_scale
from monitor.dashboard.figures.style import INK, MODEL, MUTED, Json, label, plain

LINES = ((INK, "solid"), (MODEL, "6px,3px"), ("#2a8c7c", "2px,2px"), ("#8793a0", "solid"))
"""The first is for the alarm on the page."""

_HEIGHT = 260


@dataclass(frozen=True)
class Episode:
    """`offsets` count from the onset, in seconds or in rows. `line` is a place in `LINES`."""

    name: str
    line: int
    offsets: Floats
    values: Floats


def overlay_figure(episodes: Sequence[Episode], title: str, timed: bool) -> Json:
    reach = max(float(np.abs(one.offsets).max()) for one in episodes)
    scale, measure = time_scale(round(reach), SECOND if timed else None)
    data = []
    for one in reversed(episodes):  # so that the first lies on top
        colour, dash = LINES[one.line]
        data.append(
            {
                "x": style.numbers(one.offsets * scale, "f4"),
                "y": style.numbers(one.values),
                "name": plain(one.name),
                "mode": "lines",
                "line": {"color": colour, "dash": dash, "width": 1.3 if one.line else 2},
                "hovertemplate": f"{plain(one.name)}: %{{y:.6~g}}<extra></extra>",
            }
        )
    layout = style.layout(
        _HEIGHT,
        xaxis=style.axis(f"{measure} from the onset", hoverformat=".3~g"),
        yaxis=style.axis(title, automargin=True),
        shapes=[rule("x", 0, MUTED)],
        annotations=[label("onset", 0, 1, xref="x", xanchor="center")],
        hovermode="x",
    )
    return {"data": data, "layout": layout}
