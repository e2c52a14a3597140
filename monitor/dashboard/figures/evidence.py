"""An alarm's evidence, drawn without knowing which detector gave it."""

from __future__ import annotations

import numpy as np

from connectors.batch import SECOND
from monitor.alarms.evidence import Clusters, Curve, Point
from monitor.dashboard.figures import style
from monitor.dashboard.figures.style import AFTER, INK, MODEL, MUTED, RANGE, Json, label, plain

_HEIGHT = 230
_LINES = ((INK, "solid"), (MODEL, "dash"), (RANGE, "dot"), (MUTED, "dashdot"))
_SCALES = ((86_400, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds"))


def curve_figure(curve: Curve, onset: int, period: int | None) -> Json:
    """`onset` counts rows from the alarm, as the curve's offsets do."""
    scale, measure = time_scale(max(map(abs, curve.offsets), default=0), period)
    x = style.numbers(np.array(curve.offsets) * scale)
    several = len(curve.series) > 1
    data = []
    for index, (name, values) in enumerate(curve.series.items()):
        colour, dash = _LINES[index % len(_LINES)]
        line = {"color": colour, "dash": dash, "width": 1.4, "shape": "hv" if several else "linear"}
        trace = {"x": x, "y": style.numbers(values), "mode": "lines", "line": line}
        hover = f"{plain(name)}: %{{y:.4~g}}<extra></extra>"
        data.append(trace | {"name": plain(name), "hovertemplate": hover})
    shapes, notes = [], []
    if curve.limit is not None:
        shapes.append(rule("y", curve.limit, AFTER))
        notes.append(label("limit", 0, curve.limit, yref="y", font={"color": AFTER}))
    marks = (("onset", onset, "right"), ("raised", 0, "left"))
    for name, offset, side in marks:
        if curve.offsets and curve.offsets[0] <= offset:
            shapes.append(rule("x", offset * scale, MUTED))
            notes.append(label(name, offset * scale, 1, xref="x", xanchor=side))
    layout = style.layout(
        _HEIGHT,
        xaxis=style.axis(f"{measure} from the alarm"),
        yaxis=style.axis(curve.axis, rangemode="tozero", automargin=True),
        shapes=shapes,
        annotations=notes,
        showlegend=several,
        hovermode="x",
    )
    layout["legend"] |= {"y": 1.1}
    return {"data": data, "layout": layout}


def clusters_figure(clusters: Clusters) -> Json:
    def dots(name: str, found: tuple[Point, ...], legend: bool, **marker: object) -> Json:
        x, y = np.array(found).reshape(-1, 2).T
        return {
            "x": style.numbers(x),
            "y": style.numbers(y),
            "name": name,
            "mode": "markers",
            "marker": marker,
            "showlegend": legend,
            "hovertemplate": f"{name}: %{{x:.6~g}}, %{{y:.6~g}}<extra></extra>",
        }

    centre = {"symbol": "x", "size": 13, "line": {"color": style.PAPER, "width": 1.5}}
    data = [
        dots("before", clusters.before, True, color=RANGE, size=6, symbol="circle-open"),
        dots("after", clusters.after, True, color=AFTER, size=6, opacity=0.65),
        dots("centre before", clusters.centres_before, False, color=INK, **centre),
        dots("centre after", clusters.centres_after, False, color="#8a4200", **centre),
    ]
    across, up = (style.axis(name, automargin=True) for name in clusters.axes)
    return {"data": data, "layout": style.layout(_HEIGHT, xaxis=across, yaxis=up, showlegend=True)}


def time_scale(rows: int, period: int | None) -> tuple[float, str]:
    if not period:
        return 1.0, "rows"
    seconds = period / SECOND
    size, name = next((pair for pair in _SCALES if rows * seconds >= 4 * pair[0]), _SCALES[-1])
    return seconds / size, name


def rule(along: str, at: float, colour: str) -> Json:
    other = "x" if along == "y" else "y"
    ends = {f"{along}0": at, f"{along}1": at, f"{other}0": 0, f"{other}1": 1}
    line = {"color": colour, "width": 1.2, "dash": "4px,3px"}
    return {"type": "line", f"{other}ref": "paper", "line": line, **ends}
