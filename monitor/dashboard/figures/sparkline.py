"""A small trend as SVG geometry. A hundred of these cost less than one Plotly figure."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from connectors.batch import Tag
from models.arrays import Floats
from monitor.dashboard.figures.strips import value_text

_WIDTH, _HEIGHT = 600, 100  # the viewBox in overview.html


@dataclass(frozen=True)
class Sparkline:
    """SVG paths: `line` through the means, and `reach` to each point's extremes, so spikes stay."""

    tag: str
    latest: str
    line: str = ""
    reach: str = ""


def sparkline(tag: Tag, samples: Floats, first_row: int, pool: int) -> Sparkline:
    """A point stands for `pool` samples, on a grid of rows so that the line keeps its shape."""
    if not np.isfinite(samples).any():
        return Sparkline(tag.name, "no value")
    values = np.where(np.isfinite(samples), samples / 4, np.nan)  # so that no range overflows
    low = np.fmin.reduce(values)
    extent = np.fmax.reduce(values) - low
    shares = (values - low) / extent if extent else values * 0 + 0.5
    heights = _HEIGHT * (0.92 - 0.84 * shares)
    starts = np.maximum(np.arange(-(first_row % pool), len(values), pool), 0)
    counts = np.add.reduceat(np.isfinite(heights), starts, dtype=int)
    means = np.add.reduceat(np.fmax(heights, 0), starts) / np.maximum(counts, 1)
    x = np.arange(len(starts)) * _WIDTH / max(len(starts) - 1, 1)
    columns = [x, means, np.fmin.reduceat(heights, starts), np.fmax.reduceat(heights, starts)]
    rows = np.array(columns).T[counts > 0].astype(int).tolist()
    joined = np.concatenate([[False], counts[:-1] > 0])[counts > 0].tolist()
    line = [f"{'ML'[join]}{row[0]} {row[1]}" for join, row in zip(joined, rows, strict=True)]
    reach = [f"M{at} {top}V{bottom}" for at, _, top, bottom in rows]
    latest = value_text(tag, samples[-1], 4 * float(extent))
    return Sparkline(tag.name, latest, "".join(line), "".join(reach))
