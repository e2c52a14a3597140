"""What a pipeline watches, and how near each tag is to an alarm, as plain data for the store."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from models.arrays import Floats

if TYPE_CHECKING:
    from models.process.monitor import ProcessMonitor
    from monitor.pipeline.engine import Pipeline

_SLOW_SPAN = 64  # rows; a chart of fewer shows more noise than decline


@dataclass(frozen=True)
class TagCoverage:
    """A `WatchedTag`. One that `follows_load` is judged by its residual, and hardly by its level.

    `distance` is its lasting departure from normal, as a share of what would raise an alarm.
    """

    name: str
    role: str
    explained_by: tuple[str, ...] = ()
    smallest_change: float | None = None
    why_not: str = ""
    follows_load: bool = False
    distance: float | None = None


@dataclass(frozen=True)
class Coverage:
    """`given` names the settings that were not left to their defaults.

    `first_row` is the pipeline's first watched one: 0 if the baseline was given ahead of all rows.
    """

    tags: tuple[TagCoverage, ...] = ()
    given: tuple[str, ...] = ()
    first_row: int | None = None

    @property
    def unwatched(self) -> int:
        return sum(bool(tag.why_not) for tag in self.tags)

    @property
    def farthest(self) -> TagCoverage | None:
        known = (tag for tag in self.tags if tag.distance is not None)
        return max(known, key=lambda tag: tag.distance or 0, default=None)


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
    # These load numba, which would slow down all that opens a store.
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
