"""Find healthy rows for a unit whose changed settings call for a new baseline."""

from __future__ import annotations

import contextlib
from dataclasses import replace

import numpy as np

from connectors.batch import Batch, Schema, Tag
from connectors.errors import InputError
from monitor.config.plant import LiveUnitSettings
from monitor.config.values import nanoseconds
from monitor.pipeline.columns import aligned
from monitor.pipeline.engine import Pipeline
from monitor.records.step import Step
from monitor.service.changes import SettingsDiff
from monitor.service.periods import from_periods
from monitor.store import AlarmFilter, Store, Unit, Window
from monitor.store.runs import Run, saved_checkpoint


def new_baseline(
    store: Store,
    unit: Unit,
    run: Run,
    schema: Schema,
    settings: LiveUnitSettings,
    changes: SettingsDiff,
) -> tuple[str, tuple[Pipeline | None, Step]]:
    """Where it comes from, and the pipeline if that is stored rows."""
    if settings.baseline_file:
        return settings.baseline_file, (None, Step())
    # The stored rows lack an added tag, which only the `plant` preset can learn later.
    comparable = not ({"period", "sparse"} & {*changes.keys})
    comparable &= settings.preset == "plant" or not changes.added
    if not settings.baseline_periods:
        return _undated(store, unit, run, schema, settings, changes, comparable)
    if found := from_periods(store, unit, schema, settings, changes, comparable):
        return found
    source, (pipeline, step) = _undated(store, unit, run, schema, settings, changes, comparable)
    source += ", since the store lacks rows of its baseline periods"
    return source, (pipeline or Pipeline.start(schema, settings.detection.undated), step)


def _undated(
    store: Store, unit: Unit, run: Run, schema: Schema, settings: LiveUnitSettings,
    changes: SettingsDiff, comparable: bool,
) -> tuple[str, tuple[Pipeline | None, Step]]:  # fmt: skip
    if comparable and (learned := _from_stored_rows(store, unit, run, schema, settings, changes)):
        return f"{settings.baseline_rows} stored rows that had no alarm", learned
    if comparable and (learned := _from_kept_rows(store, unit, schema, settings, changes)):
        return "the healthy rows that it had kept", learned
    return f"the next {settings.baseline_rows} rows", (None, Step())


def _from_stored_rows(
    store: Store,
    unit: Unit,
    run: Run,
    schema: Schema,
    settings: LiveUnitSettings,
    changes: SettingsDiff,
) -> tuple[Pipeline, Step] | None:
    """Learn from rows that the old baseline found healthy, if there are enough in one stretch.

    Then a change of settings neither blinds the unit nor makes a present fault its normal.
    """
    kinds, origin = ("process", "model", "sensor"), unit.rows - run.rows
    ours = AlarmFilter(unit_ids=[unit.id], kinds=kinds)
    active = store.alarms.find(replace(ours, state="active"))
    onset = min((alarm.onset_row for alarm in active), default=unit.rows)
    margin = settings.baseline_rows // 10 if active else 0  # an onset is only an estimate
    first = max(onset - margin - settings.baseline_rows, origin)
    end = first + settings.baseline_rows
    if end > onset or unit.status.progress < 1:
        return None
    if store.alarms.count(replace(ours, rows=(first, end - 1))):
        return None
    former = {new: old for old, new in changes.renamed.items()}
    names = [former.get(name, name) for name in schema.names]
    batch = store.samples.read(unit.id, Window(first, end), names).batch
    if len(batch) < settings.baseline_rows:
        return None
    if running := settings.running:
        with np.errstate(invalid="ignore"):
            if not (batch.values[:, schema.names.index(running.tag)] > running.above).all():
                return None
    return _learned(batch, schema, settings)


def _from_kept_rows(
    store: Store, unit: Unit, schema: Schema, settings: LiveUnitSettings, changes: SettingsDiff
) -> tuple[Pipeline, Step] | None:
    """Learn from the old baseline's own rows, unless other rows are asked for."""
    if {"baseline_rows", "baseline_except"} & {*changes.keys}:
        return None
    old = restored(saved_checkpoint(store.database, unit.id))
    if old is None or (kept := old.baseline) is None:
        return None
    names = (Tag(changes.renamed.get(tag.name, tag.name)) for tag in old.tags)
    values = aligned(kept, Schema(tuple(names)), schema.tags).values
    times = np.arange(len(values)) * nanoseconds(settings.period)
    return _learned(Batch(values, times), schema, settings)


def _learned(
    batch: Batch, schema: Schema, settings: LiveUnitSettings
) -> tuple[Pipeline, Step] | None:
    with contextlib.suppress(InputError):
        pipeline = Pipeline.start(schema, settings.detection.undated)
        return pipeline, pipeline.learn(schema, [batch], own=True)
    return None


def restored(checkpoint: bytes | None) -> Pipeline | None:
    with contextlib.suppress(InputError):
        return Pipeline.restore(checkpoint) if checkpoint else None
    return None
