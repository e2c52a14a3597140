"""The unit page."""

from __future__ import annotations

from collections.abc import Hashable

import streamlit as st

from monitor.dashboard.figures.ruler import Ruler
from monitor.dashboard.screens.visit import Visit, attempt, extent, remembered, show
from monitor.dashboard.views import unit as views
from monitor.dashboard.views.extent import ruler_of, step
from monitor.dashboard.views.render import View
from monitor.dashboard.views.trends import draw_unit
from monitor.store import AlarmFilter, Unit
from monitor.store.retiring import is_retired, retire

MOST_TRENDS = 16
_MOST_ROWS_BEHIND = 30


def unit_page(visit: Visit, unit: Unit) -> None:
    show(views.unit_head(visit.store, visit.viewer, unit), "unit-head")
    main, side = st.columns([10, 3], gap=12)
    with main, st.container(key="box-trends", gap=6):
        _trends(visit, unit)
    with side, st.container(gap=12):
        show(views.unit_side(visit.store, visit.viewer, unit), "unit-side")
        if unit.running:
            _relearn(visit, unit)
        elif not unit.replay and not is_retired(unit):
            _retire(visit, unit)


def tag_choice(unit: Unit, tools: View, key: str) -> list[str]:
    """A toolbar, beside the box in which the tags to trend are chosen."""
    with st.container(horizontal=True, vertical_alignment="center", gap=12):
        show(tools, key, width="content")
        return st.multiselect(
            "Tags to trend",
            unit.schema.names,
            key=f"{key}-tags-{unit.id}",
            placeholder="Tags: those in alarm come first. Choose your own",
            label_visibility="collapsed",
            max_selections=MOST_TRENDS,
            persist_state="session",
        )


def freshness(visit: Visit, unit: Unit, ruler: Ruler) -> Hashable:
    """A long window is drawn again only when it has moved by about a pixel, or an alarm changed."""
    pixel = min((ruler.end - ruler.start) // step(unit) // 1000 + 1, _MOST_ROWS_BEHIND)
    moved = ruler.end // (pixel * step(unit)), unit.heartbeat_at if unit.replay else unit.running
    alarms = visit.store.alarms.tallies(AlarmFilter(unit_ids=[unit.id], notices=True)).get(unit.id)
    return unit.id, unit.schema, moved, alarms, visit.viewer.timezone


def _trends(visit: Visit, unit: Unit) -> None:
    store, viewer, asked = visit.store, visit.viewer, extent(unit, visit.viewer)
    ruler = ruler_of(unit, viewer, asked)
    if (clicked := st.session_state.pop("clicked tags", None)) is not None:
        st.session_state[f"tools-tags-{unit.id}"] = clicked
    chosen = tag_choice(unit, views.toolbar(viewer, unit, asked, ruler), "tools")
    whole_map = st.session_state.get("whole map", False)
    drawing = remembered(
        "unit drawing",
        (freshness(visit, unit, ruler), asked, tuple(chosen), whole_map),
        lambda: draw_unit(store, unit, ruler, chosen, whole_map),
    )
    event = show(views.unit_chart(viewer, unit, drawing, whole_map), "unit-chart")
    if event.name == "whole_map":
        st.session_state["whole map"] = not whole_map
        st.rerun()
    if event.name == "tag" and drawing and event.value in unit.schema.names:
        tags = dict.fromkeys([event.value, *drawing.tags])
        st.session_state["clicked tags"] = list(tags)[:MOST_TRENDS]
        st.rerun()


def _relearn(visit: Visit, unit: Unit) -> None:
    asked = st.session_state.get("relearns", 0)
    with st.popover("Learn a new baseline", width="stretch", key=f"relearn-{asked}"):
        st.write(
            "Use this after an overhaul, while the unit is healthy. Its active alarms clear, and "
            "it raises none until it has learned."
        )
        if st.button("Drop the baseline and learn", type="primary"):
            done = "Asked the service to learn a new baseline."
            attempt(lambda: visit.store.commands.relearn(unit.id, visit.user), done)
            st.session_state["relearns"] = asked + 1
            st.rerun()


def _retire(visit: Visit, unit: Unit) -> None:
    with st.popover("Retire this unit", width="stretch"):
        st.write(
            "Use this when the unit was taken out of the config on purpose. It then no longer "
            "counts as unwatched. Its samples and alarms stay."
        )
        if st.button("Retire", type="primary"):
            attempt(lambda: retire(visit.store.database, unit.id, visit.user), "Retired the unit.")
            st.rerun()
