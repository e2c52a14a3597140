"""The engine's part of an alarm. The store adds an id and what people did about it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from models.state import Saved
from monitor.alarms.evidence import Evidence
from monitor.alarms.stage import Stage

Kind = Literal["process", "model", "sensor", "data_gap", "notice"]
Severity = Literal["low", "medium", "high"]
ClearedBy = Literal["return", "accept", "relearn", "alarm"]


@dataclass(frozen=True)
class Finding(Saved, key="Finding"):
    """One event. It is sent again under the same `key` when it gains evidence or clears.

    `change` says in a word what happened: level, drift, noise, correlation, oscillation, stuck,
    dropout, range, gap or error. `score` is the strongest statistic as a multiple of its limit.
    Times are nanoseconds, as in `Batch`. `cleared_by` is "return" when the process came back,
    "accept" when the new state became the normal one, and "relearn" when the baseline was dropped.
    A finding of the kind "notice" alarms no one. One that grows is cleared by "alarm", and the
    alarm is a finding of its own.

    `message` describes the event at its worst, and `first_message` is what was said when it was
    raised. At that worst, on `peak_row`, the leading tag read `actual` where `expected` was normal.
    `escalated_row` is when it last became more severe. An event that recurs is the `occurrence`th
    of the `series` that is named by the key of its first finding; that first one has no `series`.
    `revised_row` is when it was last described, and `stages` are what was known along the way.
    """

    key: str
    kind: Kind
    change: str
    severity: Severity
    score: float
    tags: tuple[str, ...]
    detectors: tuple[str, ...]
    message: str
    raised_row: int
    onset_row: int
    cleared_row: int | None = None
    cleared_by: ClearedBy | None = None
    confirmed: bool = False
    evidence: Evidence = field(default_factory=Evidence)
    raised_at: int | None = None
    onset_at: int | None = None
    cleared_at: int | None = None
    first_message: str = ""
    peak_row: int | None = None
    peak_at: int | None = None
    actual: float | None = None
    expected: float | None = None
    escalated_row: int | None = None
    escalated_at: int | None = None
    series: str | None = None
    occurrence: int = 1
    revised_row: int | None = None
    revised_at: int | None = None
    stages: tuple[Stage, ...] = ()
