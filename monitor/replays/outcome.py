"""What one unit's replay found, apart from its samples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from connectors.batch import Schema
from monitor.alarms.finding import Finding
from monitor.pipeline.watch import Normal, PipelineState


@dataclass(frozen=True)
class Outcome:
    """Small enough to send back from another process. `findings` holds each key's last state."""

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
