"""The parts of the alarm page that look back at earlier alarms, and teach for later ones."""

from __future__ import annotations

from functools import partial

import streamlit as st

from connectors.batch import SECOND
from monitor.alarms.alarm import Alarm, Verdict
from monitor.dashboard.screens.visit import Visit, attempt, remembered, show
from monitor.dashboard.views.similar import alarm_verdict, similar_alarms
from monitor.store import Unit

_STALE = 10 * SECOND  # how long others' notes and verdicts may take to show in the list
_DONE: dict[Verdict, str] = {
    "fault": "Later alarms like this one will name it.",
    "normal": "Later alarms like this one will be notices.",
}


def similar_panel(visit: Visit, unit: Unit, alarm: Alarm) -> None:
    make = partial(similar_alarms, visit.store, visit.viewer, unit, alarm)
    show(remembered("similar alarms", (alarm, visit.viewer.now // _STALE), make), "similar")


def verdict_box(visit: Visit, alarm: Alarm) -> None:
    if alarm.is_notice and not (alarm.like_id or alarm.verdict):
        return
    alarms, ids, user = visit.store.alarms, [alarm.id], visit.user
    event = show(alarm_verdict(visit.viewer, alarm), f"verdict-{alarm.id}")
    actions = {"withdraw": (partial(alarms.withdraw_verdict, ids, user), "Taken back.")}
    for verdict, done in _DONE.items():
        actions[verdict] = partial(alarms.give_verdict, ids, user, verdict, event.note), done
    if event.name in actions and attempt(*actions[event.name]):
        st.rerun()
