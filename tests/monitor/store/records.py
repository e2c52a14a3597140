"""Small things to put in a store."""

import numpy as np

from connectors.batch import SECOND, Batch, Schema, Tag
from monitor.alarms.finding import Finding
from monitor.records.outcome import Outcome
from monitor.records.step import Step

START = 1_735_718_400 * SECOND  # 2025-01-01 08:00 UTC
SCHEMA = Schema(
    (Tag("Flow", "l/min"), Tag("Pressure", "bar"), Tag("Pump", states=("off", "on"))),
    SECOND,
    "Europe/Berlin",
)


def time_of(row):
    return START + row * SECOND


def batch(rows, start=0, tags=3):
    values = np.random.default_rng(start).normal(size=(rows, tags))
    return Batch(values, time_of(np.arange(start, start + rows)))


def finding(key="a", row=100, cleared=None, **changes):
    usual = {
        "kind": "process",
        "change": "level",
        "severity": "medium",
        "score": 2.5,
        "tags": ("Flow", "Pressure"),
        "detectors": ("fft_auc",),
        "message": "Flow fell from 32.5 to 28.8 l/min",
        "raised_row": row,
        "onset_row": row - 10,
        "raised_at": time_of(row),
        "onset_at": time_of(row - 10),
    }
    if cleared is not None:
        usual |= {"cleared_row": cleared, "cleared_at": time_of(cleared), "cleared_by": "return"}
    return Finding(key=key, **usual | changes)


def accepted(key="a", row=100, **changes):
    return finding(key, row, row + 100, cleared_by="accept", **changes)


def series(length, make=finding, **changes):
    """One event, every 100 rows."""
    return [
        make(
            f"s{n}", 100 * n, 100 * n + 20, series="s1" if n > 1 else None, occurrence=n, **changes
        )
        for n in range(1, length + 1)
    ]


def outcome(*findings, fingerprint="f", name="week", rows=0, schema=SCHEMA, **more):
    times = (START, time_of(rows - 1)) if rows else (None, None)
    return Outcome(
        fingerprint, name, f"{name}.csv", schema, {}, "normal", rows, *times, findings, **more
    )


def live_unit(lease, *findings, name="pump-1", schema=SCHEMA):
    unit = lease.claim(name)
    with lease.transaction() as writing:
        writing.begin_run(unit, schema, {"preset": "plant"})
        writing.record(unit, Step(list(findings)))
    return unit


def record(lease, unit, *findings, notify=None):
    with lease.transaction() as writing:
        writing.record(unit, Step(list(findings)), notify)


def append(lease, unit, row, rows, traces=None):
    with lease.transaction() as writing:
        writing.append(unit, row, rows, traces)
