"""One unit's replay, from its source to its outcome."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from connectors.batch import Batch, Schema
from connectors.errors import InputError
from connectors.files import ReadOptions
from monitor.alarms.finding import Finding
from monitor.config.reading import open_unit_table
from monitor.config.unit import UnitSettings
from monitor.pipeline.coverage import coverage
from monitor.records.outcome import Outcome
from monitor.records.step import Normal, Step
from monitor.replays.ahead import loading_torch, read_ahead

if TYPE_CHECKING:
    from connectors.files import Source, Table
    from monitor.pipeline.engine import Pipeline
    from monitor.store import Store

Progress = Callable[[float], None]
"""Takes the share of the work that is done, from 0 to 1."""

_READING_SHARE = 0.3
_MANY_VALUES = 10**6  # so many will probably need the network, and last while torch loads


class Rows(Protocol):
    """What a replay needs of a `Table`."""

    @property
    def schema(self) -> Schema: ...
    @property
    def rows(self) -> int: ...
    @property
    def notes(self) -> Sequence[str]: ...
    @property
    def fingerprint(self) -> str: ...
    def batches(self) -> Iterator[Batch]: ...


@dataclass(frozen=True)
class Job:
    source: Source
    baseline: Source | None
    settings: UnitSettings
    reading: ReadOptions


@dataclass(frozen=True)
class Finished:
    """`unit_id` is None unless the replay is in a store."""

    outcome: Outcome
    unit_id: int | None


def paths_of(source: Source | None) -> list[str]:
    """The files behind a source: none for a DataFrame."""
    if isinstance(source, str | os.PathLike):
        return [os.fspath(source)]
    return [os.fspath(path) for path in source] if isinstance(source, list | tuple) else []


def label(source: Source) -> str:
    """What messages call a source."""
    paths = ["standard input" if path == "-" else path for path in paths_of(source)]
    if len(paths) > 3:
        return f"{paths[0]} and {len(paths) - 1} more"
    return ", ".join(paths) or "the DataFrame"


def run_job(
    job: Job, store: Store | None, progress: Progress = lambda share: None, alone: bool = False
) -> Finished:
    """A job that runs `alone` has the other cores to use."""
    with open_job(job, portion(progress, 0, _READING_SHARE)) as (table, baseline):
        source = label([_absolute(path) for path in paths_of(job.source)])
        long = alone and table.rows * len(table.schema.tags) > _MANY_VALUES
        with loading_torch(job.settings) if long else contextlib.nullcontext():
            watching = portion(progress, _READING_SHARE, 1)
            return run_rows(job, table, baseline, source, store, watching)


def portion(progress: Progress, start: float, end: float) -> Progress:
    """The progress of a task that takes the whole work from `start` to `end`."""
    return lambda share: progress(start + (end - start) * share)


@contextlib.contextmanager
def open_job(job: Job, progress: Progress) -> Iterator[tuple[Table, Table | None]]:
    """Read a job's source, and its baseline if it has one."""
    read = partial(open_unit_table, settings=job.settings, reading=job.reading)
    with contextlib.ExitStack() as stack:
        table = stack.enter_context(read(job.source, progress=progress))
        yield table, None if job.baseline is None else stack.enter_context(read(job.baseline))


