"""Where an alarm began: its leading tag against its main driver, and the order of its tags."""

from __future__ import annotations

import numpy as np

from connectors.wording import counted
from models.arrays import Floats
from monitor.alarms.alarm import Alarm
from monitor.alarms.evidence import Evidence
from monitor.dashboard.clock import length_text
from monitor.dashboard.figures.driver import driver_figure
from monitor.dashboard.figures.style import MODEL, SEVERITY_COLOURS, tone
from monitor.dashboard.views.render import View, Viewer, figure_json, render
from monitor.dashboard.views.trends import tag_named
from monitor.store import AlarmFilter, Store, Unit, Window

_ROWS = 4000  # on either side of the onset
_MOST_TAGS = 10
_MOST_OTHERS = 500


def alarm_origin(
    store: Store, viewer: Viewer, unit: Unit, alarm: Alarm, evidence: Evidence
) -> View:
    name, figures = f"driver-{alarm.id}", {}
    if evidence.driver and alarm.tags:
        tags = evidence.driver, alarm.tags[0]
        healthy, event = _rows(store, unit, alarm, tags)
        if len(healthy) and len(event):
            colour = SEVERITY_COLOURS.get(tone(alarm), MODEL)
            driver, lead = (tag_named(unit, tag) for tag in tags)
            figures[name] = figure_json(driver_figure(driver, lead, healthy, event, colour))
    order = evidence.order if len(evidence.order) > 1 else ()
    period = store.samples.usual_period(unit) if order else None
    longest = max((rows for _, rows in order), default=0) or 1
    shown = {
        "order": [(tag, rows / longest, _later(rows, period)) for tag, rows in order[:_MOST_TAGS]],
        "more": max(len(order) - _MOST_TAGS, 0),
        "name": name if figures else None,
    }
    return View(
        render("alarm_origin.html", viewer, alarm=alarm, evidence=evidence, **shown), figures
    )


def event_end(unit: Unit, alarm: Alarm) -> int:
    """The row after the last one of the event that is plotted."""
    end = unit.rows if alarm.cleared_row is None else alarm.cleared_row + 1
    return min(end, alarm.raised_row + _ROWS)


def _rows(store: Store, unit: Unit, alarm: Alarm, tags: tuple[str, str]) -> tuple[Floats, Floats]:
    """The rows before the onset that belong to no alarm, and those of the event."""
    first, onset = max(alarm.onset_row - _ROWS, 0), alarm.onset_row
    samples = store.samples.read(unit.id, Window(first, event_end(unit, alarm)), tags)
    rows, values = samples.rows, samples.batch.values
    known = np.isfinite(values).all(axis=1)
    healthy = known & (rows < onset)
    earlier = AlarmFilter(unit_ids=[unit.id], kinds=("process", "sensor"), rows=(first, onset))
    for other in store.alarms.find(earlier, limit=_MOST_OTHERS):
        if {*tags} & {*other.tags}:
            end = onset if other.cleared_row is None else other.cleared_row
            healthy &= (rows < other.onset_row) | (rows > end)
    return values[healthy], values[known & (rows >= onset)]


def _later(rows: int, period: int | None) -> str:
    if not rows:
        return "first"
    return f"{length_text(rows * period) if period else counted(rows, 'row')} later"
