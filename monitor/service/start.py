"""Decide how a unit starts: where it left off, or anew because its config has changed."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from connectors.batch import Schema, Tag
from connectors.errors import InputError
from connectors.wording import counted
from monitor.alarms.wording import list_text
from monitor.config.plant import LiveUnitSettings, PlantSettings
from monitor.config.unit import UnitSettings
from monitor.config.values import nanoseconds
from monitor.pipeline.engine import Pipeline
from monitor.pipeline.watch import Step
from monitor.store import AlarmFilter, Store, Unit, Window
from monitor.store.retiring import is_retired
from monitor.store.runs import Run, current_run

_DEFAULTS: dict[str, Any] = UnitSettings.model_validate({}).model_dump(mode="json")
_SETS = ("ignore", "detectors")  # their order means nothing


@dataclass(frozen=True)
class Start:
    """With no `run`, a new one begins; `pipeline` is then set if it has a baseline already."""

    schema: Schema
    last_time: int | None
    run: Run | None = None
    note: str = ""
    pipeline: Pipeline | None = None
    step: Step = field(default_factory=Step)
    progress: float = 0.0


def stored_settings(settings: LiveUnitSettings) -> dict[str, Any]:
    """All that bears on a baseline, and nothing about signing in."""
    holding = {"hold": list(settings.held_tags), "sparse": list(settings.sparse_tags)}
    return settings.detection.model_dump(mode="json") | {"baseline": settings.baseline} | holding


def plan_start(store: Store, unit_id: int, settings: LiveUnitSettings, timezone: str) -> Start:
    unit, run = store.units.get(unit_id), current_run(store.database, unit_id)
    schema = _schema(unit, settings, timezone)
    if run is None:
        return Start(schema, unit.last_sample_at)
    if not (
        changed := changes(unit, settings)
    ):  # the tags keep the order that the checkpoint knows
        schema = replace(schema, tags=unit.schema.tags)
        return Start(schema, unit.last_sample_at, run, progress=unit.status.progress)

    source, learned = _new_baseline(store, unit, run, schema, settings)
    note = f"The config changed ({list_text(changed, 6)}), so the baseline is learned again"
    return Start(schema, unit.last_sample_at, None, f"{note} from {source}.", *learned)


def forecast(store: Store | None, plant: PlantSettings) -> dict[str, str]:
    """What a start with this config would do to each unit, as a sentence. It writes nothing."""
    stored = {unit.name: unit for unit in store.units.live()} if store else {}
    told = {}
    for settings in plant.units:
        unit = stored.pop(settings.name, None)
        run = current_run(store.database, unit.id) if store and unit else None
        if not (store and unit and run):
            rows = f"{settings.baseline_rows} rows ({settings.baseline})"
            told[settings.name] = f"is new, and would learn from {settings.baseline_file or rows}."
        elif changed := changes(unit, settings):
            source, _ = _new_baseline(store, unit, run, _schema(unit, settings, "UTC"), settings)
            cleared = f", and clear {counted(len(run.active), 'active alarm')}" * bool(run.active)
            text = f"would relearn from {source}{cleared}. Changed: {list_text(changed, 6)}."
            told[settings.name] = text
        else:
            told[settings.name] = "would keep its baseline and its alarms."
    absent = "is in the store, but not in this config."
    return told | {name: absent for name, unit in stored.items() if not is_retired(unit)}


def _schema(unit: Unit, settings: LiveUnitSettings, timezone: str) -> Schema:
    known = {tag.name: tag for tag in unit.schema.tags}
    tags = tuple(known.get(name, Tag(name)) for name in settings.opcua.tags)
    return Schema(tags, nanoseconds(settings.period), timezone)


def _new_baseline(
    store: Store, unit: Unit, run: Run, schema: Schema, settings: LiveUnitSettings
) -> tuple[str, tuple[Pipeline | None, Step]]:
    """Where it comes from, and the pipeline if that is stored rows."""
    if settings.baseline_file:
        return settings.baseline_file, (None, Step())
    comparable = not {"period", "sparse"} & set(_changed_keys(unit.settings, settings))
    comparable &= set(schema.names) <= set(unit.schema.names)
    if comparable and (learned := _from_stored_rows(store, unit, run, schema, settings)):
        return f"{settings.baseline_rows} stored rows that had no alarm", learned
    return f"the next {settings.baseline_rows} rows", (None, Step())


def changes(unit: Unit, settings: LiveUnitSettings) -> list[str]:
    """What is new in these settings and calls for a new baseline."""
    tags = _changed_tags(unit.schema.names, tuple(settings.opcua.tags))
    return [*tags, *_changed_keys(unit.settings, settings)]


def _changed_keys(stored: dict[str, Any], settings: LiveUnitSettings) -> list[str]:
    before, now = _DEFAULTS | stored, stored_settings(settings)
    if not settings.baseline_file:
        del now["baseline"]  # "live" and "history" only say where a first baseline comes from
        del now["hold"]  # of live rows it changes only the target's, which shows in "sparse"
    return [key for key in now if _plain(key, before.get(key)) != _plain(key, now[key])]


def _plain(key: str, value: Any) -> Any:
    return set(value) if key in _SETS and value is not None else value


def _changed_tags(before: tuple[str, ...], now: tuple[str, ...]) -> list[str]:
    added, removed = sorted(set(now) - set(before)), sorted(set(before) - set(now))
    return [f"{name} added" for name in added] + [f"{name} removed" for name in removed]


def _from_stored_rows(
    store: Store, unit: Unit, run: Run, schema: Schema, settings: LiveUnitSettings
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
    batch = store.samples.read(unit.id, Window(first, end), schema.names).batch
    if len(batch) < settings.baseline_rows:
        return None
    if running := settings.running:
        with np.errstate(invalid="ignore"):
            if not (batch.values[:, schema.names.index(running.tag)] > running.above).all():
                return None
    with contextlib.suppress(InputError):
        pipeline = Pipeline.start(schema, settings.detection)
        return pipeline, pipeline.learn(schema, [batch], own=True)
    return None
