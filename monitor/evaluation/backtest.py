"""Replay one unit at each sensitivity, and score the alarms."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from connectors.files import Table
from monitor.alarms.alarm import Alarm
from monitor.alarms.finding import Finding
from monitor.config.reading import open_unit_table
from monitor.config.unit import Sensitivity
from monitor.config.values import Section, Span, span_rows, validated
from monitor.evaluation.events import read_events
from monitor.evaluation.scoring import KnownEvent, Raised, Score, score
from monitor.pipeline.engine import Pipeline
from monitor.pipeline.gaps import Pace
from monitor.replays.job import Gathered, Job, Progress, blaming, learn_from, unjudged_notes

_USUAL_SPAN = 120  # rows of an event that has no end
_READING_SHARE = 0.1  # of the progress bar


class _Limits(Section):
    deadline: Span | None = None


@dataclass(frozen=True)
class Backtest:
    events: list[KnownEvent]
    scores: dict[str, Score]  # by sensitivity
    notes: list[str]
    warnings: list[str]


def raised(findings: Iterable[Finding], rows: int) -> list[Raised]:
    """Gaps in the data are facts, and notices alarm no one. Neither is a true or false alarm."""
    return [
        Raised(f.raised_row, rows if f.cleared_row is None else f.cleared_row, f.tags)
        for f in findings
        if f.kind not in ("data_gap", "notice")
    ]


def backtest(
    job: Job, known: Path | list[Alarm], deadline: str | None, progress: Progress
) -> Backtest:
    """`known` is a file of events, or alarms with verdicts. A job's own sensitivity is the only one
    tried.
    """
    limit = validated(_Limits, {"deadline": deadline}).deadline
    given = "sensitivity" in job.settings.model_fields_set
    levels = [job.settings.sensitivity] if given else get_args(Sensitivity)
    with open_unit_table(
        job.source, job.settings, job.reading, lambda share: progress(share * _READING_SHARE)
    ) as table:
        rows = None if limit is None else span_rows(limit, _period(table), "--deadline")
        events = read_events(known, table, job.reading.day_first, rows, rows or _USUAL_SPAN)
        each = {level: job.settings.model_copy(update={"sensitivity": level}) for level in levels}
        with blaming(job.source):
            pipelines = {level: Pipeline.start(table.schema, each[level]) for level in levels}
        trials, notes = {level: Gathered() for level in levels}, list(table.notes)
        if job.baseline is not None:
            with (
                open_unit_table(job.baseline, job.settings, job.reading) as baseline,
                blaming(job.baseline),
            ):
                for level, pipeline in pipelines.items():
                    trials[level].add(learn_from(baseline, pipeline, table))
            notes += [f"Baseline: {note}" for note in baseline.notes]
        with blaming(job.source):
            done = 0
            for batch in table.batches():
                for level, pipeline in pipelines.items():
                    trials[level].add(pipeline.feed(batch))
                done += len(batch)
                progress(_READING_SHARE + (1 - _READING_SHARE) * done / table.rows)
            # The baseline is the same at each sensitivity, so one trial speaks for all.
            pipelines[levels[0]].finish()
    notes += unjudged_notes(job, pipelines[levels[0]])
    watched = range(pipelines[levels[0]].first_watched_row or 0, table.rows)
    scores: dict[str, Score] = {
        level: score(raised(trial.findings.values(), table.rows), events, watched)
        for level, trial in trials.items()
    }
    warnings = [warning for trial in trials.values() for warning in trial.warnings]
    warnings += [
        f"The event {e.name} starts within the baseline." for e in events if e.first < watched.start
    ]
    return Backtest(events, scores, notes, list(dict.fromkeys(warnings)))


def _period(table: Table) -> int | None:
    """The time between rows, as the pipeline will take it."""
    pace, first = Pace(table.schema.period), next(table.batches())
    if first.times is not None:
        pace.gaps(first.times, 0)
    return pace.period
