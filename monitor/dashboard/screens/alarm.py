"""The alarm page."""

from __future__ import annotations

from collections.abc import Callable

import streamlit as st

from monitor.alarms.alarm import Alarm
from monitor.dashboard.screens.verdict import similar_panel, verdict_box
from monitor.dashboard.screens.visit import Visit, attempt, extent, remembered, show
from monitor.dashboard.views import alarm as views
from monitor.dashboard.views.changes import tag_rows
from monitor.dashboard.views.origin import alarm_origin, event_end
from monitor.dashboard.views.trends import draw_alarm
from monitor.dashboard.views.unit import toolbar

_REDRAWN_ROWS = 8


def alarm_page(visit: Visit, alarm: Alarm) -> None:
    assert alarm.unit_id is not None
    store, viewer = visit.store, visit.viewer
    unit, evidence = store.units.get(alarm.unit_id), store.alarms.evidence(alarm.id)
    asked = extent(unit, viewer)
    ruler = views.alarm_ruler(unit, viewer, alarm, asked)
    show(views.alarm_head(viewer, unit, alarm), "alarm-head")
    main, side = st.columns([10, 3], gap=12)
    with side, st.container(gap=12):
        _actions(visit, alarm)
        verdict_box(visit, alarm)
        if alarm.series_id:
            show(views.alarm_series(store, viewer, alarm), "series")
        show(views.alarm_journal(store, viewer, alarm), "journal")
    with main, st.container(gap=12):
        with st.container(key="box-tags", gap=4):
            drawing = None
            if ruler:
                show(toolbar(viewer, unit, asked, ruler, alarm), "alarm-tools")
                drawing = remembered(
                    "alarm drawing", (alarm, ruler), lambda: draw_alarm(store, unit, ruler, alarm)
                )
            rows = remembered(
                "alarm tags", (alarm, evidence.changes), lambda: tag_rows(store, alarm, evidence)
            )
            show(views.alarm_chart(viewer, alarm, rows, drawing), "alarm-chart")
        origin = remembered(
            "alarm origin",
            (alarm, event_end(unit, alarm) // _REDRAWN_ROWS, evidence.order),
            lambda: alarm_origin(store, viewer, unit, alarm, evidence),
        )
        show(origin, "origin")
        similar_panel(visit, unit, alarm)
        show(views.alarm_evidence(viewer, unit, alarm, evidence, bool(origin.figures)), "evidence")


def _actions(visit: Visit, alarm: Alarm) -> None:
    """Whichever button is pressed takes the note along. If it fails, the note stays in its box."""
    alarms, ids, user = visit.store.alarms, [alarm.id], visit.user
    taken = f"notes taken {alarm.id}"
    view, count = views.alarm_actions(visit.viewer, alarm), st.session_state.get(taken, 0)
    event = show(view, f"actions-{alarm.id}", stored=count)
    note = event.note

    def shelve() -> None:
        alarms.shelve(ids, user, views.SHELVES[event.value], note)

    def unshelve() -> None:
        alarms.unshelve(ids, user)
        if note.strip():
            alarms.add_note(ids, user, note)

    def accept() -> None:
        visit.store.commands.accept(alarm.id, user)
        alarms.acknowledge(ids, user, note)

    actions: dict[str, tuple[Callable[[], object], str]] = {
        "acknowledge": (lambda: alarms.acknowledge(ids, user, note), "Acknowledged."),
        "note": (lambda: alarms.add_note(ids, user, note), "Added the note."),
        "shelve": (shelve, f"Shelved for {event.value}."),
        "unshelve": (unshelve, "Taken off the shelf."),
        "accept": (accept, "Asked the service to accept this as normal."),
    }
    if event.name in actions and attempt(*actions[event.name]):
        st.session_state[taken] = count + 1
        st.rerun()
