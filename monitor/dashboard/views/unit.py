"""One unit, live or replayed."""

from __future__ import annotations

import re

from connectors.wording import counted, duration
from monitor.alarms.alarm import Alarm, by_series
from monitor.dashboard.clock import time_text
from monitor.dashboard.figures.ruler import Ruler
from monitor.dashboard.views import extent as extents
from monitor.dashboard.views.condition import Condition
from monitor.dashboard.views.extent import Extent
from monitor.dashboard.views.render import View, Viewer, render
from monitor.dashboard.views.trends import MAP_TAGS, Drawing
from monitor.store import AlarmFilter, Store, Unit
from monitor.store.alarms import AlarmCounts
from monitor.store.coverage import CoverageSummary

_ACTIVE, _RECENT = 3, 8
_LOOKED_AT = 64  # for the recent ones, among which a series counts once
# A replay's source lists absolute paths with commas between, and a folder's name may hold one too.
_NEXT_PATH = re.compile(r", (?=[/\\]|[A-Za-z]:[/\\])")


def unit_head(store: Store, viewer: Viewer, unit: Unit, page: str | None = None) -> View:
    tally = store.alarms.tallies(AlarmFilter(unit_ids=[unit.id])).get(unit.id, AlarmCounts())
    active = AlarmFilter(unit_ids=[unit.id], state="active", shelved=False)
    alarms = [] if unit.replay else store.alarms.find(active, order="severity", limit=_ACTIVE)
    marks = AlarmFilter(unit_ids=[unit.id], changed=True)
    shown = {
        "condition": Condition(unit, tally),
        "active": alarms,
        "changes": store.alarms.find(marks, limit=1) if tally.changed else [],
        "scope": scope(unit, viewer),
        "page": page,
        "unwatched": store.coverage.summaries([unit.id]).get(unit.id, CoverageSummary()).unwatched,
    }
    return View(render("unit_head.html", viewer, unit=unit, **shown))


def unit_side(store: Store, viewer: Viewer, unit: Unit) -> View:
    ours = AlarmFilter(unit_ids=[unit.id])
    found = store.alarms.find(ours, order="oldest" if unit.replay else "newest", limit=_LOOKED_AT)
    alarms = [series[0] for series in by_series(found)[:_RECENT]]
    total, notices = store.alarms.count_apart(AlarmFilter(unit_ids=[unit.id], notices=True))
    shown = {"alarms": alarms, "total": total, "notices": notices, "facts": facts(unit)}
    return View(render("unit_side.html", viewer, unit=unit, **shown))


def toolbar(
    viewer: Viewer, unit: Unit, extent: Extent, ruler: Ruler, alarm: Alarm | None = None,
    page: str | None = None,
) -> View:  # fmt: skip
    """The links that move the view, on a unit's page or on that of its `alarm`."""
    shown = {
        "here": {"alarm": alarm.id} if alarm else {"unit": unit.id, "page": page},
        "spans": [] if alarm or unit.replay else [*extents.SPANS, extents.ALL],
        "span": extents.span_of(unit, extent),
        "moves": extents.moves(unit, ruler),
        "ruler": ruler,
        "ends": [extents.wall_text(end, ruler) for end in (ruler.start, ruler.end)],
    }
    return View(render("toolbar.html", viewer, alarm=alarm, extent=extent, **shown))


def unit_chart(
    viewer: Viewer, unit: Unit, drawing: Drawing | None, whole_map: bool = False
) -> View:
    shown = {"more_tags": len(unit.schema.tags) > MAP_TAGS, "whole_map": whole_map}
    html = render("unit_chart.html", viewer, unit=unit, drawing=drawing, **shown)
    return View(html, {"timeline": drawing.figure} if drawing else {})


def scope(unit: Unit, viewer: Viewer) -> str:
    """What a unit's samples cover."""
    size = f"{counted(len(unit.schema.tags), 'tag')}, {counted(unit.rows, 'row')}"
    if not unit.timed:
        return f"{size}, no times"
    first, last = (time_text(end, extents.zone_of(unit, viewer)) for end in extents.ends(unit))
    same = first.split(" ", 2)[2] == last.split(" ", 2)[2]
    return f"{size}, {' '.join(first.split(' ')[:2]) if same else first} to {last}"


def facts(unit: Unit) -> dict[str, str]:
    settings, period = unit.settings, unit.schema.period
    # Of a file only the name: its folder means nothing to the reader of a mailed report.
    source = unit.source
    if unit.replay:
        source = ", ".join(re.split(r"[/\\]", path)[-1] for path in _NEXT_PATH.split(source))
    found = {
        "Source": source,
        "Tags": f"{len(unit.schema.tags):,}",
        "Period": period and duration(period),
        "Preset": settings.get("preset"),
        "Sensitivity": settings.get("sensitivity"),
        "Target": settings.get("target"),
        "Prediction": settings.get("prediction"),
        "Ignored": ", ".join(settings.get("ignore") or ()),
        "Roles": ", ".join(f"{tag} {role}" for tag, role in (settings.get("roles") or {}).items()),
        "Least change": ", ".join(
            f"{tag} {value:.10g}" for tag, value in (settings.get("min_change") or {}).items()
        ),
    }
    return {name: str(value) for name, value in found.items() if value}
