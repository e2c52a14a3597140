"""How well a method's alarms match the events and the added faults of field records."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.alarms.field import AddedFault, Record
from monitor.evaluation.scoring import GRACE_ROWS, AlarmSpan, Score, score

_SAME_ALARM_ROWS = 10  # an added fault may shift an alarm that would have come anyway
_RIGHT_SIZE = (0.3, 3.0)  # times the added amount


@dataclass(frozen=True)
class Sized(AlarmSpan):
    """An alarm that says what its leading tag read, and what was expected."""

    actual: float | None = None
    expected: float | None = None


@dataclass(frozen=True)
class Runs:
    """The alarms on a record as it is, and with each of its faults added."""

    clean: Sequence[AlarmSpan]
    faulty: dict[AddedFault, Sequence[AlarmSpan]]


FieldMethod = Callable[[Record], Runs]


def field_cells(method: FieldMethod, records: list[Record]) -> dict[str, str]:
    """`standing` is of all watched rows outside the events and the 60 rows after each."""
    total, false, healthy_rows, standing_rows = Score(), 0, 0, 0
    found: list[tuple[AddedFault, list[AlarmSpan]]] = []
    for record in records:
        runs, rows = method(record), np.arange(len(record.rows))
        healthy, active = rows >= record.baseline_rows, np.zeros(len(rows), bool)
        for event in record.events:
            healthy[event.first : event.last + GRACE_ROWS + 1] = False
        for alarm in runs.clean:
            active[alarm.row : alarm.cleared] = True
        total += score(runs.clean, record.events, range(record.baseline_rows, len(rows)))
        false += sum(bool(healthy[alarm.row]) for alarm in runs.clean)
        healthy_rows += int(healthy.sum())
        standing_rows += int((healthy & active).sum())
        found += [(fault, _finders(fault, runs)) for fault in record.faults]
    cells = {}
    if total.delays:
        cells = {name: total.cells()[name] for name in ("caught", "median delay")}
        cells["alarms per event"] = f"{total.during / total.caught:.2f}" if total.caught else "–"
    if found:
        cells["found"] = f"{sum(bool(alarms) for _, alarms in found)} of {len(found)}"
        sizes = [
            [_is_sized(fault, a) for a in ones if isinstance(a, Sized)] for fault, ones in found
        ]
        cells["sized"] = str(sum(map(any, sizes))) if any(sizes) else "–"
    return cells | {"false": str(false), "standing": f"{standing_rows / max(healthy_rows, 1):.1%}"}


def _finders(fault: AddedFault, runs: Runs) -> list[AlarmSpan]:
    """The alarms in time that name the tag among their first three, and the clean run lacks."""
    right = {*fault.tags, *fault.also_right}
    anyway = [alarm.row for alarm in runs.clean if right.intersection(alarm.tags[:3])]
    return [
        alarm
        for alarm in runs.faulty[fault]
        if fault.start <= alarm.row <= fault.deadline
        and right.intersection(alarm.tags[:3])
        and all(abs(alarm.row - row) > _SAME_ALARM_ROWS for row in anyway)
    ]


def _is_sized(fault: AddedFault, alarm: Sized) -> bool:
    if alarm.tags[0] not in fault.tags or alarm.actual is None or alarm.expected is None:
        return False
    added = fault.size_at(alarm.expected)
    return bool(
        added and _RIGHT_SIZE[0] <= (alarm.actual - alarm.expected) / added <= _RIGHT_SIZE[1]
    )
