"""Read every tag of a config once, in the way that the service would."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from datetime import timedelta

import numpy as np

from connectors.batch import Tag
from connectors.opcua.collector import Collector
from connectors.opcua.feed import Feed
from monitor.config.plant import PlantSettings

_LONGEST_PERIOD = timedelta(seconds=1)  # no one wants to wait for a slow unit's first row
_TIMEOUTS = 3
_FIRST_ROW_SECONDS = 5.0


@dataclass
class ProbeResult:
    """One unit's. `problem` is the server's, and `problems` has the tags that gave no value."""

    tags: tuple[Tag, ...] = ()
    values: dict[str, float] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    problem: str = ""
    notes: tuple[str, ...] = ()

    @property
    def complete(self) -> bool:
        return not (self.problem or self.problems)


def read_once(plant: PlantSettings) -> dict[str, ProbeResult]:
    sources = {
        unit.name: unit.opcua.source(min(unit.period, _LONGEST_PERIOD), plant.folder)
        for unit in plant.units
    }
    collector, readings = Collector(sources), {name: ProbeResult() for name in sources}
    connecting = {name: feed.status.problem for name, feed in collector.feeds.items()}
    patience = max(_TIMEOUTS * source.endpoint.timeout for source in sources.values())
    deadline, waiting = time.monotonic() + patience + _FIRST_ROW_SECONDS, dict(collector.feeds)
    with collector:
        while waiting and time.monotonic() < deadline:
            collector.wait(0.1)
            for name, feed in list(waiting.items()):
                if _update(readings[name], feed, connecting[name]):
                    del waiting[name]
    for unit in plant.units:
        if unit.period > _LONGEST_PERIOD:  # its sampling was judged by a period that it hasn't
            reading, note = readings[unit.name], collector.feeds[unit.name].notes.get("sampling")
            reading.notes = tuple(one for one in reading.notes if one != note)
    return readings


def _update(reading: ProbeResult, feed: Feed, connecting: str) -> bool:
    """Gives whether there is no more to wait for."""
    status = feed.status
    if batch := feed.take():
        for row in batch.values[~np.isnan(batch.values).all(axis=1)][-1:].tolist():
            found = zip(feed.names, row, strict=True)
            reading.values |= {name: value for name, value in found if not math.isnan(value)}
    missing = [name for name in feed.names if name not in reading.values]
    reading.tags, reading.notes = feed.schema.tags, status.notes
    reading.problem = "" if status.connected or reading.values else status.problem
    reading.problems = {name: status.tags.get(name, "no value came in time") for name in missing}
    if reading.problem:
        return reading.problem != connecting
    return all(name in status.tags for name in missing)
