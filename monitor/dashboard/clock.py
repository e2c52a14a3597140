"""Times as the dashboard writes them: always with their zone."""

from __future__ import annotations

from datetime import datetime

from connectors.batch import SECOND
from connectors.zones import zone
from monitor.alarms.times import to_datetime

UNKNOWN_ZONE = "file time"


def known_zone(name: str | None) -> str:
    """A browser's zone if this computer has it too, and otherwise UTC."""
    try:
        return name if name and zone(name) else "UTC"
    except (KeyError, ValueError, OSError):
        return "UTC"


def zone_name(moment: datetime) -> str:
    name = moment.tzname() or UNKNOWN_ZONE
    return f"UTC{name}" if name[0] in "+-" else name


def moment_text(moment: datetime, timezone: str | None = None) -> str:
    """A moment in its own zone or in `timezone`. One without a zone can't be moved."""
    if timezone and moment.tzinfo:
        moment = moment.astimezone(zone(timezone))
    return f"{moment:%Y-%m-%d %H:%M:%S} {zone_name(moment)}"


def time_text(time: int, timezone: str | None) -> str:
    moment = to_datetime(time, timezone)
    assert moment is not None
    return moment_text(moment)


def length_text(nanoseconds: float) -> str:
    """A length of time in at most two units, such as "3 h 20 min"."""
    seconds = int(nanoseconds / SECOND)
    for large, name, small, lesser in ((86_400, "d", 3600, "h"), (3600, "h", 60, "min")):
        if seconds >= large:
            rest = seconds % large // small
            return f"{seconds // large} {name}" + (f" {rest} {lesser}" if rest else "")
    return f"{seconds // 60} min" if seconds >= 120 else f"{seconds} s"
