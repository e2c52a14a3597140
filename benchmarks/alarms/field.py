"""Long records from real plants, with labelled events and with faults to add one at a time."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from connectors.batch import Batch, Schema
from connectors.files import open_table
from monitor.evaluation.scoring import KnownEvent


@dataclass(frozen=True)
class AddedFault:
    """`amount` is in the tags' unit, or a percentage. An alarm may name `also_right` instead."""

    tags: tuple[str, ...]
    amount: float
    percent: bool
    start: int
    ramp_rows: int
    deadline: int
    also_right: tuple[str, ...]

    def size_at(self, reading: Any) -> Any:
        """What it adds, when fully grown, to a healthy reading."""
        return self.amount * reading / 100 if self.percent else self.amount


@dataclass(frozen=True, eq=False)
class Record:
    """Its first `baseline_rows` rows are the baseline, and rows count from the first of those."""

    schema: Schema
    rows: Batch
    baseline_rows: int
    events: tuple[KnownEvent, ...]
    faults: tuple[AddedFault, ...]

    def with_fault(self, fault: AddedFault) -> Batch:
        """The rows from the fault's start to its deadline."""
        part = self.rows[fault.start : fault.deadline + 1]
        values, columns = part.values.copy(), [self.schema.names.index(tag) for tag in fault.tags]
        grown = np.minimum(np.arange(1, len(part) + 1) / max(fault.ramp_rows, 1), 1)
        values[:, columns] += grown[:, None] * fault.size_at(values[:, columns])
        return Batch(values, part.times)


def read_field(
    folder: Path, sets: Collection[str] = (), scale: float = 1
) -> dict[str, list[Record]]:
    """The records of runs.csv by data set: all, or those of `sets`.

    A baseline is `scale` times its usual length, but ends before the first event or added fault.
    """
    runs, events, faults = (
        pd.read_csv(folder / f"{name}.csv", keep_default_na=False).to_dict("records")
        for name in ("runs", "events", "faults")
    )
    if unknown := set(sets) - {run["set"] for run in runs}:
        raise SystemExit(f"{folder / 'runs.csv'} has no set {min(unknown)!r}")
    records: dict[str, list[Record]] = {}
    for run in (run for run in runs if not sets or run["set"] in sets):
        known = tuple(_event(one) for one in events if one["file"] == run["file"])
        added = tuple(_fault(one) for one in faults if one["file"] == run["file"])
        schema, rows = _read(folder / run["file"])
        starts = [*(one.first for one in known), *(one.start for one in added), len(rows) - 1]
        baseline = min(round(scale * run["baseline_rows"]), *starts)
        records.setdefault(run["set"], []).append(Record(schema, rows, baseline, known, added))
    return records


def _event(row: dict[Any, Any]) -> KnownEvent:
    return KnownEvent(row["start_row"], row["end_row"], row["start_row"] + row["deadline_rows"])


def _fault(row: dict[Any, Any]) -> AddedFault:
    tags, others = (tuple(filter(None, row[key].split("|"))) for key in ("tags", "also_right"))
    deadline = row["start_row"] + row["deadline_rows"]
    return AddedFault(
        tags,
        row["amount"],
        row["unit"] == "%",
        row["start_row"],
        row["ramp_rows"],
        deadline,
        others,
    )


def _read(path: Path) -> tuple[Schema, Batch]:
    with open_table(path) as table:
        batches = list(table.batches())
    times = [batch.times for batch in batches if batch.times is not None]
    values = np.concatenate([batch.values for batch in batches])
    return table.schema, Batch(values, np.concatenate(times) if times else None)
