"""A unit on one time axis: its alarms, the map of deviation, and a strip for each trend."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from models.arrays import Floats
from monitor.alarms.alarm import Alarm
from monitor.dashboard.figures import deviation, style
from monitor.dashboard.figures.points import Points
from monitor.dashboard.figures.ruler import Ruler
from monitor.dashboard.figures.strips import Strip, area
from monitor.dashboard.figures.style import INK, MUTED, TONE_COLOURS, Json, label, plain, tone

# Heights in pixels.
_LANE, _TITLE, _TICKS, _MAP_ROW = 22, 24, 38, 14
_ROOM = 380  # that a few strips share
_NAME_LENGTH = 22
_TRIAL = "Would be"


@dataclass(frozen=True)
class TagMap:
    title: str
    tags: Sequence[str]
    deviations: Floats


@dataclass(frozen=True)
class _Span:
    alarm: Alarm
    onset: Any
    raised: Any
    end: Any


def timeline(
    points: Points,
    ruler: Ruler,
    strips: Sequence[Strip],
    alarms: Sequence[Alarm],
    tag_map: TagMap | None = None,
    trial: Sequence[Alarm] | None = None,
) -> Json:
    """The figure also carries `shared` coordinates for its traces, and `knots` to read a zoom.

    Notices among `alarms` get a lane of their own. Below a map they shade no strip.
    The alarms of a `trial` get a lane too, and shade the strips in place of the others.
    """
    spans = _spans(alarms, ruler)
    lanes = {"Alarms": [span for span in spans if not span.alarm.is_notice]}
    if notices := [span for span in spans if span.alarm.is_notice]:
        lanes = (lanes if tag_map else {}) | {"Notices": notices}
    shaded = lanes["Alarms"] if tag_map else spans
    if trial is not None:
        shaded = lanes[_TRIAL] = _spans(trial, ruler)
    map_top = _LANE * len(lanes) + 4
    strip_height = min(max(_ROOM // max(len(strips), 1), 66), 260 if tag_map else 160)
    map_height = _MAP_ROW * len(tag_map.tags) if tag_map else 0
    head = map_top + map_height + _TICKS if tag_map else _LANE * len(lanes)
    total = head + len(strips) * (_TITLE + strip_height)

    def domain(top: int, height: int) -> list[float]:
        return [max(1 - (top + height) / total, 0), 1 - top / total]

    data, notes, axes = [], [], {}
    for index, (name, marked) in enumerate(lanes.items()):
        suffix, extent = len(strips) + 3 if index else "", domain(index * _LANE, _LANE)
        data += [trace | {"yaxis": f"y{suffix}"} for trace in _lane(marked, stored=name != _TRIAL)]
        axes[f"yaxis{suffix}"] = style.axis(domain=extent, range=[-1, 1], visible=False)
        notes.append(
            label(name, 0, extent[1], xanchor="right", yanchor="top", xshift=-4, yshift=-2)
        )
    if tag_map:
        shown = deviation.heatmap(tag_map.deviations, ruler, tag_map.tags)
        data.append(shown | {"xaxis": "x2", "yaxis": "y2", "meta": {"tags": list(tag_map.tags)}})
        axes["xaxis2"] = ruler.axis(matches="x", anchor="y2", showgrid=False, ticks="outside")
        axes["yaxis2"] = _map_axis(tag_map, shown["y"], domain(map_top, map_height))
        notes.append(label(f"<b>{tag_map.title}</b>", 0, 1, font={"size": 13, "color": INK}))
        notes.append(_baseline_label(points, ruler, axes["yaxis2"]["domain"]))
        notes.append(_zone_label(ruler, axes["yaxis2"]["domain"][0]))
    for index, strip in enumerate(strips):
        number = index + 3
        extent = domain(head + index * (_TITLE + strip_height) + _TITLE, strip_height)
        traces = [*strip.beneath, *_shading(strip, shaded), *strip.lines]
        data += [trace | {"yaxis": f"y{number}"} for trace in traces]
        axes[f"yaxis{number}"] = _strip_axis(strip, extent, strip_height)
        notes.append(label(strip.title, 0, extent[1], font={"size": 13, "color": INK}))
        notes.append(label(strip.aside, 1, extent[1], xanchor="right", font={"color": INK}))
    notes.append(_zone_label(ruler, 0))
    cursor = {"spikemode": "across", "spikethickness": 1, "spikecolor": MUTED, "spikedash": "solid"}
    axes["xaxis"] = ruler.axis(
        anchor="free", position=0, ticks="outside", showspikes=True, **cursor
    )
    longest = max(map(len, tag_map.tags)) if tag_map else 0
    margin = {"l": max(72, 10 + 7 * min(longest, _NAME_LENGTH)), "r": 14, "b": _TICKS + 4}
    margin["t"] = _TITLE if tag_map else 4
    places = ruler.place(points.positions)
    return {
        "data": data,
        "layout": style.layout(
            total + margin["t"] + margin["b"],
            margin=margin,
            annotations=[note for note in notes if note["text"]],
            hovermode="x",
            hoversubplots="axis",
            hoverdistance=8,
            **axes,
        ),
        "shared": places,
        "knots": ruler.knots(),
    }


def stretch_shapes(ruler: Ruler, stretches: Sequence[tuple[int, int]], healthy: bool) -> list[Json]:
    """Boxes over the whole height, for a layout's `shapes`. The outline tells the kinds apart."""
    colour = style.MODEL if healthy else INK
    look = {
        "fillcolor": style.translucent(colour, 0.12 if healthy else 0.22),
        "line": {"color": colour, "width": 1.2, "dash": "solid" if healthy else "3px,3px"},
    }
    ends = map(ruler.place, stretches)
    return [
        {"type": "rect", "yref": "paper", "x0": left, "x1": right, "y0": 0, "y1": 1, **look}
        for left, right in ends
    ]