def run_rows(
    job: Job, table: Rows, baseline: Rows | None, source: str, store: Store | None,
    progress: Progress,
) -> Finished:  # fmt: skip
    """A job whose source and baseline have been read. `source` is what the store says it was."""
    from monitor.pipeline.engine import Pipeline  # slow, and of no use to a fleet's parent process

    with contextlib.ExitStack() as stack:
        with blaming(job.source):
            pipeline = Pipeline.start(table.schema, job.settings)
        totals, notes, contents = _StepTotals(), list(table.notes), []
        borrowed = None
        if job.baseline is not None and baseline is not None:
            with blaming(job.baseline):
                totals.add(_learn_from(baseline, pipeline, table))
            notes += [f"Baseline: {note}" for note in baseline.notes]
            contents.append(baseline.fingerprint)
            if store and table.fingerprint != baseline.fingerprint:
                borrowed = pipeline.baseline
        recording = store and stack.enter_context(store.recording(table.schema))
        reader = stack.enter_context(ThreadPoolExecutor(1, "reading"))  # a table serves one thread
        batches = read_ahead(table.batches(), reader)
        hashed = reader.submit(lambda: table.fingerprint)
        for batch in batches:
            row = pipeline.row
            with blaming(job.source):
                step = pipeline.feed(batch)
            totals.add(step, batch)
            if recording:
                recording.append(row, batch, step.traces, step.expected)
            progress(min(pipeline.row / table.rows, 1))
        with blaming(job.source):
            pipeline.finish()
        notes += _unjudged_notes(job, pipeline)
        outcome = Outcome(
            fingerprint=_fingerprint([hashed.result(), *contents], job.settings),
            name=job.settings.name,
            source=source,
            schema=table.schema,
            settings=job.settings.model_dump(mode="json"),
            state=pipeline.state,
            rows=pipeline.row,
            first_time=totals.first_time,
            last_time=totals.last_time,
            findings=tuple(sorted(totals.findings.values(), key=lambda f: (f.raised_row, f.key))),
            normals=tuple(totals.normals),
            notes=tuple(notes),
            warnings=tuple(totals.warnings),
            coverage=coverage(pipeline),
            borrowed=borrowed,
        )
        return Finished(outcome, recording.publish(outcome) if recording else None)


def _learn_from(baseline: Rows, pipeline: Pipeline, watched: Rows) -> Step:
    """A baseline may be a sister machine's, unless it is the watched data itself."""
    own = baseline.fingerprint == watched.fingerprint
    step = pipeline.learn(baseline.schema, baseline.batches(), own)
    if own:
        step.warnings.append(
            "The baseline comes from the watched data, so the rows up to its end are judged with "
            "hindsight. Live monitoring could not have raised their alarms."
        )
    return step


def _unjudged_notes(job: Job, pipeline: Pipeline) -> list[str]:
    if job.baseline is not None or not job.settings.baseline_periods:
        return []
    return [
        f"Watching begins after the last baseline period; the {pipeline.first_watched_row:,} "
        "rows up to there are not judged."
    ]


def from_anywhere(job: Job) -> Job:
    """The job with absolute paths, for a process that has another working folder."""

    def anchored(source: Source) -> Source:
        paths = [_absolute(path) for path in paths_of(source)]
        return paths[0] if len(paths) == 1 else paths or source

    baseline = None if job.baseline is None else anchored(job.baseline)
    return replace(job, source=anchored(job.source), baseline=baseline)


class _StepTotals:
    """What is left of a replay's steps once their traces are stored."""

    def __init__(self) -> None:
        self.findings: dict[str, Finding] = {}
        self.normals: list[Normal] = []
        self.warnings: dict[str, None] = {}
        self.first_time: int | None = None
        self.last_time: int | None = None

    def add(self, step: Step, batch: Batch | None = None) -> None:
        self.findings.update((finding.key, finding) for finding in step.findings)
        self.normals += step.normals
        self.warnings.update(dict.fromkeys(step.warnings))
        if batch and batch.times is not None:
            self.last_time = int(batch.times[-1])
            if self.first_time is None:
                self.first_time = int(batch.times[0])


@contextlib.contextmanager
def blaming(source: Source) -> Iterator[None]:
    """Put the source's name before a refusal by the pipeline, which doesn't know it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{label(source)}: {error}") from None


def _absolute(path: str) -> str:
    return path if path == "-" else str(Path(path).absolute())


def _fingerprint(contents: list[str], settings: UnitSettings) -> str:
    # Without defaults, so that a setting added by a later version changes no fingerprint.
    chosen = settings.model_dump(mode="json", exclude_defaults=True)
    return hashlib.sha256(json.dumps([contents, chosen], sort_keys=True).encode()).hexdigest()
