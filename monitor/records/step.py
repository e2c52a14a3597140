"""What passes between the pipeline and the things that watch a unit.

A watch is learned from a baseline, then fed the rows after it on which the unit runs. It numbers
those from 0 and leaves times empty; the pipeline translates both. Its `accept` takes the state
behind an active finding as normal, and clears that finding on the last row fed.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from models.arrays import Floats
from monitor.alarms.finding import Finding

MAX_LOOKBACK = 20_000
"""The most rows by which an onset may precede its alarm."""

PipelineState = Literal["learning", "normal", "alarm", "stopped", "no_data"]


@dataclass(frozen=True)
class Normal:
    """A baseline's centre and healthy band for each watched tag, in force from `row` on."""

    row: int
    bands: dict[str, tuple[float, float, float]]  # low, centre, high
    # For a tag that others explain: how far it strays from what they say, either way.
    residuals: dict[str, float] = field(default_factory=dict)


@dataclass
class Step:
    """What some rows, or a command, brought about.

    `findings` holds each new or changed finding in the order of change; the last one with a key
    is current. `traces` has a value per row, NaN where there is none, under the names
    "prediction", "actual", "error" and "prequential". `warnings` are sentences for the engineer.
    `expected` has the rows' shape: what other tags say that each should read, or NaN.
    """

    findings: list[Finding] = field(default_factory=list)
    normals: list[Normal] = field(default_factory=list)
    traces: dict[str, Floats] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    expected: Floats | None = None
