"""The life of every alarm and notice: raised, revised, escalated, and cleared or accepted."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import get_args

from models.state import Saved
from monitor.alarms.finding import ClearedBy, Finding, Severity

_rank = get_args(Severity).index

_FIRST_LOOK = 48  # rows in which an event is still being sized up, and so does not escalate
_SERIES_ROWS = 20_000  # the longest pause within a series
_SERIES_KEPT = 64
_SERIES_SIZES = 3.0  # the factor by which the sizes within a series may differ


@dataclass
class OpenAlarm(Saved, key="open_alarm"):
    """`deadline` is the row on which it is due to be accepted, if it ever is."""

    finding: Finding
    deadline: int | None
    first_severity: Severity


@dataclass(frozen=True)
class Occurrence(Saved, key="occurrence"):
    """The latest event of a series."""

    series: str
    number: int
    row: int
    signature: tuple[str, str, str]
    size: float | None


@dataclass
class AlarmLifecycle(Saved, key="alarm_lifecycle"):
    """Keeps the record of one watch's findings true. The watch says what it sees, and when.

    A finding that has lasted `accept_after` rows is overdue, and never if that is 0. The watch then
    closes it as accepted, or postpones it because it is still growing.
    """

    accept_after: int
    active: dict[str, OpenAlarm] = field(default_factory=dict)
    _recent: list[Occurrence] = field(default_factory=list)

    def open(self, finding: Finding, wait: int = 0) -> Finding:
        """Raise a finding. It is not overdue before `wait` rows either."""
        finding = self._in_series(replace(finding, first_message=finding.message))
        self.active[finding.key] = OpenAlarm(finding, None, finding.severity)
        self.postpone(finding.key, finding.raised_row, wait)
        return finding

    def revise(self, finding: Finding, row: int) -> Finding:
        """Take what is known on `row`. Score and severity never fall, and no method is dropped."""
        alarm = self.active[finding.key]
        old = alarm.finding
        severity, escalated = max(old.severity, finding.severity, key=_rank), old.escalated_row
        if row - old.raised_row <= _FIRST_LOOK:
            alarm.first_severity = severity
        elif severity != old.severity:
            escalated = row
        note = "" if escalated is None else f"; escalated from {alarm.first_severity} to {severity}"
        finding = replace(
            finding,
            message=finding.message + note,
            first_message=old.first_message,
            raised_row=old.raised_row,
            onset_row=min(finding.onset_row, old.raised_row),
            score=max(old.score, finding.score),
            severity=severity,
            escalated_row=escalated,
            revised_row=row,
            detectors=tuple(dict.fromkeys(old.detectors + finding.detectors)),
            confirmed=old.confirmed or finding.confirmed,
        )
        alarm.finding = self._in_series(finding)
        return alarm.finding

    def close(self, key: str, row: int, cause: ClearedBy) -> Finding:
        finding = self.active.pop(key).finding
        series = finding.series or key
        latest = Occurrence(series, finding.occurrence, row, _signature(finding), _size(finding))
        others = [one for one in self._recent if one.series != series]
        self._recent = [*others[1 - _SERIES_KEPT :], latest]
        return replace(finding, cleared_row=row, cleared_by=cause)

    def overdue(self, row: int) -> list[str]:
        deadlines = {key: alarm.deadline for key, alarm in self.active.items()}
        return [key for key, due in deadlines.items() if due is not None and due <= row]

    def postpone(self, key: str, row: int, wait: int = 0) -> None:
        """Start the wait for acceptance again on `row`."""
        if self.accept_after:
            self.active[key].deadline = row + max(self.accept_after, wait)

    def _in_series(self, finding: Finding) -> Finding:
        size = _size(finding)
        for last in reversed(self._recent):
            alike = not (size and last.size) or 1 / _SERIES_SIZES < size / last.size < _SERIES_SIZES
            recent = 0 <= finding.raised_row - last.row <= _SERIES_ROWS
            if alike and recent and last.signature == _signature(finding):
                return replace(finding, series=last.series, occurrence=last.number + 1)
        return replace(finding, series=None, occurrence=1)


def _signature(finding: Finding) -> tuple[str, str, str]:
    return finding.kind, finding.change, finding.tags[0] if finding.tags else ""


def _size(finding: Finding) -> float | None:
    if finding.actual is None or finding.expected is None:
        return None
    return finding.actual - finding.expected
