"""The profiles that detection would give a table's tags, and their wording."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import timedelta

import numpy as np

from connectors.batch import LARGEST, Batch, Tag
from connectors.files import Table
from models.arrays import Floats
from monitor.alarms.wording import number_text, rows_text, with_unit
from monitor.config.unit import MAX_BASELINE_ROWS, UnitSettings
from monitor.config.values import nanoseconds
from monitor.pipeline.columns import aligned, check_tags
from monitor.pipeline.dates import BaselineDates
from monitor.pipeline.running import RunningGate
from monitor.process.baseline import tag_profiles
from monitor.process.sensors import reading_text


@dataclass(frozen=True)
class TagProfile:
    """One tag's entries in `TagProfiles`."""

    dead: bool
    constant: bool
    resolution: float
    interval: float
    min_change: float
    min_drift: float
    interpolated: bool
    held: bool
    floor: float
    ceiling: float


def profile_table(
    table: Table, settings: UnitSettings, baseline: Table | None = None
) -> tuple[int, dict[str, TagProfile]]:
    """The baseline's length, and the profile of each tag that is not ignored."""
    check_tags(table.schema.names, settings)
    tags, rows = table.schema.tags, np.empty((0, len(table.schema.tags)))
    for part in _usable_rows(table if baseline is None else baseline, tags, settings):
        rows = np.concatenate([rows, part])
        if (
            baseline is None
            and not settings.baseline_periods
            and len(rows) >= settings.baseline_rows
        ):
            rows = rows[: settings.baseline_rows]
            break
        rows = rows[-MAX_BASELINE_ROWS:]
    found = tag_profiles(rows, tags, settings)
    return len(rows), {
        tag.name: TagProfile(*(getattr(found, f.name)[index].item() for f in fields(TagProfile)))
        for index, tag in enumerate(tags)
        if tag.name not in settings.ignore
    }


def _usable_rows(source: Table, tags: tuple[Tag, ...], settings: UnitSettings) -> Iterator[Floats]:
    """Those that have a value, and on which the unit runs."""
    gate, seen, dates = None, 0, BaselineDates.of(settings, source.schema.timezone)
    if running := settings.running:
        column, settle = [tag.name for tag in tags].index(running.tag), running.settle
        ticks = nanoseconds(settle) if isinstance(settle, timedelta) else settle
        gate = RunningGate(column, running.above, ticks, timed=isinstance(settle, timedelta))
    for batch in filter(len, source.batches()):
        values = aligned(batch, source.schema, tags).values
        values[np.abs(values) > LARGEST] = np.nan
        runs = gate.passes(Batch(values, batch.times), seen) if gate else True
        yield dates.take(Batch(values, batch.times), seen, runs & ~np.isnan(values).all(axis=1))[1]
        seen += len(batch)


def profile_words(tag: Tag, profile: TagProfile | None, period: int | None) -> list[str]:
    """The least change, the least drift, and what sort of signal it is."""
    if profile is None:
        return ["", "", "ignored"]
    if profile.dead:
        return ["", "", "too few values to watch"]
    least = [
        with_unit(number_text(size), tag.unit) if size else "any"
        for size in (profile.min_change, profile.min_drift)
    ]
    return [*least, "; ".join(_traits(tag, profile, period))]


def _traits(tag: Tag, profile: TagProfile, period: int | None) -> Iterator[str]:
    step = with_unit(
        np.format_float_positional(profile.resolution, 2, fractional=False, trim="-"), tag.unit
    )
    if profile.constant:
        yield "constant"
    elif tag.states:
        yield "states"
    elif profile.interpolated or profile.held:
        way = "interpolated between points" if profile.interpolated else "held between readings"
        yield f"{way} about {rows_text(profile.interval, period)} and {step} apart"
    else:
        yield f"moves in steps of {step}" if profile.resolution else "continuous"
    for name, limit in (("floor", profile.floor), ("ceiling", profile.ceiling)):
        if not (np.isnan(limit) or tag.states):
            yield f"rests on a {name} of {with_unit(reading_text(limit), tag.unit)}"
