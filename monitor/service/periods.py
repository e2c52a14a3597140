"""Find the rows of a live unit's baseline periods, in the store or in the server's history."""

from __future__ import annotations

import time
from collections.abc import Iterator

from connectors.batch import SECOND, Batch, Schema
from connectors.errors import InputError
from monitor.config.plant import LiveUnitSettings
from monitor.config.values import nanoseconds
from monitor.pipeline.dates import BaselineDates
from monitor.pipeline.engine import Pipeline
from monitor.records.step import Step
from monitor.service.changes import SettingsDiff
from monitor.store import Store, Unit, Window

_ROWS_AT_ONCE = 50_000
_CONNECTING = 60 * SECOND  # history is counted back from when the session opens


def history_rows(settings: LiveUnitSettings, timezone: str) -> int:
    """How far back a unit without samples begins."""
    if settings.baseline_file or not settings.baseline_periods:
        return settings.baseline_rows if settings.baseline == "history" else 0
    first = min(one.first for one in BaselineDates.of(settings, timezone).periods)
    return max(time.time_ns() + _CONNECTING - first, 0) // nanoseconds(settings.period)


def from_periods(
    store: Store, unit: Unit, schema: Schema, settings: LiveUnitSettings, changes: SettingsDiff,
    comparable: bool,
) -> tuple[str, tuple[Pipeline, Step]] | None:  # fmt: skip
    """None if the periods are over, and their stored rows are too few or not `comparable`."""
    dates = BaselineDates.of(settings, schema.timezone)
    first, last = min(one.first for one in dates.periods), max(one.last for one in dates.periods)
    former = {new: old for old, new in changes.renamed.items()}
    names = [former.get(name, name) for name in schema.names]
    stored = _stored(store, unit, names, first, last) if comparable else iter(())
    pipeline = Pipeline.start(schema, settings.detection)
    if unit.last_sample_at is None or unit.last_sample_at < last:
        pipeline.recall(stored)
        return f"its rows of {dates.text}, once that is over", (pipeline, Step())
    chosen_anew = {"baseline_periods", "baseline_except"} & {*changes.keys}
    oldest = store.samples.read(unit.id, Window(0, 1), names[:1])
    expired = not len(oldest.batch) and (unit.first_sample_at or first) > first
    if expired and not chosen_anew:
        return None
    try:
        step = pipeline.learn(schema, stored, own=True)
    except InputError:
        return None
    return f"its stored rows of {dates.text}", (pipeline, step)


def _stored(store: Store, unit: Unit, names: list[str], first: int, last: int) -> Iterator[Batch]:
    if unit.first_sample_at is None or unit.last_sample_at is None:
        return
    end, span = min(last, unit.last_sample_at) + 1, _ROWS_AT_ONCE * (unit.schema.period or SECOND)
    for start in range(max(first, unit.first_sample_at), end, span):
        yield store.samples.read(
            unit.id, Window(start, min(start + span, end), "time"), names
        ).batch
