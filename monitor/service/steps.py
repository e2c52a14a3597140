"""The work on a unit's pipeline. Any of it can take seconds, so it runs on worker threads."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from connectors.batch import Batch, Schema
from monitor.config.plant import LiveUnitSettings
from monitor.pipeline.engine import Pipeline
from monitor.records.step import Step
from monitor.service.loading import feed, load
from monitor.store.lease import Lease


@dataclass(frozen=True)
class StepResult:
    """`refusal` says why a baseline was refused, if one was."""

    pipeline: Pipeline
    step: Step
    refusal: str = ""
    checkpoint: bytes | None = None


def resume(
    lease: Lease, unit_id: int, settings: LiveUnitSettings, schema: Schema, folder: Path,
    row: int, fresh: bool,
) -> StepResult:  # fmt: skip
    """Load a pipeline. One that is `fresh` has no checkpoint worth going back to."""
    pipeline, step, refusal = load(lease, unit_id, settings, schema, folder)
    pipeline.row = row  # they differ only if the store refused some rows
    worth_saving = fresh or step.normals or refusal
    return StepResult(pipeline, step, refusal, pipeline.save() if worth_saving else None)


def watch(pipeline: Pipeline, batch: Batch | None, schema: Schema, save: bool) -> StepResult:
    """Feed rows, if there are any. The end of a baseline is always saved."""
    learning, pairs = pipeline.progress < 1, zip(pipeline.tags, schema.tags, strict=True)
    # A tag that the server did not know at first gets its engineering unit and its states late.
    if any((new.unit or new.states) and not (old.unit or old.states) for old, new in pairs):
        pipeline.retag(schema, pipeline.settings, {})
        save = True
    step, refusal = feed(pipeline, batch) if batch else (Step(), "")
    worth_saving = save or refusal or (learning and pipeline.progress >= 1)
    return StepResult(pipeline, step, refusal, pipeline.save() if worth_saving else None)


def accept(pipeline: Pipeline, key: str) -> StepResult:
    step = pipeline.accept(key)
    return StepResult(pipeline, step, checkpoint=pipeline.save() if step.findings else None)
