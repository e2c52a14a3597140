"""The alarm page."""

from __future__ import annotations

from collections.abc import Callable
from datetime import timedelta

import streamlit as st

from monitor.alarms.alarm import Alarm
from monitor.dashboard.screens.verdict import similar_panel, verdict_box
from monitor.dashboard.screens.visit import Visit, attempt, extent, remembered, show
from monitor.dashboard.views import alarm as views
from monitor.dashboard.views.origin import alarm_origin, event_end
from monitor.dashboard.views.trends import draw_alarm
from monitor.dashboard.views.unit import toolbar
from monitor.store.handling import MAX_NOTE_LENGTH

_REDRAWN_ROWS = 8
_SHELVES = {"1 hour": 1, "8 hours": 8, "1 day": 24, "1 week": 168}
_MEANT = (
    "Use this when the change was meant. The alarm clears, and later changes are measured from "
    "the present state."
)
_ACCEPTING = {
    "process": _MEANT,
    "model": _MEANT,
    "sensor": "Use this when the sensor is sound. The alarm clears, and this check stays off for "
    "its tags until a new baseline is learned.",
}


def alarm_page(visit: Visit, alarm: Alarm) -> None:
    assert alarm.unit_id is not None
    store, viewer = visit.store, visit.viewer
    unit, evidence = store.units.get(alarm.unit_id), store.alarms.evidence(alarm.id)
    asked = extent(unit, viewer)
    ruler = views.alarm_ruler(unit, viewer, alarm, asked)
    show(views.alarm_head(viewer, unit, alarm), "alarm-head")
    main, side = st.columns([10, 3], gap=12)
    with side, st.container(gap=12):
        with st.container(key="box-actions", gap=8):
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
            show(views.alarm_chart(viewer, alarm, evidence, drawing), "alarm-chart")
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
    # New keys empty the note and close the popovers.
    turn = f"{alarm.id}-{st.session_state.get('actions done', 0)}"

    def act(action: Callable[[], object], done: str) -> None:
        if attempt(action, done):
            st.session_state["actions done"] = st.session_state.get("actions done", 0) + 1
            st.rerun()

    def accept() -> None:
        visit.store.commands.accept(alarm.id, user)
        alarms.acknowledge(ids, user, note)

    note = st.text_area(
        "Note",
        key=f"note-{turn}",
        placeholder="What did you find, or do?",
        max_chars=MAX_NOTE_LENGTH,
        height=84,
        persist_state="session",
    )
    with st.container(horizontal=True, gap=8):
        if not alarm.is_notice and st.button(
            "Acknowledge", type="primary", disabled=alarm.acknowledged, width="stretch"
        ):
            act(lambda: alarms.acknowledge(ids, user, note), "Acknowledged.")
        if st.button("Add note", width="stretch"):
            act(lambda: alarms.add_note(ids, user, note), "Added the note.")
    if alarm.replay or alarm.is_notice:
        return
    if alarm.shelved:
        if st.button("Unshelve", width="stretch"):
            act(lambda: alarms.unshelve(ids, user), "Taken off the shelf.")
    else:
        with st.popover("Shelve", width="stretch", key=f"shelve-{turn}"):
            st.write("Set this alarm and its repeats aside for:")
            with st.container(horizontal=True, gap=8):
                pressed = [name for name in _SHELVES if st.button(name)]
        if pressed:
            length = timedelta(hours=_SHELVES[pressed[0]])
            act(lambda: alarms.shelve(ids, user, length, note), f"Shelved for {pressed[0]}.")
    if alarm.state == "active" and alarm.kind in _ACCEPTING:
        with st.popover("Accept as new normal", width="stretch", key=f"accept-{turn}"):
            st.write(_ACCEPTING[alarm.kind])
            if st.button("Accept", type="primary"):
                act(accept, "Asked the service to accept this as normal.")
