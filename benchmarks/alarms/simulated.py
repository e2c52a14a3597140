"""The simulated plant: healthy for a long time, and with each kind of fault."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import median

import numpy as np

from benchmarks.alarms.cases import Case
from connectors.simulator import FAULT_KINDS, Fault, FaultKind, Plant
from monitor.alarms.finding import Finding
from monitor.config.unit import UnitSettings
from monitor.evaluation.scoring import KnownEvent
from monitor.pipeline.engine import Pipeline

BASELINE_ROWS = 5000
_FIRST_SEED = 1000  # the defaults were tuned on lower ones
_COUPLED = ("Flow", "Pressure", "Current", "Valve", "Vibration")
_DESCRIBED_AS = {"step": "level", "ramp": "drift", "dips": "level"}


def findings(plant: Plant, rows: int) -> list[Finding]:
    pipeline = Pipeline.start(plant.schema, UnitSettings(baseline_rows=BASELINE_ROWS))
    latest: dict[str, Finding] = {}
    while plant.row < rows:
        step = pipeline.feed(plant.read(min(rows - plant.row, 10_000)))
        latest |= {finding.key: finding for finding in step.findings}
    return list(latest.values())


def healthy_rows(rows: int) -> Iterator[dict[str, str]]:
    for tags in (20, 200):
        found = findings(Plant(tags, _FIRST_SEED), BASELINE_ROWS + rows)
        yield {"tags": str(tags), "healthy rows": f"{rows:,}", "alarms": str(len(found))}


def fault_rows(runs: int) -> Iterator[dict[str, str]]:
    """Each run has its own seed, and the tags take turns."""
    for kind in FAULT_KINDS:
        names = _COUPLED if kind == "correlation" else Plant().schema.names
        faults = [
            Fault(kind, names[run % len(names)], BASELINE_ROWS + 500 + 37 * run)
            for run in range(runs)
        ]
        results = [(fault, _after(fault, _FIRST_SEED + run)) for run, fault in enumerate(faults)]
        caught = [(fault, found[0]) for fault, found in results if found]
        delays = [first.raised_row - fault.start for fault, first in caught]
        yield {
            "fault": kind,
            "caught": f"{len(caught)} of {runs}",
            "right tag first": str(sum(first.tags[0] == fault.tag for fault, first in caught)),
            "right description": str(
                sum(first.change == _DESCRIBED_AS.get(kind, kind) for _, first in caught)
            ),
            "further alarms": str(sum(len(found[1:]) for _, found in results)),
            "median delay": f"{median(delays):g}",
        }


def _after(fault: Fault, seed: int) -> list[Finding]:
    rows = fault.start + (fault.ramp_rows if fault.kind == "ramp" else 1500)
    return [f for f in findings(Plant(20, seed, [fault]), rows) if f.raised_row >= fault.start]


def faint_faults(runs: int) -> list[Case]:
    """Faults that one part or another is there for, on a plant that switches between two loads."""
    kinds: list[tuple[FaultKind, str, float | None]] = [
        ("step", "Vibration", 1.5),
        ("oscillation", "Pressure", 0.8),
        ("oscillation", "Vibration", 0.8),
        ("correlation", "Vibration", None),
        ("stuck", "Level", None),
    ]
    cases = []
    for run in range(runs):
        kind, tag, size = kinds[run % len(kinds)]
        plant = Plant(
            8, _FIRST_SEED + run, [Fault(kind, tag, BASELINE_ROWS + 1000, size=size, cycle_rows=11)]
        )
        values = plant.read(BASELINE_ROWS + 2500).values
        values[np.arange(len(values)) // 700 % 2 == 1, :5] += [12.0, -1.0, 4.0, 0.0, 1.5]
        event = KnownEvent(1000, 2500, 2500, frozenset([tag]))
        cases.append(
            Case(plant.schema.names, values[:BASELINE_ROWS], values[BASELINE_ROWS:], (event,))
        )
    return cases
