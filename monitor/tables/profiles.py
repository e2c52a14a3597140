"""The profiles and roles that detection would give a table's tags, and their wording."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from connectors.batch import Tag
from connectors.errors import InputError
from connectors.files import Table
from models.profiles import TagProfiles
from models.roles import is_counter
from monitor.alarms.wording import number_text, rows_text, with_unit
from monitor.config.unit import MIN_BASELINE_ROWS, UnitSettings
from monitor.pipeline.engine import Pipeline
from monitor.pipeline.watches import Watches
from monitor.process.baseline import tag_profiles
from monitor.process.sensors import reading_text
from monitor.process.watched import WatchedTag, watched_tags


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


@dataclass(frozen=True)
class Profiles:
    """Of each tag that is not ignored, from a baseline of `rows`. `refusal` is the fit's.

    A tag is in `watched` if the `plant` preset's detectors have it. Then its profile is theirs: of
    a counter's rate, and of running rows only. Any other profile is that of the sensor checks.
    """

    rows: int
    by_tag: dict[str, TagProfile]
    watched: dict[str, WatchedTag]
    counters: set[str]
    refusal: str = ""


def profile_table(
    table: Table, settings: UnitSettings, baseline: Table | None = None, *, fit: bool = True
) -> Profiles:
    """Without the `fit`, which takes longest, no tag is `watched`."""
    pipeline, source = Pipeline.start(table.schema, settings), baseline or table
    rows, period = pipeline.first_baseline(source.schema, source.batches(), baseline is not None)
    tags, refusal, plant = pipeline.tags, "", None
    if fit and len(rows) >= MIN_BASELINE_ROWS:
        try:
            plant = Watches.learn(rows, tags, settings, period, 0)[0].plant
        except InputError as error:
            refusal = str(error)
    profiles = _by_name(tag_profiles(rows, tags, settings), tags)
    watched: dict[str, WatchedTag] = {}
    for one in plant.sets if plant else ():
        profiles |= _by_name(one.monitor.profiles, one.tags)
        watched |= {tag.name: tag for tag in watched_tags(one.monitor, one.tags)}
    counters = {name for name, tag in watched.items() if tag.role == "counter"}
    if not fit:
        counters = {
            tag.name for tag, column in zip(tags, rows.T, strict=True) if is_counter(column)
        }
    kept = {name: one for name, one in profiles.items() if name not in settings.ignore}
    return Profiles(len(rows), kept, watched, counters, refusal)


def _by_name(found: TagProfiles, tags: Sequence[Tag]) -> dict[str, TagProfile]:
    return {
        tag.name: TagProfile(*(getattr(found, f.name)[index].item() for f in fields(TagProfile)))
        for index, tag in enumerate(tags)
    }


def profile_words(
    tag: Tag, profile: TagProfile | None, period: int | None, *, rate: bool = False
) -> list[str]:
    """The least change, the least drift, and what sort of signal it is, or its `rate`."""
    if profile is None:
        return ["", "", "ignored"]
    if profile.dead:
        return ["", "", "too few values to watch"]
    if rate:
        tag = replace(tag, unit=f"{tag.unit} a row".lstrip())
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
