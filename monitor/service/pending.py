"""What a unit has yet to commit."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from connectors.batch import Batch, Schema
from monitor.alarms.finding import Finding
from monitor.records.coverage import Coverage
from monitor.records.step import Normal, Step
from monitor.store import Status
from monitor.store.findings import Destinations
from monitor.store.transaction import Transaction

# While the store is unavailable. Beyond either, rows wait in the feed and are not watched.
_MAX_VALUES = 1_000_000
_MAX_BATCHES = 20_000


@dataclass
class PendingWrites:
    """Grows until a commit succeeds. Writing it twice stores nothing twice.

    That holds for a `new_run` only if it comes without samples.
    """

    new_run: bool = False
    new_tags: bool = False
    description: tuple[Schema, dict[str, Any]] | None = None
    samples: list[tuple[int, Batch, Step]] = field(default_factory=list)
    values: int = 0
    findings: dict[str, Finding] = field(default_factory=dict)
    normals: list[Normal] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    checkpoint: tuple[int, bytes] | None = None
    commands: dict[int, str | None] = field(default_factory=dict)  # id to error
    coverage: Coverage | None = None
    status: Status | None = None
    notes: tuple[str, ...] | None = None

    def __bool__(self) -> bool:
        return self.notes is not None or any(vars(self).values())

    @property
    def full(self) -> bool:
        return self.values >= _MAX_VALUES or len(self.samples) >= _MAX_BATCHES

    def append(self, row: int, batch: Batch, step: Step) -> None:
        self.samples.append((row, batch, step))
        self.values += batch.values.size

    def record(self, step: Step) -> None:
        self.findings.update((finding.key, finding) for finding in step.findings)
        self.normals += step.normals
        self.warnings += step.warnings

    def write(self, writing: Transaction, unit_id: int, notify: Destinations) -> None:
        if self.description:
            if self.new_tags:
                writing.change_tags(unit_id, self.description[0])
            (writing.begin_run if self.new_run else writing.describe)(unit_id, *self.description)
        for row, batch, step in self.samples:
            writing.append(unit_id, row, batch, step.traces, step.expected)
        if self.findings or self.normals or self.warnings:
            step = Step(list(self.findings.values()), self.normals, warnings=self.warnings)
            writing.record(unit_id, step, notify)
        if self.checkpoint:
            writing.checkpoint(unit_id, *self.checkpoint)
        for command_id, error in self.commands.items():
            writing.finish_command(command_id, error)
        if self.coverage:
            writing.set_coverage(unit_id, self.coverage)
        if self.status:
            writing.set_status(unit_id, self.status)
        if self.notes is not None:
            writing.set_notes(unit_id, self.notes)
