"""The page on which a unit's baseline is chosen."""

from __future__ import annotations

from dataclasses import replace

import streamlit as st

from monitor.dashboard.figures.ruler import MILLISECOND, Ruler
from monitor.dashboard.screens.tuning import apply, follow, follow_rerun, is_rerunning, tuning_panel
from monitor.dashboard.screens.unit import freshness, tag_choice
from monitor.dashboard.screens.visit import Event, Visit, extent, remembered, show
from monitor.dashboard.tasks import Task
from monitor.dashboard.views.baseline import Choice, Trial, baseline_chart, choice_view
from monitor.dashboard.views.extent import ALL, ruler_of
from monitor.dashboard.views.trends import draw_baseline
from monitor.dashboard.views.unit import toolbar, unit_head
from monitor.replays.job import Progress
from monitor.replays.stored import baseline_of, has_hindsight, replay_again
from monitor.store import Unit


def baseline_page(visit: Visit, unit: Unit) -> None:
    store, viewer, state = visit.store, visit.viewer, st.session_state
    show(unit_head(store, viewer, unit, "baseline"), "baseline-head")
    choice, drag = _choice(visit, unit), state.get(f"drag {unit.id}", "healthy")
    asked = extent(unit, viewer)
    asked = replace(asked, span=asked.span or ALL)
    ruler = ruler_of(unit, viewer, asked)
    main, side = st.columns([10, 3], gap=12)
    with side, st.container(gap=12):
        with st.container():
            follow_rerun(visit, unit, None)
            tried, task = state.get("trial", (None, None))
            trial = follow(visit, task, "trial") if tried == (unit.id, choice) else None
        busy = is_rerunning(unit) or (tried == (unit.id, choice) and not task.wait(0))
        pressed = show(choice_view(viewer, unit, choice, trial, busy), "choice")
        tuning_panel(visit, unit, "baseline-tuning")
    with main, st.container(key="box-baseline", gap=6):
        tools = toolbar(viewer, unit, asked, ruler, page="baseline")
        tags = tag_choice(unit, tools, "baseline-tools")
        alarms = trial and trial.alarms
        drawing = remembered(
            "baseline drawing",
            (freshness(visit, unit, ruler), asked, tuple(tags), choice, trial),
            lambda: draw_baseline(
                store, unit, ruler, tags, choice.healthy, choice.left_out, alarms
            ),
        )
        marked = show(baseline_chart(viewer, unit, drawing, drag), "baseline-chart")
    if marked.name:
        _mark(unit, choice, ruler, marked, drag)
    if pressed.name:
        _press(visit, unit, _choice(visit, unit), pressed)  # with a mark that came just before
    if marked.name or pressed.name:
        st.rerun()


def _choice(visit: Visit, unit: Unit) -> Choice:
    if (key := f"baseline {unit.id}") not in st.session_state:
        settings, _ = baseline_of(visit.store, unit)
        if unit.settings.get("baseline", "live") in ("live", "history"):
            st.session_state[key] = Choice.of(unit, settings, has_hindsight(visit.store, unit))
    return st.session_state.setdefault(key, Choice())


def _mark(unit: Unit, choice: Choice, ruler: Ruler, event: Event, drag: str) -> None:
    if event.name == "drag" and event.value in ("healthy", "left_out", "zoom"):
        st.session_state[f"drag {unit.id}"] = event.value
    elif drag != "zoom":
        ends = [ruler.start, ruler.end]
        if event.name == "mark":
            ends = [int(end) * (MILLISECOND if unit.timed else 1) for end in event.value.split()]
        st.session_state[f"baseline {unit.id}"] = choice.marked(unit, drag, *ends)


def _press(visit: Visit, unit: Unit, choice: Choice, event: Event) -> None:
    def trial(progress: Progress) -> Trial:
        change = choice.tuning(unit)
        tried = replay_again(visit.store, unit, change, progress, hindsight=choice.hindsight)
        return Trial.of(visit.store, unit, tried.outcome)

    state, key = st.session_state, f"baseline {unit.id}"
    if event.name == "remove":
        kind, start = event.value.split()
        state[key] = choice.without(kind, int(start))
    elif event.name == "hindsight":
        state[key] = replace(choice, hindsight=not choice.hindsight)
    elif event.name == "try":
        if "trial" in state:
            state["trial"][1].cancel()
        state["trial"] = (unit.id, choice), Task(trial)
    elif event.name == "apply" and choice.healthy:
        apply(visit, unit, lambda: choice.tuning(unit), choice.hindsight)
