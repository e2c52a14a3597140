"""What a notification says. It is plain text, which Apprise escapes for each kind of service."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from monitor.alarms.alarm import Alarm, count_text, place_text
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
        if alarm.is_notice:
            title = f"{alarm.unit}: notice"
        lines = [alarm.message, f"{_named(alarm).capitalize()}, raised {_time(alarm.raised_at)}"]
        if alarm.likeness:
            lines.insert(1, alarm.likeness)
        lines.append(f"Began about {_time(alarm.onset_at)}")
        if alarm.series_id:
            lines.append(f"It keeps recurring: this is the {place_text(alarm)}")
        if alarm.cleared_at:
            lines.append(f"Cleared {_time(alarm.cleared_at)}")
    else:
        notices = sum(one.is_notice for one in alarms)
        units = list_text(sorted({one.unit for one in alarms}))
        title = f"{count_text(len(alarms) - notices, notices)} on {units}"
        lines = [
            f"{one.unit}: {one.message} ({_named(one)}, {one.severity}, {one.state}, "
            f"raised {_time(one.raised_at)})" + f". {one.likeness}" * bool(one.likeness)
            for one in alarms
        ]
    severe = any(one.severity == "high" and not one.is_notice for one in alarms)
    return Message(printable(title), "\n".join(map(printable, lines)), severe)


TEST = Message("plantwatch: test", "This is a test of notification, and no alarm.", severe=False)


def of_store(text: str) -> Message:
    return Message("plantwatch: the store", printable(text))


def _named(alarm: Alarm) -> str:
    return f"{'notice' if alarm.is_notice else 'alarm'} {alarm.id}"


def _time(moment: datetime | None) -> str:
    return f"{moment:%Y-%m-%d %H:%M:%S %Z}" if moment else "at an unknown time"
