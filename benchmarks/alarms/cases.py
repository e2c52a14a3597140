"""The public runs with known faults."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from connectors.files import open_table
from models.arrays import Floats
from monitor.evaluation.scoring import AlarmSpan, KnownEvent, Score, score


@dataclass(frozen=True)
class Case:
    """`values` begins after the baseline, and rows count from there."""

    names: tuple[str, ...]
    baseline: Floats
    values: Floats
    events: tuple[KnownEvent, ...]


Method = Callable[[Case], list[AlarmSpan]]


def total(method: Method, cases: list[Case]) -> Score:
    return sum((score(method(c), c.events, range(len(c.values))) for c in cases), Score())


def read_cases(data: Path, baseline: range | None = None) -> dict[str, list[Case]]:
    """The runs of cases.csv by data set. `baseline` replaces the first rows where those serve."""
    cases: dict[str, list[Case]] = {}
    for row in pd.read_csv(data / "cases.csv", dtype=str, keep_default_na=False).to_dict("records"):
        names, values = _read(data / row["file"])
        if row["baseline_file"]:
            healthy, start = _read(data / row["baseline_file"])[1], 0
        else:
            rows = baseline or range(int(row["baseline_rows"]))
            healthy, start = values[rows], rows.stop
        events = []
        if row["fault_first_row"]:
            first, last = (int(row[f"fault_{end}_row"]) - start for end in ("first", "last"))
            tags = frozenset(filter(None, row["expected_tags"].split("|")))
            events.append(KnownEvent(first, last, first + int(row["deadline_rows"]), tags))
        cases.setdefault(row["set"], []).append(Case(names, healthy, values[start:], (*events,)))
    return cases


def _read(path: Path) -> tuple[tuple[str, ...], Floats]:
    with open_table(path) as table:
        return table.schema.names, np.concatenate([batch.values for batch in table.batches()])
