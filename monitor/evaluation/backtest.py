"""Replay one unit at each sensitivity, and score the alarms."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import get_args

from connectors.files import Table
from monitor.alarms.alarm import Alarm
from monitor.alarms.finding import Finding
from monitor.config.unit import Sensitivity
from monitor.config.values import Section, Span, span_rows, validated
from monitor.evaluation.events import read_events
from monitor.evaluation.scoring import AlarmSpan, KnownEvent, Score, score
from monitor.pipeline.gaps import GapDetector
from monitor.records.outcome import Outcome
from monitor.replays.job import Job, Progress, open_job, portion, run_rows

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


def raised(findings: Iterable[Finding], rows: int) -> list[AlarmSpan]:
    """Gaps in the data are facts, and notices alarm no one. Neither is a true or false alarm."""
    return [
        AlarmSpan(f.raised_row, rows if f.cleared_row is None else f.cleared_row, f.tags)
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
    outcomes: dict[str, Outcome] = {}
    with open_job(job, portion(progress, 0, _READING_SHARE)) as (table, baseline):
        rows = None if limit is None else span_rows(limit, _period(table), "--deadline")
        events = read_events(known, table, job.reading.day_first, rows, rows or _USUAL_SPAN)
        watching = portion(progress, _READING_SHARE, 1)
        for done, level in enumerate(levels):
            trial = replace(job, settings=job.settings.model_copy(update={"sensitivity": level}))
            share = portion(watching, done / len(levels), (done + 1) / len(levels))
            outcomes[level] = run_rows(trial, table, baseline, "", None, share).outcome
    # The baseline is the same at each sensitivity, so one trial speaks for all.
    first = outcomes[levels[0]]
    watched = range(first.coverage.first_row or 0, first.rows)
    scores = {
        level: score(raised(outcome.findings, first.rows), events, watched)
        for level, outcome in outcomes.items()
    }
    warnings = [warning for outcome in outcomes.values() for warning in outcome.warnings]
    warnings += [
        f"The event {e.name} starts within the baseline." for e in events if e.first < watched.start
    ]
    return Backtest(events, scores, list(first.notes), list(dict.fromkeys(warnings)))


def _period(table: Table) -> int | None:
    """The time between rows, as the pipeline will take it."""
    pace, first = GapDetector(table.schema.period), next(table.batches())
    if first.times is not None:
        pace.gaps(first.times, 0)
    return pace.period
