"""A unit's report: one HTML file that needs no server and no network."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass

from markupsafe import Markup
from plotly.offline import get_plotlyjs

from monitor.alarms.alarm import Alarm, by_series, worst_first, worst_of
from monitor.atomic import replacing
from monitor.dashboard.views import alarm as alarm_views
from monitor.dashboard.views import unit as unit_views
from monitor.dashboard.views.changes import tag_rows
from monitor.dashboard.views.extent import ALL, Extent, ruler_of
from monitor.dashboard.views.origin import alarm_origin
from monitor.dashboard.views.render import View, Viewer, asset, render
from monitor.dashboard.views.trends import draw_alarm, draw_unit
from monitor.store import AlarmFilter, Store, Unit

# Plotly alone is 5 MB. These keep the whole within the 10 MB that mail servers commonly take.
MOST_LISTED, MOST_DETAILED = 1000, 20
_MOST_NOTICES, _NOTICES_DETAILED = 200, 5
_WHOLE_POINTS, _DETAIL_POINTS = 2500, 500


@dataclass(frozen=True)
class _Item:
    """An event with each time that it occurred, and the worst of those."""

    occurrences: list[Alarm]
    worst: Alarm
    detail: list[View]


def write_report(store: Store, unit_id: int, path: str | os.PathLike[str]) -> None:
    """After a failure an earlier file is as it was."""
    content = report_bytes(store, unit_id)
    with replacing(path) as temporary:
        temporary.write_bytes(content)


def report_bytes(store: Store, unit_id: int) -> bytes:
    unit = store.units.get(unit_id)
    viewer = Viewer(store.now(), unit.schema.timezone or "UTC", offline=True)
    total, notice_total = store.alarms.count_apart(AlarmFilter(unit_ids=[unit.id], notices=True))
    alarms = _items(store, viewer, unit, (), MOST_LISTED, MOST_DETAILED)
    notices = _items(store, viewer, unit, ("notice",), _MOST_NOTICES, _NOTICES_DETAILED)
    whole = ruler_of(unit, viewer, Extent(span=ALL))
    drawing = draw_unit(store, unit, whole, whole_map=True, points_wanted=_WHOLE_POINTS)
    chart = unit_views.unit_chart(viewer, unit, drawing)
    figures = dict(chart.figures)
    for item in alarms + notices:
        for view in item.detail:
            figures |= view.figures
    html = render(
        "report.html",
        viewer,
        unit=unit,
        scope=unit_views.scope(unit, viewer),
        facts=unit_views.facts(unit),
        total=total,
        alarms=alarms,
        notice_total=notice_total,
        notices=notices,
        chart=Markup(chart.html),
        style=Markup(asset("style.css")),
        scripts=[Markup(get_plotlyjs()), Markup(asset("charts.js", "report.js"))],
        figures=Markup(json.dumps(figures).replace("<", "\\u003c")),  # no text may end the script
    )
    return html.encode("utf-8", "replace")


def _items(
    store: Store, viewer: Viewer, unit: Unit, kinds: tuple[str, ...], listed: int, detailed: int
) -> list[_Item]:
    """The most severe, in the order they first occurred."""
    chosen = AlarmFilter(unit_ids=[unit.id], kinds=kinds)
    severest = worst_first(store.alarms.find(chosen, order="severity", limit=listed))
    items = [
        _Item(
            sorted(series, key=lambda alarm: alarm.raised_row),
            worst_of(series),
            _detail(store, viewer, unit, worst_of(series)) if rank < detailed else [],
        )
        for rank, series in enumerate(by_series(severest))
    ]
    return sorted(items, key=lambda item: item.occurrences[0].onset_row)


def _detail(store: Store, viewer: Viewer, unit: Unit, alarm: Alarm) -> list[View]:
    evidence = store.alarms.evidence(alarm.id)
    ruler = alarm_views.alarm_ruler(unit, viewer, alarm, Extent())
    drawing = draw_alarm(store, unit, ruler, alarm, _DETAIL_POINTS) if ruler else None
    origin = alarm_origin(store, viewer, unit, alarm, evidence)
    return [
        alarm_views.alarm_head(viewer, unit, alarm),
        alarm_views.alarm_chart(viewer, alarm, tag_rows(store, alarm, evidence), drawing),
        origin,
        alarm_views.alarm_evidence(viewer, unit, alarm, evidence, bool(origin.figures)),
    ]
