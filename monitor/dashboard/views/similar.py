"""Has this happened before? The most similar earlier alarms, and their trends over this one's."""

from __future__ import annotations

import numpy as np

from connectors.batch import GAP_PERIODS, SECOND
from models.arrays import Floats
from monitor.alarms.alarm import Alarm
from monitor.alarms.times import to_nanoseconds
from monitor.dashboard.figures.overlay import LINES, Episode, overlay_figure
from monitor.dashboard.views.render import View, Viewer, figure_json, render
from monitor.store import Store, Trend, Unit, Window
from monitor.store.handling import MAX_CAUSE_LENGTH

_LISTED, _POINTS = 4, 400
_LEAST_ROWS, _MOST_ROWS = 20, 4000  # after the onset


def similar_alarms(store: Store, viewer: Viewer, unit: Unit, alarm: Alarm) -> View:
    found = store.alarms.similar(alarm.id, _LISTED)
    shown = [alarm, *(one.alarm for one in found)][: len(LINES)]
    episodes = _episodes(store, unit, shown) if found and alarm.tags else []
    name, figures, lines = f"similar-{alarm.id}", {}, {}
    if any(one.line for one in episodes):
        symbol = next((tag.unit for tag in unit.schema.tags if tag.name == alarm.tags[0]), "")
        title = f"{alarm.tags[0]}, {symbol}" if symbol else alarm.tags[0]
        figures[name] = figure_json(overlay_figure(episodes, title, unit.timed))
        lines = {shown[one.line].id: LINES[one.line] for one in episodes}
    html = render("alarm_similar.html", viewer, alarm=alarm, found=found, lines=lines, name=name)
    return View(html, figures)


def alarm_verdict(viewer: Viewer, alarm: Alarm) -> View:
    return View(render("alarm_verdict.html", viewer, alarm=alarm, longest=MAX_CAUSE_LENGTH))


def _episodes(store: Store, unit: Unit, alarms: list[Alarm]) -> list[Episode]:
    """The first alarm's leading tag during each, where the store still has the samples."""
    tag, episodes = alarms[0].tags[0], []
    longest = min(3 * _rows_shown(alarms[0], unit.rows), _MOST_ROWS)
    before = min(_rows_shown(alarms[0], unit.rows), _MOST_ROWS) // 4
    for line, alarm in enumerate(alarms):
        assert alarm.unit_id is not None
        if (alarm.onset_at is None) == unit.timed:
            continue
        after = min(_rows_shown(alarm, alarm.onset_row + longest), longest)
        window = Window(max(alarm.onset_row - before, 0), alarm.onset_row + after)
        offsets, readings = _line(store.samples.trend(alarm.unit_id, window, [tag], _POINTS), alarm)
        if np.isfinite(readings).any():
            name = f"Alarm {alarm.id}" if line else "This one"
            episodes.append(Episode(name, line, offsets, readings))
    return episodes


def _rows_shown(alarm: Alarm, latest: int) -> int:
    end = latest if alarm.cleared_row is None else alarm.cleared_row
    return round(1.1 * (end - alarm.onset_row)) + _LEAST_ROWS


def _line(trend: Trend, alarm: Alarm) -> tuple[Floats, Floats]:
    """Seconds or rows from the onset, and the readings, with a break at each gap."""
    (values,) = trend.tags.values()
    offsets, readings = (trend.rows - alarm.onset_row).astype(float), values.mean
    if alarm.onset_at and trend.times is not None:
        offsets = (trend.times - to_nanoseconds(alarm.onset_at)) / SECOND
    if (trend.rows != trend.last_rows).any():  # up and down each point's range, to keep spikes
        return offsets.repeat(2), np.c_[values.low, values.high].ravel()
    steps = np.diff(offsets)
    gaps = np.flatnonzero(steps > GAP_PERIODS * (np.median(steps) if len(steps) else 0)) + 1
    return np.insert(offsets, gaps, offsets[gaps]), np.insert(readings, gaps, np.nan)
