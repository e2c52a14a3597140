"""The parts of the alarm page that look back at earlier alarms, and teach for later ones."""

from __future__ import annotations

from functools import partial

import streamlit as st

from connectors.batch import SECOND
from monitor.alarms.alarm import Alarm, Verdict
from monitor.dashboard.screens.visit import Visit, attempt, remembered, show
from monitor.dashboard.views.similar import similar_alarms, verdict_given
from monitor.store import Unit
from monitor.store.handling import MAX_CAUSE_LENGTH

_STALE = 10 * SECOND  # how long others' notes and verdicts may take to show in the list
_BUTTONS: dict[Verdict, tuple[str, str]] = {
    "fault": ("Real fault", "Later alarms like this one will name it."),
    "normal": ("Normal operation", "Later alarms like this one will be notices."),
}


def similar_panel(visit: Visit, unit: Unit, alarm: Alarm) -> None:
    make = partial(similar_alarms, visit.store, visit.viewer, unit, alarm)
    show(remembered("similar alarms", (alarm, visit.viewer.now // _STALE), make), "similar")


def verdict_box(visit: Visit, alarm: Alarm) -> None:
    if alarm.is_notice and not (alarm.like_id or alarm.verdict):
        return
    withdraw = partial(visit.store.alarms.withdraw_verdict, [alarm.id], visit.user)
    with st.container(key="box-verdict", gap=8):
        show(verdict_given(visit.viewer, alarm), "verdict")
        if not alarm.verdict:
            _ask(visit, alarm)
        elif st.button("Take back", width="stretch") and attempt(withdraw, "Taken back."):
            st.rerun()


def _ask(visit: Visit, alarm: Alarm) -> None:
    """In a form, the cause is sent along with the click, whether or not its box lost the focus."""
    with st.form(f"verdict-{alarm.id}", border=False, enter_to_submit=False), st.container(gap=8):
        cause = st.text_input(
            "Cause",
            key=f"cause-{alarm.id}",
            placeholder="Its cause, such as: strainer blocked",
            max_chars=MAX_CAUSE_LENGTH,
            label_visibility="collapsed",
        )
        with st.container(horizontal=True, gap=8):
            for verdict, (name, done) in _BUTTONS.items():
                refused = verdict == "normal" and alarm.kind == "data_gap"
                pressed = st.form_submit_button(name, width="stretch", disabled=refused)
                give = partial(visit.store.alarms.give_verdict, [alarm.id], visit.user)
                if pressed and attempt(partial(give, verdict, cause), done):
                    st.rerun()
