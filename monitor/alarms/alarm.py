"""An alarm as people see it: what the engine found, and what was done about it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal, get_args

from connectors.wording import counted
from monitor.alarms.finding import Finding, Kind, Severity
from monitor.alarms.times import to_datetime

AlarmState = Literal["active", "cleared"]
Verdict = Literal["fault", "normal"]

_rank = get_args(Severity).index


@dataclass(frozen=True)
class Alarm:
    """One event on one unit. One of the kind "notice" alarms no one.

    Times are in the unit's zone, naive when that is unknown, and None when the data has no times.
    The times of people's actions always have a zone. Rows count from 0 on the unit's timeline.
    `tags` has the most responsible first. `shelved_until` is set only while the alarm is shelved.
    `note` holds every note, one a line. `unit_id` is None for an alarm that is in no store.

    `message` describes the event at its worst, when the leading tag read `actual` and `expected`
    was normal. `first_message` is what was said when it was raised. An event that recurs is the
    `occurrence`th of `series_length`, and `series_id` is the id of the first of them.
    `auto_accepted` says that its state became the normal one without anyone asking for that.

    `verdict` and `cause` are what someone found it to be. `like_id` is the earlier alarm with a
    verdict that it matches, and `likeness` says so in a sentence.
    """

    id: int
    unit: str
    kind: Kind
    change: str
    severity: Severity
    score: float
    message: str
    tags: tuple[str, ...]
    detectors: tuple[str, ...]
    confirmed: bool
    raised_at: datetime | None
    onset_at: datetime | None
    cleared_at: datetime | None
    raised_row: int
    onset_row: int
    cleared_row: int | None
    cleared_by: str | None
    acknowledged_by: str | None = None
    acknowledged_at: datetime | None = None
    shelved_until: datetime | None = None
    note: str = ""
    unit_id: int | None = None
    replay: bool = True
    first_message: str = ""
    peak_at: datetime | None = None
    actual: float | None = None
    expected: float | None = None
    peak_row: int | None = None
    escalated_at: datetime | None = None
    series_id: int | None = None
    occurrence: int = 1
    series_length: int = 1
    escalated_row: int | None = None
    auto_accepted: bool = False
    verdict: Verdict | None = None
    cause: str = ""
    verdict_by: str | None = None
    verdict_at: datetime | None = None
    like_id: int | None = None
    likeness: str = ""

    @property
    def state(self) -> AlarmState:
        return "active" if self.cleared_row is None else "cleared"

    @property
    def acknowledged(self) -> bool:
        return self.acknowledged_at is not None

    @property
    def shelved(self) -> bool:
        return self.shelved_until is not None

    @property
    def is_notice(self) -> bool:
        return self.kind == "notice"

    @property
    def marks_changed(self) -> bool:
        """Whether it marks its unit as changed: it became normal, and no one has seen that."""
        return self.auto_accepted and not self.acknowledged


def took_new_normal(finding: Finding, preset: str | None) -> bool:
    """Whether a change was accepted. Under `paper` a process alarm only expires that way."""
    kinds = ("model",) if preset == "paper" else ("model", "process")
    return finding.cleared_by == "accept" and finding.kind in kinds


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def worst_first(alarms: Iterable[Alarm]) -> list[Alarm]:
    return sorted(alarms, key=lambda alarm: (-_rank(alarm.severity), -alarm.score))


def worst_of(series: Iterable[Alarm]) -> Alarm:
    """Within a series the leading tag is the same, so the sizes of its changes compare."""

    def badness(alarm: Alarm) -> tuple[int, float, float]:
        size = (
            0 if alarm.actual is None or alarm.expected is None else alarm.actual - alarm.expected
        )
        return _rank(alarm.severity), abs(size), alarm.score

    return max(series, key=badness)


def by_series(alarms: Iterable[Alarm]) -> list[list[Alarm]]:
    """A list for each series and for each alarm that is in none, all in the order given."""
    groups: dict[int, list[Alarm]] = {}
    for alarm in alarms:
        groups.setdefault(alarm.series_id or alarm.id, []).append(alarm)
    return list(groups.values())


def count_text(alarms: int, notices: int) -> str:
    """Such as "3 alarms and 1 notice". Notices are named only if there are any."""
    counts = [counted(alarms, "alarm")] if alarms or not notices else []
    return " and ".join(counts + [counted(notices, "notice")] * bool(notices))


def verdict_text(verdict: str, cause: str) -> str:
    """Such as "a real fault: strainer blocked"."""
    word = "a real fault" if verdict == "fault" else "normal operation"
    return f"{word}: {cause}" if cause else word


def place_text(alarm: Alarm) -> str:
    """An alarm's place in its series, such as "3rd of 8"."""
    number = alarm.occurrence
    ending = "th" if 10 < number % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number:,}{ending} of {alarm.series_length:,}"


def unstored_alarms(
    first_id: int, unit: str, timezone: str | None, findings: Sequence[Finding], preset: str | None
) -> list[Alarm]:
    """A replay's findings as a store would give them back."""
    ids = {finding.key: number for number, finding in enumerate(findings, first_id)}
    lengths: dict[str, int] = {}
    for finding in findings:
        if finding.series is not None and finding.series in ids:
            lengths[finding.series] = max(finding.occurrence, lengths.get(finding.series, 1))
    found = []
    for finding in findings:
        alarm = unstored_alarm(ids[finding.key], unit, timezone, finding)
        if (series := finding.series or finding.key) in lengths:
            alarm = replace(alarm, series_id=ids[series], series_length=lengths[series])
        found.append(replace(alarm, auto_accepted=took_new_normal(finding, preset)))
    return found


def unstored_alarm(number: int, unit: str, timezone: str | None, finding: Finding) -> Alarm:
    """The alarm for one finding, without what depends on the others or on the unit."""
    return Alarm(
        id=number,
        unit=unit,
        kind=finding.kind,
        change=finding.change,
        severity=finding.severity,
        score=finding.score,
        message=finding.message,
        tags=finding.tags,
        detectors=finding.detectors,
        confirmed=finding.confirmed,
        raised_at=to_datetime(finding.raised_at, timezone),
        onset_at=to_datetime(finding.onset_at, timezone),
        cleared_at=to_datetime(finding.cleared_at, timezone),
        raised_row=finding.raised_row,
        onset_row=finding.onset_row,
        cleared_row=finding.cleared_row,
        cleared_by=finding.cleared_by,
        first_message=finding.first_message or finding.message,
        peak_at=to_datetime(finding.peak_at, timezone),
        actual=finite(finding.actual),
        expected=finite(finding.expected),
        peak_row=finding.peak_row,
        escalated_at=to_datetime(finding.escalated_at, timezone),
        occurrence=finding.occurrence,
        escalated_row=finding.escalated_row,
    )
