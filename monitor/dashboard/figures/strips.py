"""One strip of a timeline: a tag's trend with its band, or a model's prediction or error."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from connectors.batch import Tag
from models.arrays import Floats
from monitor.alarms.wording import number_text, with_unit
from monitor.dashboard.figures.points import Points
from monitor.dashboard.figures.ruler import Ruler
from monitor.dashboard.figures.style import (
    BAND,
    EXPECTED_BAND,
    INK,
    MODEL,
    MUTED,
    Json,
    numbers,
    plain,
)
from monitor.store.samples import Envelope

_REACH = "#b0b9c2"
_MOST_STATES = 5  # more names than this don't fit beside a strip


@dataclass(frozen=True)
class Strip:
    """`title` and `aside` are Plotly markup. Alarms on `tag` shade it, between the two layers."""

    tag: str
    title: str
    aside: str
    limits: tuple[float, float]
    lines: list[Json]
    beneath: list[Json] = field(default_factory=list)
    ticks: Json = field(default_factory=dict)


def tag_strip(points: Points, ruler: Ruler, tag: Tag, latest: float | None = None) -> Strip:
    """`latest` is a live unit's last sample, which is written beside the name."""
    found, band = points.trend.tags[tag.name], points.band(tag.name)
    expected = points.expected(tag.name)
    around = (expected.low, expected.high) if expected else ()
    limits = _limits(found.low, found.high, band.low, band.high, *around)
    aside = ""
    if not np.isfinite(found.mean).any():
        aside = "no values here"
    elif latest is not None:
        aside = f"<b>{plain(value_text(tag, latest, limits[1] - limits[0]))}</b>"
    lines, beneath = _series(points, found, tag, INK), _band(points, ruler, band)
    if expected:
        beneath += _ribbon(points, expected)
        lines[-1:-1] = _series(points, expected, tag, MODEL, "expected ", spread=False, dots=False)
    return Strip(tag.name, _title(tag), aside, limits, lines, beneath, _ticks(tag))


def model_strips(points: Points, target: Tag) -> list[Strip]:
    traces = points.trend.traces
    if "prediction" not in traces:
        return []
    predicted, actual, error = traces["prediction"], traces["actual"], traces["error"]
    usual = traces["prequential"]
    name, amount = plain(target.name, 60), Tag("", target.unit)
    return [
        Strip(
            target.name,
            _title(target),
            _key("actual", INK) + _key("predicted", MODEL),
            _limits(predicted.low, predicted.high, actual.low, actual.high),
            _series(points, actual, target, INK, "actual ")
            + _series(points, predicted, target, MODEL, "predicted ", spread=False),
            ticks=_ticks(target),
        ),
        Strip(
            target.name,
            f"<b>Model error on {name}</b>{_unit(target)}",
            _key("error", MUTED) + _key("its recent mean size", MODEL),
            _limits(error.low, error.high, usual.mean),
            _series(points, error, amount, MUTED, "error ")
            + _series(points, usual, amount, MODEL, "recent mean size ", spread=False),
        ),
    ]


def value_text(tag: Tag, value: float, spread: float) -> str:
    """A state's name, or a number with the digits that show a tenth of `spread`, or else four."""
    if not np.isfinite(value):
        return "no value"
    if tag.states and 0 <= round(value) < len(tag.states):
        return tag.states[round(value)]
    return with_unit(number_text(value, spread if 0 < spread < np.inf else value / 100), tag.unit)


def _series(
    points: Points, found: Envelope, tag: Tag, colour: str, prefix: str = "", spread: bool = True,
    dots: bool = True,
) -> list[Json]:  # fmt: skip
    """The line, over the reach of its samples where a point stands for several."""
    values = points.envelope(found)
    digits = 5 if points.rolled_up else 7  # a mean has more digits than its sensor
    line: Json = {
        "x": "points",
        "y": numbers(values.mean),
        "mode": "lines",
        "line": {"color": colour, "width": 1.2, "shape": "hv" if tag.states else "linear"},
        "hovertemplate": f"{prefix}%{{y:.{digits}~r}} {plain(tag.unit)}<extra></extra>",
    }
    present = np.isfinite(values.mean)
    alone = present & ~np.r_[False, present[:-1]] & ~np.r_[present[1:], False]
    if dots and alone.any():  # a laboratory result has no neighbour to draw a line to
        marker = {"size": numbers(alone * 5, "f4"), "color": colour, "line": {"width": 0}}
        line |= {"mode": "lines+markers", "marker": marker}
    if not (spread and points.rolled_up):
        return [line]
    # Down one point and up the next, which leaves gaps open where a filled area would not.
    ends = np.column_stack([values.low, values.high])
    ends[1::2] = ends[1::2, ::-1]
    reach = {"x": "pairs", "y": numbers(ends.ravel()), "line": {"color": _REACH, "width": 1.2}}
    return [reach | {"mode": "lines", "hoverinfo": "skip"}, line]


def _band(points: Points, ruler: Ruler, band: Envelope) -> list[Json]:
    """A rectangle for each stretch in which the band stays the same."""
    edges = np.nan_to_num(np.array([band.low, band.high]), nan=0, posinf=0, neginf=0)
    starts = np.flatnonzero(np.r_[True, (edges[:, 1:] != edges[:, :-1]).any(axis=0)])
    places = ruler.place(np.r_[points.middles[starts], points.middles[-1]])
    x, y = [], []
    for left, right, (low, high) in zip(places, places[1:], edges.T[starts].tolist(), strict=False):
        if low < high:
            x += [left, right, right, left, left, None]
            y += [low, low, high, high, low, None]
    return [area(x, y, BAND)] if x else []


def _ribbon(points: Points, band: Envelope) -> list[Json]:
    """An outline for each run of points with an expected value. `x` names the runs."""
    edges = points.envelope(band)
    known = np.isfinite(edges.low + edges.high)
    runs, heights = np.flatnonzero(np.diff(np.r_[False, known, False])).reshape(-1, 2).tolist(), []
    for first, end in runs:
        heights += [edges.low[first:end], edges.high[first:end][::-1], np.full(1, np.nan)]
    if not runs:
        return []
    return [
        area([], [], EXPECTED_BAND) | {"x": {"runs": runs}, "y": numbers(np.concatenate(heights))}
    ]


def area(x: list[object], y: list[object], colour: str) -> Json:
    filled = {"fill": "toself", "fillcolor": colour, "mode": "none", "hoverinfo": "skip"}
    return {"x": x, "y": y, **filled}


def _limits(*series: Floats) -> tuple[float, float]:
    values = np.concatenate(series)
    values = np.clip(values[np.isfinite(values)], -1e300, 1e300)
    if not len(values):
        return 0.0, 1.0
    low, high = float(values.min()), float(values.max())
    flat = high - low <= 1e-12 * abs(high)
    margin = (0.05 * abs(high) or 0.5) if flat else 0.08 * (high - low)
    return low - margin, high + margin


def _ticks(tag: Tag) -> Json:
    if not 0 < len(tag.states) <= _MOST_STATES:
        return {}
    names = [plain(state, 14) for state in tag.states]
    return {"tickvals": list(range(len(names))), "ticktext": names}


def _title(tag: Tag) -> str:
    return f"<b>{plain(tag.name, 80)}</b>{_unit(tag)}"


def _unit(tag: Tag) -> str:
    if not tag.unit or tag.name.endswith((f"[{tag.unit}]", f"({tag.unit})")):
        return ""
    return f'  <span style="color:{MUTED}">{plain(tag.unit, 30)}</span>'


def _key(name: str, colour: str) -> str:
    return f'   <span style="color:{colour}">━ {name}</span>'
