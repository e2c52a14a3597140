"""Decide how a unit starts: where it left off, or anew because its config has changed."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, field, replace

from connectors.batch import Schema, Tag
from connectors.errors import InputError
from connectors.wording import counted
from monitor.alarms.wording import list_text
from monitor.config.plant import LiveUnitSettings, PlantSettings
from monitor.config.tuning import tuning_text
from monitor.config.values import nanoseconds
from monitor.pipeline.engine import Pipeline
from monitor.records.step import Step
from monitor.service.changes import SettingsDiff, compare
from monitor.service.loading import catch_up, open_baseline
from monitor.service.relearning import new_baseline, restored
from monitor.service.tuning import in_force
from monitor.store import Store, Unit
from monitor.store.lease import Lease
from monitor.store.retiring import is_retired
from monitor.store.runs import Run, current_run


@dataclass(frozen=True)
class StartPlan:
    """With no `run`, a new one begins. `pipeline` is set if the store's checkpoint won't do."""

    schema: Schema
    last_time: int | None
    run: Run | None = None
    note: str = ""
    pipeline: Pipeline | None = None
    step: Step = field(default_factory=Step)
    progress: float = 0.0


def plan_start(
    store: Store, lease: Lease, unit_id: int, settings: LiveUnitSettings, plant: PlantSettings
) -> StartPlan:
    unit, run = store.units.get(unit_id), current_run(store.database, unit_id)
    changes = compare(unit, settings)
    schema, last = _schema(unit, settings, changes, plant.timezone), unit.last_sample_at
    if run is None:
        return StartPlan(schema, last)
    if not changes.told:  # the tags keep the order that the checkpoint knows
        return StartPlan(
            replace(schema, tags=unit.schema.tags), last, run, progress=unit.status.progress
        )
    note = f"The config changed ({list_text(changes.told, 6)})"
    if not changes.needs_baseline and (
        kept := _retagged(lease, unit, schema, settings, changes, plant)
    ):
        kept[0].row = run.rows
        return StartPlan(schema, last, run, f"{note}; the other tags keep their baseline.", *kept)
    source, learned = new_baseline(store, unit, run, schema, settings, changes)
    return StartPlan(
        schema, last, None, f"{note}, so the baseline is learned again from {source}.", *learned
    )


def forecast(store: Store | None, plant: PlantSettings) -> dict[str, str]:
    """What a start with this config would do to each unit, as a sentence. It writes nothing."""
    stored = {unit.name: unit for unit in store.units.live()} if store else {}
    told = {}
    for settings in plant.units:
        unit = stored.pop(settings.name, None)
        if store and unit and (run := current_run(store.database, unit.id)):
            tuning = store.tuning.of([unit.id]).get(unit.id)
            told[settings.name] = _forecast(store, unit, run, in_force(settings, tuning))
            told[settings.name] += f" Set on the dashboard: {tuning_text(tuning)}" if tuning else ""
        else:
            rows = f"{settings.baseline_rows} rows ({settings.baseline})"
            rows = "its baseline periods" if settings.baseline_periods else rows
            told[settings.name] = f"is new, and would learn from {settings.baseline_file or rows}."
    absent = "is in the store, but not in this config."
    return told | {name: absent for name, unit in stored.items() if not is_retired(unit)}


def _forecast(store: Store, unit: Unit, run: Run, settings: LiveUnitSettings) -> str:
    changes = compare(unit, settings)
    if not changes.told:
        return "would keep its baseline and its alarms."
    changed = f"Changed: {list_text(changes.told, 6)}."
    if not changes.needs_baseline:
        return f"would keep the baseline and the alarms of the tags that stay. {changed}"
    schema = _schema(unit, settings, changes, "UTC")
    source, _ = new_baseline(store, unit, run, schema, settings, changes)
    cleared = f", and clear {counted(len(run.active), 'active alarm')}" * bool(run.active)
    return f"would relearn from {source}{cleared}. {changed}"


def _schema(unit: Unit, settings: LiveUnitSettings, changes: SettingsDiff, timezone: str) -> Schema:
    known = {changes.renamed.get(tag.name, tag.name): tag for tag in unit.schema.tags}
    tags = tuple(replace(known.get(name, Tag(name)), name=name) for name in settings.opcua.tags)
    return Schema(tags, nanoseconds(settings.period), timezone)


def _retagged(
    lease: Lease, unit: Unit, schema: Schema, settings: LiveUnitSettings, changes: SettingsDiff,
    plant: PlantSettings,
) -> tuple[Pipeline, Step] | None:  # fmt: skip
    """None if nothing is known of the unit, or that can't be restored."""
    left = lease.resume(unit.id)
    if left is None or (pipeline := restored(left.checkpoint)) is None:
        return None
    step, _ = catch_up(pipeline, left.batch)
    steps = [pipeline.retag(schema, settings.detection, changes.renamed)]
    if changes.added and (path := settings.baseline_path(plant.folder)):
        # Without the file, or a tag in it, that tag is learned from its next rows.
        with contextlib.suppress(InputError), open_baseline(path, settings) as table:
            steps.append(pipeline.learn_added(table.schema, table.batches()))
    for one in steps:
        step.findings += one.findings
        step.normals += one.normals
    return pipeline, step
