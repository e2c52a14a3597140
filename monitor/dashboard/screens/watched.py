"""The page of what is watched in a unit."""

from __future__ import annotations

import streamlit as st

from monitor.dashboard.screens.tuning import apply, follow_rerun, is_rerunning, tuning_panel
from monitor.dashboard.screens.visit import Visit, show
from monitor.dashboard.views.render import View, render
from monitor.dashboard.views.unit import unit_head
from monitor.dashboard.views.watched import typed_tuning, watched_view
from monitor.store import Unit


def watched_page(visit: Visit, unit: Unit) -> None:
    show(unit_head(visit.store, visit.viewer, unit, "watched"), "watched-head")
    main, side = st.columns([10, 3], gap=12)
    with main, st.container(gap=12):
        with st.container():
            follow_rerun(visit, unit, "watched")
        event = show(watched_view(visit.store, visit.viewer, unit, is_rerunning(unit)), "watched")
    with side, st.container(gap=12):
        show(View(render("roles.html", visit.viewer)), "roles")
        tuning_panel(visit, unit, "watched-tuning")
    if event.name == "tune":
        apply(visit, unit, lambda: typed_tuning(unit, event.fields))
        st.rerun()
