"""Alarms and replays as a few lines to read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import TYPE_CHECKING

from connectors.wording import counted
from monitor.alarms.alarm import Alarm, by_series, place_text, verdict_text, worst_first, worst_of
from monitor.cli.terminal import aligned

if TYPE_CHECKING:
    from monitor.alarms.similarity import Similar
    from monitor.replays.result import ReplayedUnit

_SHOWN_ALARMS = 20
_SHOWN_REMARKS = 10


def alarm_lines(
    alarms: Sequence[Alarm], *, with_unit: bool, shares: Sequence[str] = ()
) -> Iterator[str]:
    """A table, with each alarm's sentence and notes on lines of their own."""
    rows = [["ID", "Unit", "Raised", "Onset", "Kind", "Severity", "State"]]
    for alarm in alarms:
        raised = _moment(alarm.raised_at, alarm.raised_row)
        onset = _moment(alarm.onset_at, alarm.onset_row)
        if alarm.onset_at and onset[:11] == raised[:11]:
            onset = onset[11:19]
        severity, state = "–" if alarm.is_notice else alarm.severity, _state(alarm)
        rows.append([str(alarm.id), alarm.unit, raised, onset, alarm.kind, severity, state])
    for row, share in zip(rows, ["Similarity", *shares] if shares else (), strict=False):
        row.insert(2, share)
    header, *lines = aligned(rows if with_unit else [row[:1] + row[2:] for row in rows])
    indent = " " * (max(len(row[0]) for row in rows) + 2)
    yield header
    for alarm, line in zip(alarms, lines, strict=True):
        yield line
        series = f" ({place_text(alarm)} in series {alarm.series_id})" if alarm.series_id else ""
        yield indent + alarm.message + series
        yield from (indent + line for line in _judged(alarm))
        yield from (f"{indent}Note: {note}" for note in alarm.note.splitlines())


def similar_lines(found: Sequence[Similar]) -> Iterator[str]:
    shares = [f"{one.similarity:.0%}" for one in found]
    return alarm_lines([one.alarm for one in found], with_unit=True, shares=shares)


def _judged(alarm: Alarm) -> Iterator[str]:
    if alarm.likeness:
        yield f"{alarm.likeness} (alarm {alarm.like_id})"
    if alarm.verdict:
        yield f"Verdict by {alarm.verdict_by}: {verdict_text(alarm.verdict, alarm.cause)}"


def unit_lines(unit: ReplayedUnit, *, notices: bool = False) -> Iterator[str]:
    span = f", {_moment(unit.start)} to {_moment(unit.end)}" if unit.start else ""
    yield f"{unit.name}: {counted(unit.rows, 'row')} of {counted(len(unit.tags), 'tag')}{span}"
    for kind, remarks in (("Note", unit.notes), ("Warning", unit.warnings)):
        yield from (f"{kind}: {remark}" for remark in remarks[:_SHOWN_REMARKS])
        if len(remarks) > _SHOWN_REMARKS:
            yield f"({counted(len(remarks) - _SHOWN_REMARKS, f'more {kind.lower()}')})"
    if unit.alarms:
        active = sum(alarm.state == "active" for alarm in unit.alarms)
        yield f"{counted(len(unit.alarms), 'alarm')}, {active or 'none'} active at the end."
    else:
        yield "No alarms."
    if changed := sum(alarm.marks_changed for alarm in unit.alarms):
        yield f"The unit has changed: {counted(changed, 'alarm')} ended as the new normal."
    if unit.notices:
        how = "" if notices else "; --notices lists and exports them"
        yield f"{counted(len(unit.notices), 'notice')}, for changes that alarm no one{how}."
    yield from _table(unit.alarms)
    yield from _table(unit.notices if notices else ())


def _table(alarms: Sequence[Alarm]) -> Iterator[str]:
    """The most severe, with one entry for a series."""
    if not alarms:
        return
    worst = [worst_of(series) for series in by_series(worst_first(alarms))]
    yield ""
    shown = sorted(worst[:_SHOWN_ALARMS], key=lambda alarm: alarm.raised_row)
    yield from alarm_lines(shown, with_unit=False)
    if len(worst) > _SHOWN_ALARMS:
        yield f"These are the {_SHOWN_ALARMS} most severe; an export has them all."
    if any(alarm.series_id for alarm in shown):
        yield "A series is shown by its worst; plantwatch alarms list --series ID lists the rest."


def fleet_lines(units: Sequence[ReplayedUnit]) -> Iterator[str]:
    rows = [["Unit", "Rows", "Tags", "Alarms", "Most severe"]]
    for unit in units:
        counts = (f"{count:,}" for count in (unit.rows, len(unit.tags), len(unit.alarms)))
        rows.append(
            [unit.name, *counts, worst_first(unit.alarms)[0].message if unit.alarms else ""]
        )
    yield from aligned(rows)
    if changed := [unit.name for unit in units if unit.changed]:
        yield f"Changed to a new normal: {_named(changed)}."
    if notices := sum(len(unit.notices) for unit in units):
        yield f"{counted(notices, 'notice')}, for changes that alarm no one."
    remarks: dict[str, list[str]] = {}
    for unit in units:
        for remark in (*unit.warnings, *unit.notes):
            remarks.setdefault(remark, []).append(unit.name)
    if remarks:
        yield ""
    for remark, names in remarks.items():
        yield f"{_named(names)}: {remark}"


def _named(units: Sequence[str]) -> str:
    return ", ".join(units) if len(units) <= 3 else counted(len(units), "unit")


def _moment(time: datetime | None, row: int = 0) -> str:
    return f"row {row}" if time is None else time.isoformat(" ", "seconds")


def _state(alarm: Alarm) -> str:
    words: list[str] = [alarm.state]
    if alarm.auto_accepted:
        words = ["cleared as the new normal"]
    if alarm.acknowledged:
        words.append(f"acknowledged by {alarm.acknowledged_by}")
    if alarm.shelved:
        words.append(f"shelved until {_moment(alarm.shelved_until)}")
    return ", ".join(words)
