"""Put a change of settings into force: by the service if the unit is live, or by a new replay."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import streamlit as st

from monitor.config.tuned import tuned
from monitor.config.tuning import Tuning
from monitor.dashboard.screens.visit import Visit, attempt, go_to, show
from monitor.dashboard.tasks import Task
from monitor.dashboard.views.render import link
from monitor.dashboard.views.watched import tuning_side
from monitor.replays.job import Progress
from monitor.replays.stored import replay_again, settings_of
from monitor.store import Unit

_Result = TypeVar("_Result")
_PATIENCE = 0.5  # seconds for which a refresh waits for the replay


def apply(
    visit: Visit, unit: Unit, asked: Callable[[], Tuning], hindsight: bool | None = None
) -> None:
    store = visit.store

    def begin() -> None:
        def work(progress: Progress) -> int | None:
            made = replay_again(store, unit, change, progress, hindsight=hindsight, publish=True)
            store.tuning.note_rerun(unit.id, made.unit_id or unit.id, change, visit.user)
            return made.unit_id

        change = asked()
        tuned(settings_of(store, unit), change, unit.schema.names)
        if unit.replay:
            st.session_state[f"rerun {unit.id}"] = Task(work)
        else:
            store.tuning.change(unit.id, change, visit.user)

    attempt(
        begin, "Replaying the stored samples." if unit.replay else "Asked the service for this."
    )


def is_rerunning(unit: Unit) -> bool:
    task = st.session_state.get(f"rerun {unit.id}")
    return task is not None and not task.wait(0)


def follow_rerun(visit: Visit, unit: Unit, page: str | None) -> None:
    """Show how far it has come, and then this `page` of the new replay."""
    task = st.session_state.get(f"rerun {unit.id}")
    if task is not None and (made := follow(visit, task, "rerun")) is not None:
        del st.session_state[f"rerun {unit.id}"]
        go_to(link(unit=made, page=page))


def follow(visit: Visit, task: Task[_Result], key: str) -> _Result | None:
    """A replay's result, or else its progress or its problem on the page."""
    if not task.wait(_PATIENCE):
        with st.container(horizontal=True, vertical_alignment="center", gap=16):
            st.progress(task.share, f"Replaying: {task.share:.0%}")
            if st.button("Cancel", key=f"cancel-{key}"):
                task.cancel()
    elif task.problem:
        visit.problem(task.problem, f"bad-{key}")
    return task.result


def tuning_panel(visit: Visit, unit: Unit, key: str) -> None:
    if show(tuning_side(visit.store, visit.viewer, unit), key).name == "drop":
        done = "Asked the service to go back to the config."
        attempt(lambda: visit.store.tuning.drop(unit.id, visit.user), done)
        st.rerun()
