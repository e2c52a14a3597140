"""What a notification says. It is plain text, which Apprise escapes for each kind of service."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from monitor.alarms.alarm import Alarm
from monitor.alarms.wording import list_text
from monitor.service.log import printable


@dataclass(frozen=True)
class Message:
    title: str
    body: str
    severe: bool = True


def of_alarms(alarms: Sequence[Alarm]) -> Message:
    """One alarm in full, or a line for each of many."""
    if len(alarms) == 1:
        (alarm,) = alarms
        title = f"{alarm.unit}: {alarm.kind.replace('_', ' ')} alarm, {alarm.severity} severity"
        lines = [alarm.message, f"Alarm {alarm.id}, raised {_time(alarm.raised_at)}"]
        lines.append(f"Began about {_time(alarm.onset_at)}")
        if alarm.cleared_at:
            lines.append(f"Cleared {_time(alarm.cleared_at)}")
    else:
        title = f"{len(alarms)} alarms on {list_text(sorted({one.unit for one in alarms}))}"
        lines = [
            f"{one.unit}: {one.message} (alarm {one.id}, {one.severity}, {one.state}, "
            f"raised {_time(one.raised_at)})"
            for one in alarms
        ]
    severe = any(one.severity == "high" for one in alarms)
    return Message(printable(title), "\n".join(map(printable, lines)), severe)


def of_store(text: str) -> Message:
    return Message("plantwatch: the store", printable(text))


def _time(moment: datetime | None) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S %Z}" if moment else "at an unknown time"
