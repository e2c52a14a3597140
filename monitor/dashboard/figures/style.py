"""What all figures share: colours, type, and the way text and numbers get into them."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from monitor.alarms.alarm import Alarm

Json = dict[str, Any]

INK, MUTED, GRID, PAPER = "#26303a", "#5b6672", "#e3e6e9", "#ffffff"
RANGE, BAND, MODEL = "#9aa4ae", "#e6ebf0", "#2f6fb0"
EXPECTED_BAND = "#c9dcf0"
SEVERITY_COLOURS = {"high": "#c8202b", "medium": "#dd7100", "low": "#c29b00"}
TONE_COLOURS = SEVERITY_COLOURS | {"notice": "#8793a0"}
TONE_SYMBOLS = {"high": "triangle-up", "medium": "diamond", "low": "circle", "notice": "square"}
AFTER = SEVERITY_COLOURS["medium"]

# Plotly reads tags and entities in any text, %{...} in templates, and $...$ as TeX.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})


def tone(alarm: Alarm) -> str:
    """What gives an alarm its colour and shape: its severity, which a notice doesn't show."""
    return "notice" if alarm.is_notice else alarm.severity


def plain(text: str, most: int = 200) -> str:
    """A user's text, so that Plotly shows it as typed. A longer one loses its middle."""
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"
    return text.translate(_ENTITIES)


def numbers(values: ArrayLike, kind: str = "f8") -> Json:
    """An array in Plotly's binary form. What isn't finite becomes a gap."""
    array = np.asarray(values, float)
    data = np.where(np.isfinite(array), array, np.nan).astype(f"<{kind}")
    packed = {"dtype": kind, "bdata": base64.b64encode(data.tobytes()).decode()}
    return packed | ({"shape": ",".join(map(str, data.shape))} if data.ndim > 1 else {})


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def axis(title: str = "", **more: Any) -> Json:
    return {
        "title": {"text": plain(title, 44), "font": {"size": 12}, "standoff": 6},
        "gridcolor": GRID,
        "zeroline": False,
        "tickfont": {"size": 11},
        "fixedrange": True,
        "exponentformat": "power",
        **more,
    }


def layout(height: int, **more: Any) -> Json:
    return {
        "height": height,
        "margin": {"l": 56, "r": 12, "t": 24, "b": 40},
        "font": {"family": '"Source Sans", system-ui, sans-serif', "size": 12, "color": MUTED},
        "paper_bgcolor": PAPER,
        "plot_bgcolor": PAPER,
        "showlegend": False,
        "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
        "hoverlabel": {"bgcolor": PAPER, "bordercolor": RANGE, "font": {"color": INK}},
        **more,
    }


def label(text: str, x: Any, y: Any, **more: Any) -> Json:
    """An annotation whose lower left corner is at a place on the paper. `text` is markup."""
    anchors = {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
    return {"text": text, "x": x, "y": y, "showarrow": False, **anchors, **more}
