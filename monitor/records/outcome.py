"""What one unit's replay found, apart from its samples."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from connectors.batch import Batch, Schema
from monitor.alarms.finding import Finding
from monitor.records.coverage import Coverage
from monitor.records.step import Normal, PipelineState


@dataclass(frozen=True)
class Outcome:
    """Small enough to send back from another process. `findings` holds each key's last state.

    `borrowed` has the rows that were kept of a baseline from another file.
    """

    fingerprint: str
    name: str
    source: str
    schema: Schema
    settings: dict[str, Any]
    state: PipelineState
    rows: int
    first_time: int | None
    last_time: int | None
    findings: tuple[Finding, ...] = ()
    normals: tuple[Normal, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    coverage: Coverage = field(default_factory=Coverage)
    borrowed: Batch | None = field(default=None, compare=False)
