"""Filtered alarms, and the figures by which an alarm system is judged."""

from __future__ import annotations

from dataclasses import replace

from pydantic import TypeAdapter

from connectors.batch import SECOND
from monitor.alarms.alarm import count_text
from monitor.alarms.times import to_nanoseconds
from monitor.dashboard.figures.rate import rate_figure
from monitor.dashboard.figures.ruler import Ruler
from monitor.dashboard.views import extent as extents
from monitor.dashboard.views.render import View, Viewer, figure_json, render
from monitor.store import AlarmFilter, Store, Unit
from monitor.store.alarms import Order

PAGE_SIZE = 25
FILTER_JSON = TypeAdapter(AlarmFilter)

_HOUR = 3600 * SECOND
_DAY = 24 * _HOUR
_INTERVALS = {
    "minute": 60 * SECOND, "10 minutes": 600 * SECOND, "hour": _HOUR, "day": _DAY,
    "week": 7 * _DAY, "year": 365 * _DAY,
}  # fmt: skip
_MOST_BARS = 170


def alarm_table(
    store: Store, viewer: Viewer, chosen: AlarmFilter, replay: Unit | None, total: int, page: int
) -> View:
    last_page = max(total - 1, 0) // PAGE_SIZE
    page = max(min(page, last_page), 0)
    order: Order = "oldest" if replay else "newest"
    alarms = store.alarms.find(chosen, order=order, limit=PAGE_SIZE, offset=page * PAGE_SIZE)
    mixed = "notice" in chosen.kinds or chosen.series_id is not None
    counts = store.alarms.count_apart(chosen) if mixed else (total, 0)
    shown = {
        "filter": FILTER_JSON.dump_json(chosen, exclude_defaults=True).decode(),
        "exported": count_text(*counts),
        "page": page,
        "last_page": last_page,
        "first": page * PAGE_SIZE + 1,
    }
    return View(render("alarm_table.html", viewer, alarms=alarms, total=total, **shown))


def alarm_figures(
    store: Store, viewer: Viewer, chosen: AlarmFilter, replay: Unit | None, total: int
) -> View:
    """All of them are about the filtered alarms. One stands when it is active after a day."""
    end = extents.ends(replay)[1] if replay else viewer.now
    active = standing = 0
    if chosen.state != "cleared":
        active = store.alarms.count(replace(chosen, state="active"))
        until = min(end - _DAY, chosen.until) if isinstance(chosen.until, int) else end - _DAY
        standing = active and store.alarms.count(replace(chosen, state="active", until=until))
    figures, per_day, interval = {}, None, ""
    if ruler := _rate_ruler(store, viewer, chosen, replay):
        length = ruler.end - ruler.start
        per_day = total * _DAY / length
        fitting = (name for name, width in _INTERVALS.items() if length <= _MOST_BARS * width)
        interval = next(fitting, "year")
        width = _INTERVALS[interval]
        ruler = replace(
            ruler, start=ruler.start // width * width, end=ruler.end + -ruler.end % width
        )
        figures["rate"] = figure_json(rate_figure(store.alarms.rate(width, chosen), width, ruler))
    shown = {
        "active": active,
        "standing": standing,
        "per_day": per_day,
        "interval": interval,
        "zone": ruler.name if ruler else "",
        "frequent": store.alarms.frequent_tags(chosen, 5),
    }
    return View(render("alarm_figures.html", viewer, total=total, replay=replay, **shown), figures)


def _rate_ruler(
    store: Store, viewer: Viewer, chosen: AlarmFilter, replay: Unit | None
) -> Ruler | None:
    """The time that was watched, within the filter's."""
    if replay:
        if not replay.timed:
            return None
        start, end = extents.ends(replay)
    else:
        oldest = [a.raised_at for a in store.alarms.find(chosen, order="oldest", limit=1)]
        starts = [unit.first_sample_at for unit in store.units.live() if unit.first_sample_at]
        start = min([*starts, *map(to_nanoseconds, filter(None, oldest)), viewer.now])
        end = viewer.now
    start = max(start, chosen.since) if isinstance(chosen.since, int) else start
    end = min(end, chosen.until) if isinstance(chosen.until, int) else end
    timezone = replay.schema.timezone if replay else viewer.timezone
    return Ruler.over(start, end, True, timezone) if start < end else None
