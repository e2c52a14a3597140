"""Gathers a baseline's rows, from a unit's own stream or from another source."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property

import numpy as np

from connectors.batch import LARGEST, Batch, Schema
from models.arrays import Bools, Floats, contiguous
from monitor.config.unit import MAX_BASELINE_ROWS, UnitSettings
from monitor.config.values import nanoseconds
from monitor.pipeline.columns import aligned
from monitor.pipeline.dates import BaselineDates
from monitor.pipeline.gaps import GapDetector, OrdinaryGaps
from monitor.pipeline.running import RunningGate
from monitor.records.tags import SavedTags


@dataclass
class BaselineCollector:
    """The part of a pipeline that is at work before anything is watched."""

    tags: SavedTags
    _settings_json: str
    _pace: GapDetector
    _gate: RunningGate | None = None
    row: int = 0  # the next row's place on the timeline
    _collected: list[Floats] = field(default_factory=list)
    _dates: BaselineDates = field(default_factory=BaselineDates)
    _gaps: OrdinaryGaps = field(default_factory=OrdinaryGaps)

    @cached_property
    def settings(self) -> UnitSettings:
        return stored_settings(self._settings_json)

    def first_baseline(
        self, schema: Schema, batches: Iterable[Batch], elsewhere: bool
    ) -> tuple[Floats, int | None]:
        """The rows that `learn` would take from `elsewhere`, or else `feed`, and their period."""
        dates = BaselineDates.of(self.settings, schema.timezone)
        most = None if elsewhere or dates.periods else self.settings.baseline_rows
        rows, pace = self._baseline_rows(schema, batches, dates, most)
        dates.check(len(rows))
        return rows, pace.period or self._pace.period

    def recall(self, batches: Iterable[Batch]) -> None:
        """Before any row is fed, take the unit's earlier rows of periods that have not ended."""
        schema = Schema(self.tags, self._pace.period)
        self._collected = [self._baseline_rows(schema, batches, self._dates)[0]]

    def _baseline_rows(
        self,
        schema: Schema,
        batches: Iterable[Batch],
        dates: BaselineDates,
        most: int | None = None,
    ) -> tuple[Floats, GapDetector]:
        gate, pace, seen = self._new_gate(), GapDetector(schema.period), 0
        rows = np.empty((0, len(self.tags)))
        for given in filter(len, batches):
            batch = finite(aligned(given, schema, self.tags))
            if batch.times is not None:
                self._gaps.learn(pace.gaps(batch.times, seen))
            usable = _has_values(batch) & (gate.passes(batch, seen) if gate else True)
            rows = np.concatenate([rows, dates.take(batch, seen, usable)[1]])
            rows, seen = rows[:most][-MAX_BASELINE_ROWS:], seen + len(batch)
            if len(rows) == most:
                break
        self._gaps.restart()
        return rows, pace

    def _new_gate(self) -> RunningGate | None:
        if not (running := self.settings.running):
            return None
        column = [tag.name for tag in self.tags].index(running.tag)
        if isinstance(running.settle, timedelta):
            return RunningGate(column, running.above, nanoseconds(running.settle), timed=True)
        return RunningGate(column, running.above, running.settle, timed=False)

    def _collect(self, batch: Batch, running: Bools, first: int) -> CollectedBaseline | None:
        taken, rows = self._dates.take(batch, first, running & _has_values(batch))
        if self._dates.periods:
            return self._collect_periods(rows, first, self._dates.rows_until_over(batch, first))
        lacking = self.settings.baseline_rows - sum(map(len, self._collected))
        taken = taken[:lacking]
        if len(taken):
            self._collected.append(rows[:lacking])
        if len(self._collected) > 64 or len(taken) == lacking:
            self._collected = [np.concatenate(self._collected)]
        if len(taken) < lacking:
            return None
        # If the fit refuses these rows, collecting starts again.
        return CollectedBaseline(self._collected.pop(), first + int(taken[-1]) + 1)

    def _collect_periods(
        self, rows: Floats, first: int, until_over: int
    ) -> CollectedBaseline | None:
        """They are learned with the first row after the last of them, which is watched."""
        over = first + until_over < self.row
        if len(rows) or over:
            self._collected.append(rows)
        if len(self._collected) > 64 or over:
            self._collected = [np.concatenate(self._collected)[-MAX_BASELINE_ROWS:]]
        if not over:
            return None
        # If these rows are refused, the next ones are collected as if there were no periods.
        rows, dates, self._dates = self._collected.pop(), self._dates, BaselineDates()
        dates.check(len(rows))
        return CollectedBaseline(rows, first + until_over, dates.warnings)


@dataclass(frozen=True)
class CollectedBaseline:
    """A whole baseline, and the first row after it."""

    rows: Floats
    first_row: int
    warnings: Sequence[str] = ()


def stored_settings(text: str) -> UnitSettings:
    known, given = UnitSettings.model_fields, json.loads(text)  # a live unit's have more keys
    return UnitSettings.model_validate({key: given[key] for key in given if key in known})


def finite(batch: Batch) -> Batch:
    values = contiguous(batch.values)
    if np.fmax.reduce(values, None) > LARGEST or np.fmin.reduce(values, None) < -LARGEST:
        values = np.where(np.abs(values) > LARGEST, np.nan, values)
    return Batch(values, batch.times)


def _has_values(batch: Batch) -> Bools:
    return np.isfinite(batch.values).sum(axis=1) > 0
