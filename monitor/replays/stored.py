"""Replay the samples that the store holds of a unit, with other settings than it had."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from connectors.batch import Batch, Schema
from connectors.errors import InputError
from connectors.files import ReadOptions
from connectors.files.table import fingerprint
from monitor.config.tuned import stored_unit_settings, tuned
from monitor.config.tuning import Tuning
from monitor.config.unit import UnitSettings
from monitor.replays.job import Finished, Job, Progress, Rows, run_rows
from monitor.store import Store, Unit, Window

_VALUES_AT_ONCE = 2**20
_OF_THE_BASELINE = ("Baseline: ", "Watching begins after ")  # notes that a new replay writes anew


@dataclass(frozen=True)
class StoredRows:
    """A unit's samples before row `rows`. Those of a live unit may begin later than row 0."""

    store: Store
    unit: Unit
    rows: int
    notes: Sequence[str] = ()

    @property
    def schema(self) -> Schema:
        return self.unit.schema

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.schema, self.batches())

    def batches(self) -> Iterator[Batch]:
        span, names = max(_VALUES_AT_ONCE // len(self.schema.tags), 4096), self.schema.names
        for start in range(self.store.samples.first_row(self.unit.id), self.rows, span):
            window = Window(start, min(start + span, self.rows))
            if len(batch := self.store.samples.read(self.unit.id, window, names).batch):
                yield batch


@dataclass(frozen=True)
class KeptRows:
    """What a replay kept of a baseline file."""

    schema: Schema
    batch: Batch
    period: int | None
    notes: Sequence[str] = ()

    @property
    def rows(self) -> int:
        return len(self.batch)

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.schema, self.batches())

    def batches(self) -> Iterator[Batch]:
        # Times are made up, for the settings that are durations.
        times = np.arange(self.rows) * self.period if self.period else None
        yield Batch(self.batch.values, times)


def settings_of(store: Store, unit: Unit) -> UnitSettings:
    return stored_unit_settings(unit.settings, store.coverage.get(unit.id).given)


def baseline_of(store: Store, unit: Unit) -> tuple[UnitSettings, KeptRows | None]:
    """A unit's settings, and its baseline if that was another file. They then have no periods."""
    settings, kept = settings_of(store, unit), store.samples.borrowed_baseline(unit.id)
    if kept is None:
        return settings, None
    undated: Tuning = {"baseline_periods": [], "baseline_except": []}
    notes = [f"These are the {len(kept):,} rows that an earlier replay kept of another file."]
    rows = KeptRows(unit.schema, kept, store.samples.usual_period(unit), notes)
    return tuned(settings, undated, unit.schema.names), rows


def has_hindsight(store: Store, unit: Unit) -> bool:
    """Whether a replay judged the rows of its own baseline too."""
    borrowed = store.samples.borrowed_baseline(unit.id) is not None
    return unit.replay and not borrowed and store.coverage.get(unit.id).first_row == 0


def replay_again(
    store: Store, unit: Unit, change: Tuning, progress: Progress, *,
    hindsight: bool | None = None, publish: bool = False,
) -> Finished:  # fmt: skip
    """With `hindsight` the rows up to the baseline's end are judged too; None is as before.

    The outcome's rows count from the first stored one.
    """
    notes = [note for note in unit.notes if not note.startswith(_OF_THE_BASELINE)]
    rows = StoredRows(store, unit, unit.rows, notes)
    if next(rows.batches(), None) is None:
        raise InputError(f"the store holds no samples of {unit.name}")
    settings, kept = baseline_of(store, unit)
    baseline: Rows | None = None if "baseline_periods" in change else kept
    if has_hindsight(store, unit) if hindsight is None else hindsight:
        baseline = rows
    settings = tuned(settings, change, unit.schema.names)
    job = Job(unit.name, None if baseline is None else unit.name, settings, ReadOptions())
    return run_rows(job, rows, baseline, unit.source, store if publish else None, progress)
