"""One alarm: what happened, in which tags, and why the detectors believe it."""

from __future__ import annotations

from dataclasses import replace
from datetime import timedelta

from connectors.wording import counted
from monitor.alarms.alarm import Alarm
from monitor.alarms.evidence import Evidence, Statistic
from monitor.alarms.times import to_nanoseconds
from monitor.alarms.wording import number_text, with_unit
from monitor.dashboard.clock import length_text
from monitor.dashboard.figures.evidence import clusters_figure, curve_figure
from monitor.dashboard.figures.ruler import Ruler
from monitor.dashboard.views import extent as extents
from monitor.dashboard.views.changes import TagRow
from monitor.dashboard.views.extent import Extent
from monitor.dashboard.views.render import View, Viewer, figure_json, render
from monitor.dashboard.views.trends import Drawing
from monitor.store import AlarmFilter, Store, Unit
from monitor.store.handling import MAX_NOTE_LENGTH

SHELVES = {
    "1 hour": timedelta(hours=1),
    "8 hours": timedelta(hours=8),
    "1 day": timedelta(days=1),
    "1 week": timedelta(weeks=1),
}

_LEAST_ROWS, _MOST_ROWS = 200, 2000  # of context on either side
_NEIGHBOURS = 8  # of a series, shown beside one of its alarms


def surroundings(unit: Unit, alarm: Alarm) -> dict[str, int]:
    """The stretch that shows an alarm best: its onset, what came before, and what followed."""
    whole, step = Ruler(*extents.ends(unit), unit.timed), extents.step(unit)
    onset = whole.position(alarm.onset_at, alarm.onset_row)
    raised = whole.position(alarm.raised_at, alarm.raised_row)
    end = whole.end
    if alarm.cleared_row is not None:
        end = whole.position(alarm.cleared_at, alarm.cleared_row)
    end = max(min(end, raised + _MOST_ROWS * step), raised)
    margin = max((end - onset) // 2, raised - onset, _LEAST_ROWS * step)
    return extents.stretch(onset - margin, min(end + margin // 2, whole.end), unit.timed)


def alarm_ruler(unit: Unit, viewer: Viewer, alarm: Alarm, extent: Extent) -> Ruler | None:
    """None if the alarm's samples have been deleted, as old ones are."""
    if not extent.fixed:
        around = surroundings(unit, alarm)
        extent = replace(extent, start=around["from"], end=around["to"])
    ruler = extents.ruler_of(unit, viewer, extent)
    gone = ruler.position(alarm.raised_at, alarm.raised_row) < extents.ends(unit)[0]
    return None if gone else ruler


def alarm_head(viewer: Viewer, unit: Unit, alarm: Alarm) -> View:
    delay = counted(alarm.raised_row - alarm.onset_row, "row")
    if alarm.raised_at and alarm.onset_at:
        delay = length_text(to_nanoseconds(alarm.raised_at) - to_nanoseconds(alarm.onset_at))
    shown = {"delay": delay, "around": surroundings(unit, alarm), "peak": _peak(unit, alarm)}
    return View(render("alarm_head.html", viewer, alarm=alarm, **shown))


def _peak(unit: Unit, alarm: Alarm) -> list[str]:
    """What the leading tag read and what was expected, in digits that tell the two apart."""
    if alarm.actual is None or alarm.expected is None:
        return []
    symbol = next((tag.unit for tag in unit.schema.tags if tag.name in alarm.tags[:1]), "")
    apart = alarm.actual - alarm.expected
    return [with_unit(number_text(one, apart), symbol) for one in (alarm.actual, alarm.expected)]


def alarm_actions(viewer: Viewer, alarm: Alarm) -> View:
    shown = {"shelves": SHELVES, "longest": MAX_NOTE_LENGTH}
    return View(render("alarm_actions.html", viewer, alarm=alarm, **shown))


def alarm_series(store: Store, viewer: Viewer, alarm: Alarm) -> View:
    """The occurrences around this one."""
    if alarm.series_id is None:
        return View("")
    first = max(min(alarm.occurrence - _NEIGHBOURS // 2, alarm.series_length - _NEIGHBOURS), 0)
    series = AlarmFilter(series_id=alarm.series_id)
    near = store.alarms.find(series, order="oldest", limit=_NEIGHBOURS, offset=first)
    return View(render("alarm_series.html", viewer, alarm=alarm, near=near))


def alarm_chart(viewer: Viewer, alarm: Alarm, rows: list[TagRow], drawing: Drawing | None) -> View:
    name = f"tags-{alarm.id}"
    html = render("alarm_chart.html", viewer, name=name, rows=rows, drawing=drawing)
    return View(html, {name: drawing.figure} if drawing else {})


def alarm_evidence(
    viewer: Viewer, unit: Unit, alarm: Alarm, evidence: Evidence, driver_drawn: bool = False
) -> View:
    onset, period = alarm.onset_row - alarm.raised_row, unit.schema.period
    drawn = [(curve.title, curve_figure(curve, onset, period)) for curve in evidence.curves]
    # The leading tag against its driver may have a plot of its own, further up.
    shown = {*alarm.tags[:1], evidence.driver} if driver_drawn else set()
    if evidence.clusters and {*evidence.clusters.axes} != shown:
        drawn.append(("Clusters before and after the onset", clusters_figure(evidence.clusters)))
    titles, figures = {}, {}
    for number, (title, figure) in enumerate(drawn):
        name = f"evidence-{alarm.id}-{number}"
        titles[name], figures[name] = title, figure_json(figure)
    tests = [(test, *_comparison(test)) for test in evidence.statistics]
    html = render("alarm_evidence.html", viewer, alarm=alarm, tests=tests, titles=titles)
    return View(html, figures)


def _comparison(test: Statistic) -> tuple[str, str, str]:
    """Value, sign and limit, with more than three digits where it takes more to tell them apart."""

    def written(fineness: int) -> list[str]:
        return [number_text(each, each / fineness) for each in (test.value, test.limit)]

    over = test.value > test.limit
    for value, limit in map(written, (10, 100, 1000)):
        if float(value) != float(limit):
            return value, ">" if over else "≤", limit
    value, limit = written(10)
    return value, "≥" if over else "≤", limit


def alarm_journal(store: Store, viewer: Viewer, alarm: Alarm) -> View:
    entries = store.journal.of_alarm(alarm.id)
    if alarm.replay:  # these would carry the time of the replay, and not of the event
        timeless = ("raised", "escalated", "cleared")
        entries = [entry for entry in entries if entry.action not in timeless]
    waiting = store.commands.waiting([alarm.unit_id] if alarm.unit_id else [])
    accepting = any(command.alarm_id == alarm.id for command in waiting)
    return View(render("journal.html", viewer, alarm=alarm, entries=entries, accepting=accepting))
