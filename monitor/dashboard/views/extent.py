"""Which part of a unit's timeline is in view, and the links that move it."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime

from connectors.batch import SECOND
from connectors.errors import InputError
from connectors.zones import zone
from monitor.alarms.times import to_datetime, to_nanoseconds
from monitor.dashboard.figures.ruler import MILLISECOND, Ruler
from monitor.dashboard.views.render import Viewer
from monitor.store import Unit

ALL = "all"
SPANS = {"15 min": 900, "1 h": 3600, "8 h": 28_800, "24 h": 86_400, "7 d": 604_800}
_USUAL_ROWS = 600  # a live unit opens on the shortest span with this many
_FEWEST_ROWS = 8


@dataclass(frozen=True)
class Extent:
    """From a page's address: a fixed stretch in milliseconds or rows, or else the last `span`."""

    start: int | None = None
    end: int | None = None
    span: str | None = None

    @property
    def fixed(self) -> bool:
        return self.start is not None and self.end is not None


def span_of(unit: Unit, extent: Extent) -> str | None:
    if extent.fixed:
        return None
    if unit.replay or not unit.timed or extent.span == ALL:
        return ALL
    if extent.span in SPANS:
        return extent.span
    return next((name for name in SPANS if SPANS[name] * SECOND >= _USUAL_ROWS * step(unit)), ALL)


def ruler_of(unit: Unit, viewer: Viewer, extent: Extent) -> Ruler:
    """Whatever is asked for, the result lies within the unit's samples."""
    first, last = ends(unit)
    if extent.start is not None and extent.end is not None:
        scale = MILLISECOND if unit.timed else 1
        start = extent.start * scale
        length = max((extent.end - extent.start) * scale, _FEWEST_ROWS * step(unit))
        start = max(min(start, last - length), first)
        first, last = start, min(start + length, last)
    elif (span := span_of(unit, extent)) in SPANS:
        first = max(first, last - SPANS[span] * SECOND)
    return Ruler.over(first, last, unit.timed, zone_of(unit, viewer))


def zone_of(unit: Unit, viewer: Viewer) -> str | None:
    return unit.schema.timezone if unit.replay or not unit.schema.timezone else viewer.timezone


def ends(unit: Unit) -> tuple[int, int]:
    if unit.last_sample_at is None:
        return 0, max(unit.rows - 1, 0)
    first = unit.last_sample_at if unit.first_sample_at is None else unit.first_sample_at
    return first, unit.last_sample_at


def step(unit: Unit) -> int:
    """The usual distance between two rows."""
    first, last = ends(unit)
    return (unit.timed and unit.schema.period) or max((last - first) // max(unit.rows - 1, 1), 1)


def stretch(start: int, end: int, timed: bool) -> dict[str, int]:
    """The part of an address that fixes the view."""
    scale = MILLISECOND if timed else 1
    return {"from": start // scale, "to": -(-end // scale)}


def wall_text(position: int, ruler: Ruler) -> str:
    """As a box for a date and time holds it, or else the row."""
    moment = to_datetime(position, ruler.timezone)
    return f"{moment:%Y-%m-%dT%H:%M:%S}" if ruler.timed else str(position)


def typed_position(text: str, unit: Unit, viewer: Viewer) -> int:
    """From a date and time on the page's clock, or a row, to an `Extent`'s end."""
    try:
        if not unit.timed:
            return int(text)
        moment, name = datetime.fromisoformat(text), zone_of(unit, viewer)
    except ValueError:
        form = "a date and time like 2025-03-04T06:00" if unit.timed else "a row's number"
        raise InputError(f"the address has {text[:40]!r}, which should be {form}") from None
    if name and not moment.tzinfo:
        moment = moment.replace(tzinfo=zone(name))
    return to_nanoseconds(moment) // MILLISECOND


def moves(unit: Unit, ruler: Ruler) -> list[tuple[str, str, dict[str, int] | None]]:
    """A sign, its meaning and its stretch for each way to move; None where the samples end."""
    first, last = ends(unit)
    half = (ruler.end - ruler.start) // 2
    earlier, later = ruler.start > first, ruler.end < last
    ways = (
        ("←", "Earlier", -half, -half, earlier),
        ("−", "Zoom out", -half, half, earlier or later),
        ("+", "Zoom in", half // 2, -half // 2, half > _FEWEST_ROWS * step(unit) // 2),
        ("→", "Later", half, half, later),
    )
    return [
        (sign, name, stretch(ruler.start + left, ruler.end + right, ruler.timed) if can else None)
        for sign, name, left, right, can in ways
    ]
