"""Bring a unit's pipeline up to its last stored row. This can take long, so has its own thread."""

from __future__ import annotations

from pathlib import Path

from connectors.batch import Batch, Schema
from connectors.errors import InputError
from connectors.files import ReadOptions, Table
from monitor.config.plant import LiveUnitSettings
from monitor.config.reading import open_unit_table
from monitor.pipeline.engine import Pipeline
from monitor.records.step import Step
from monitor.store.lease import Lease

Loaded = tuple[Pipeline, Step, str]
"""A pipeline, what loading it brought about, and why a baseline was refused, if one was."""

_ROWS_AT_ONCE = 10_000


def load(
    lease: Lease, unit_id: int, settings: LiveUnitSettings, schema: Schema, folder: Path
) -> Loaded:
    """Restore the checkpoint, or start afresh, and feed the rows that were stored after it.

    The step has each finding as it stands on the last row. Mostly the store has just that, and
    recording it changes nothing; but rows that were stored while the unit had failed are new.
    """
    left = lease.resume(unit_id)
    assert left is not None
    if left.checkpoint is not None:
        pipeline, whole = Pipeline.restore(left.checkpoint), Step()
    else:
        pipeline = Pipeline.start(schema, settings.detection)
        path = settings.baseline_path(folder)
        whole = _learn_file(pipeline, settings, path) if path else Step()
    step, refusal = catch_up(pipeline, left.batch)
    step.normals[:0], step.warnings[:0] = whole.normals, whole.warnings
    return pipeline, step, refusal


def catch_up(pipeline: Pipeline, batch: Batch) -> tuple[Step, str]:
    """`feed` for stored rows."""
    whole, latest, refusal = Step(), {}, ""
    for first in range(0, len(batch), _ROWS_AT_ONCE):
        step, refused = feed(pipeline, batch[first : first + _ROWS_AT_ONCE])
        # A gap may be in the store as the service's own alarm, under another key.
        latest.update({one.key: one for one in step.findings if one.kind != "data_gap"})
        whole.normals += step.normals
        whole.warnings += step.warnings
        refusal = refused or refusal
    whole.findings += latest.values()
    return whole, refusal


def feed(pipeline: Pipeline, batch: Batch) -> tuple[Step, str]:
    """The step, and the reason if these rows completed a baseline that was refused."""
    try:
        return pipeline.feed(batch, live=True), ""
    except InputError as error:
        if pipeline.progress >= 1:
            raise
        return Step(), str(error)


def open_baseline(path: Path, settings: LiveUnitSettings) -> Table:
    try:
        return open_unit_table(path, settings, ReadOptions())
    except InputError as error:
        cure = " (give flags to `plantwatch convert`, and use its output)" * (" --" in str(error))
        raise InputError(f"the baseline file can't be used: {error}{cure}") from None


def _learn_file(pipeline: Pipeline, settings: LiveUnitSettings, path: Path) -> Step:
    with open_baseline(path, settings) as table:
        try:
            step = pipeline.learn(table.schema, table.batches())
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    step.warnings += [f"Baseline: {note}" for note in table.notes]
    return step