def _spans(alarms: Sequence[Alarm], ruler: Ruler) -> list[_Span]:
    positions = []
    for alarm in alarms:
        raised = ruler.position(alarm.raised_at, alarm.raised_row)
        end = max(ruler.end, raised)
        if alarm.cleared_row is not None:
            end = ruler.position(alarm.cleared_at, alarm.cleared_row)
        positions += [ruler.position(alarm.onset_at, alarm.onset_row), raised, end]
    places = ruler.place(positions)
    return [_Span(alarm, *places[3 * k : 3 * k + 3]) for k, alarm in enumerate(alarms)]


def _lane(spans: Sequence[_Span], stored: bool) -> list[Json]:
    """A bar from each onset to the clearing, and a mark that leads to the alarm if it is stored."""
    data: list[Json] = [{"x": [], "y": []}]  # without a trace, Plotly would drop the axes
    for name, colour in reversed(TONE_COLOURS.items()):
        ours = [span for span in spans if tone(span.alarm) == name]
        if not ours:
            continue
        x = [place for span in ours for place in (span.onset, span.end, None)]
        line = {"color": style.translucent(colour, 0.45), "width": 6}
        data.append({"x": x, "y": [0] * len(x), "mode": "lines", "line": line, "hoverinfo": "skip"})
        edge = {"color": style.PAPER, "width": 1}
        symbol, size = style.TONE_SYMBOLS[name], 8 if name == "notice" else 13
        data.append(
            {
                "x": [span.raised for span in ours],
                "y": [0] * len(ours),
                "mode": "markers",
                "marker": {"symbol": symbol, "size": size, "color": colour, "line": edge},
                "text": [plain(span.alarm.message, 120) for span in ours],
                "meta": {"alarms": [span.alarm.id for span in ours]} if stored else {},
                "hovertemplate": "%{text}<extra></extra>",
            }
        )
    return data


def _shading(strip: Strip, spans: Sequence[_Span]) -> list[Json]:
    """The spans and onsets of the alarms for which this strip's tag is responsible."""
    low, high = strip.limits
    data = []
    for name, colour in TONE_COLOURS.items():
        ours = [s for s in spans if tone(s.alarm) == name and strip.tag in s.alarm.tags]
        if ours:
            x = [at for s in ours for at in (s.onset, s.end, s.end, s.onset, s.onset, None)]
            y: list[object] = [low, low, high, high, low, None]
            data.append(area(x, y * len(ours), style.translucent(colour, 0.13)))
            data.append(
                {
                    "x": [at for span in ours for at in (span.onset, span.onset, None)],
                    "y": [low, high, None] * len(ours),
                    "mode": "lines",
                    "line": {"color": colour, "width": 1.5, "dash": "3px,2px"},
                    "hoverinfo": "skip",
                }
            )
    return data


def _strip_axis(strip: Strip, domain: list[float], height: int) -> Json:
    """Left to itself, Plotly may give a low strip one tick, from which no scale can be read."""
    widest = (strip.limits[1] - strip.limits[0]) / (2 if height < 120 else 3.5)
    power = 10.0 ** math.floor(math.log10(max(widest, 1e-300)))
    step = power * max(factor for factor in (1, 2, 5) if factor == 1 or factor * power <= widest)
    line: Json = {"ticks": "outside", "ticklen": 3, "showline": True, "linecolor": style.RANGE}
    ticks = strip.ticks or {"dtick": step}
    return style.axis(domain=domain, range=strip.limits, showgrid=False, **line, **ticks)


def _baseline_label(points: Points, ruler: Ruler, domain: list[float]) -> Json:
    """Names the blank stretch of the map before there is a band, if the words fit into it."""
    middle = {"y": sum(domain) / 2, "xanchor": "center", "yanchor": "middle"}
    if not points.normals:  # it may not be learning: it may stand still, or watch only a model
        return label("no normal band here", 0.5, **middle)
    trend = points.trend
    count = int(np.searchsorted(trend.rows, points.normals[0].row))
    end = int((trend.rows if trend.times is None else trend.times)[count - 1])
    share = (end - ruler.start) / (ruler.end - ruler.start) if count else 0
    text = "learning the baseline" if share > 0.16 else "baseline" if share > 0.06 else ""
    return label(text, share / 2, **middle)


def _map_axis(tag_map: TagMap, categories: list[str], domain: list[float]) -> Json:
    return style.axis(
        domain=domain,
        anchor="x2",
        type="category",
        range=[len(categories) - 0.5, -0.5],
        tickvals=list(range(len(categories))),
        ticktext=[plain(tag, _NAME_LENGTH) for tag in tag_map.tags],
        ticklabelstandoff=4,
        ticks="",
        showgrid=False,
    )


def _zone_label(ruler: Ruler, height: float) -> Json:
    corner = {"xanchor": "right", "yanchor": "top", "xshift": -22, "yshift": -5}
    return label(plain(ruler.name).replace("/", "/<br>"), 0, height, font={"size": 10}, **corner)
