"""Read a pipeline's `Coverage` from its watches."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from models.arrays import Floats
from monitor.records.coverage import Coverage, TagCoverage

if TYPE_CHECKING:
    from models.process.monitor import ProcessMonitor
    from monitor.pipeline.engine import Pipeline

_SLOW_SPAN = 64  # rows; a chart of fewer shows more noise than decline


def coverage(pipeline: Pipeline) -> Coverage:
    more: dict[str, tuple[bool, float | None]] = {}
    for one in pipeline.plant.sets if pipeline.plant else ():
        swings, distances = one.monitor.expected.load.swings, _distances(one.monitor)
        for own, swing, far in zip(one.tags, swings.tolist(), distances.tolist(), strict=True):
            more[own.name] = swing, round(far, 3) if np.isfinite(far) else None
    tags = []
    for tag in pipeline.watched():
        swing, distance = more.get(tag.name, (False, None))
        distance = None if tag.why_not else distance
        tags.append(TagCoverage(**vars(tag), follows_load=swing, distance=distance))
    given = tuple(sorted(pipeline.settings.model_fields_set))
    return Coverage(tuple(tags), given, pipeline.first_watched_row)


def _distances(monitor: ProcessMonitor) -> Floats:
    """By tag, from the slow charts of its level and of its residual."""
    # These load numba, which a fleet's parent process has no use for.
    from models.columns import column_mean
    from models.process.scores import HOP, LEVEL

    slow = [
        chart.measure == LEVEL and not chart.sudden and chart.span > _SLOW_SPAN
        for chart in monitor.bank.charts
    ]
    # A chart measures from where an open departure has taken its signal.
    away = np.abs(monitor.bank.latest[slow] + monitor.departures.offset)
    # It also remembers one that is over, which the latest rows don't.
    latest = monitor.history.since(monitor.history.row - HOP) - monitor.expected.reference.level
    away = np.minimum(
        away, np.where(np.isnan(latest).all(axis=0), np.inf, abs(column_mean(latest)))
    )
    limits = np.maximum(monitor.in_force[0][slow], monitor.least[1])
    shares = away / np.where(np.isfinite(limits) & (limits > 0), limits, np.nan)
    return np.fmax.reduce(shares.reshape(-1, monitor.expected.width), axis=0, initial=np.nan)
