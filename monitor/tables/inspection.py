"""How a table was read, and how fit each of its tags is for monitoring."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

import numpy as np

from connectors.batch import GAP_PERIODS, Tag
from connectors.files import Account, Table
from monitor.alarms.times import to_datetime
from monitor.config.unit import MIN_BASELINE_ROWS, UnitSettings
from monitor.process.watched import WatchedTag
from monitor.tables.profiles import Profiles, TagProfile, profile_table
from monitor.tables.running_stats import RunningStats

Grade = Literal["good", "limited", "unusable"]


@dataclass(frozen=True)
class TagGrade:
    """`present` is the share of rows with a value. `reasons` explain any grade below good.

    `profile` is of the baseline's rows only, and None for a tag that is ignored. `watched` has its
    role, unless no detector that knows of roles watches it.
    """

    tag: Tag
    grade: Grade
    reasons: tuple[str, ...]
    present: float
    low: float | None
    mean: float | None
    high: float | None
    held: bool
    missing: tuple[tuple[str, int], ...]
    profile: TagProfile | None
    watched: WatchedTag | None


@dataclass(frozen=True)
class Inspection:
    """`step` is the usual time between rows in nanoseconds, and `gaps` counts far longer ones."""

    account: Account
    rows: int
    start: datetime | None
    end: datetime | None
    step: int | None
    gaps: int
    tags: tuple[TagGrade, ...]
    baseline_rows: int  # that the profiles are of
    refusal: str  # why that baseline could not be fitted


def inspect_table(
    table: Table,
    settings: UnitSettings | None = None,
    baseline: Table | None = None,
    *,
    fit: bool = True,
) -> Inspection:
    """The profiles are those that a replay with these settings and this baseline would use.

    Without the `fit` it is quicker, but finds no roles, and its profiles are the sensor checks'.
    """
    profiles = profile_table(table, settings or UnitSettings(), baseline, fit=fit)
    all_stats = [RunningStats() for _ in table.schema.tags]
    step, gaps, first, last = table.schema.period, 0, None, None
    for batch in table.batches():
        for stats, column in zip(all_stats, np.ascontiguousarray(batch.values.T), strict=True):
            stats.add(column)
        if batch.times is not None:
            first = int(batch.times[0]) if first is None else first
            steps = np.diff(batch.times) if last is None else np.diff(batch.times, prepend=last)
            last = int(batch.times[-1])
            if len(steps):
                step = step or int(np.quantile(steps, 0.5, method="lower"))
                gaps += int(np.sum(steps / GAP_PERIODS > step))
    originals: dict[tuple[int, float], str] = {}
    grades = []
    for tag, stats, read in zip(table.schema.tags, all_stats, table.account.tags, strict=True):
        original = originals.setdefault((stats.checksum, stats.total), tag.name)
        profile, watched = profiles.by_tag.get(tag.name), profiles.watched.get(tag.name)
        grade, reasons = _grade(tag, stats, table.rows, original, profiles)
        figures = (stats.low, stats.total / max(stats.count, 1), stats.high)
        low, mean, high = (float(figure) if stats.count else None for figure in figures)
        present = stats.count / table.rows
        grades.append(
            TagGrade(
                tag, grade, reasons, present, low, mean, high, read.held, read.missing, profile,
                watched,
            )
        )  # fmt: skip
    start, end = (to_datetime(time, table.schema.timezone) for time in (first, last))
    return Inspection(
        table.account,
        table.rows,
        start,
        end,
        step,
        gaps,
        tuple(grades),
        profiles.rows,
        profiles.refusal,
    )


def _grade(
    tag: Tag, stats: RunningStats, rows: int, original: str, profiles: Profiles
) -> tuple[Grade, tuple[str, ...]]:
    if not stats.count:
        return "unusable", ("has no values",)
    if stats.count < MIN_BASELINE_ROWS:
        return "unusable", (f"has too few values to learn from: {stats.count}",)
    if stats.low == stats.high:
        return "limited", ("never changes, so its normal variation can't be learned",)
    reasons = list(_weaknesses(tag, stats, rows, profiles))
    if original != tag.name:
        reasons.append(f"is a copy of {original}")
    return "limited" if reasons else "good", tuple(reasons)


def _weaknesses(tag: Tag, stats: RunningStats, rows: int, profiles: Profiles) -> Iterator[str]:
    if stats.count < 0.9 * rows:
        yield f"is missing in {min(0.99, 1 - stats.count / rows):.0%} of the rows"
    if tag.states or (tag.name in profiles.counters and stats.levels is None):
        return
    profile = profiles.by_tag.get(tag.name)
    changes = stats.rises + stats.falls
    if stats.levels is not None:
        yield f"takes only {len(stats.levels)} different values"
    elif changes > MIN_BASELINE_ROWS and min(stats.rises, stats.falls) <= changes / 1000:
        way = "rises" if stats.rises > stats.falls else "falls"
        yield f"{way} all the time, like a counter, but is not watched as one"
    elif profile and profile.interpolated:
        yield "runs in straight lines, as if interpolated; export the recorded values"
    elif changes < stats.count / 10:
        yield f"changes in only {max(0.01, changes / stats.count):.0%} of the rows"
    elif stats.longest_flat > max(MIN_BASELINE_ROWS, stats.count / 10):
        yield f"stands still for {stats.longest_flat:,} rows"
