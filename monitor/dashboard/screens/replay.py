"""The Replay page: from a file to its alarms."""

from __future__ import annotations

from typing import Any, get_args

import streamlit as st

from connectors.errors import InputError
from connectors.files import ReadOptions
from monitor.config.unit import MAX_BASELINE_ROWS, MIN_BASELINE_ROWS, Sensitivity, UnitSettings
from monitor.dashboard.samples import SAMPLES
from monitor.dashboard.screens.replay_source import choose_file, kept, read_file, read_options
from monitor.dashboard.screens.visit import Visit, attempt, go_to, show
from monitor.dashboard.tasks import Task
from monitor.dashboard.uploads import Reading, Upload
from monitor.dashboard.views.render import link
from monitor.dashboard.views.replay import replays_view
from monitor.replays.api import replay
from monitor.replays.job import Progress

_USUAL_ROWS = UnitSettings.model_fields["baseline_rows"].default
_LISTED = 8
_PATIENCE = 0.5  # seconds for which a refresh waits for the replay


def replay_page(visit: Visit) -> None:
    visit.title(
        "Replay", "The alarms that a file would have raised. They never mix with live ones."
    )
    main, side = st.columns([10, 3], gap=12)
    with main, st.container(gap=12):
        reading = None
        with st.container(key="box-file", gap=10):
            try:
                if upload := choose_file():
                    place, options = st.container(), read_options()
                    with place:
                        reading = read_file(visit, upload, options)
            except InputError as error:
                visit.problem(str(error), "bad-option")
        if reading and upload:
            with st.container(key="box-settings", gap=10):
                _run(visit, upload, options, *_settings(upload, reading))
    with side:
        _earlier(visit)


def _settings(upload: Upload, reading: Reading) -> tuple[dict[str, Any], Upload | None]:
    def widget(name: str) -> dict[str, Any]:
        return {"key": f"{name}-{hash((upload.path, names))}", "persist_state": "session"}

    names, baseline = reading.schema.names, None
    sample = SAMPLES.get(upload.name)
    with st.container(horizontal=True, gap=12):
        watched = st.multiselect("Tags to watch", names, placeholder="All", **widget("watched"))
        ignored = st.multiselect(
            "Tags to leave out", names, placeholder="None", **widget("ignored")
        )
    with st.container(horizontal=True, gap=12):
        healthy = st.selectbox("Baseline", ["The first rows", "Another file"], **widget("healthy"))
        usual = min(_USUAL_ROWS, max(reading.inspection.rows // 2, MIN_BASELINE_ROWS))
        rows = st.number_input(
            "Baseline rows", MIN_BASELINE_ROWS, MAX_BASELINE_ROWS, usual, 100,
            disabled=healthy == "Another file", help="Rows in which the process was healthy.",
            **widget("rows"),
        )  # fmt: skip
        target = st.selectbox(
            "Target", names, names.index(sample.target) if sample and sample.target else None,
            placeholder="None", help="A tag to predict from the others. Its errors are watched.",
            **widget("target"),
        )  # fmt: skip
        prediction = st.selectbox(
            "Prediction", names, None, placeholder="Train a model", disabled=target is None,
            help="The tag that holds your own model's output.", **widget("prediction"),
        )  # fmt: skip
        levels = get_args(Sensitivity)
        level = st.selectbox("Sensitivity", levels, 1, str.capitalize, **widget("sensitivity"))
    if healthy == "Another file" and (file := st.file_uploader("A file of healthy data")):
        baseline = kept(file, "baseline file")
    unwatched = [name for name in names if name in ignored or (watched and name not in watched)]
    settings: dict[str, Any] = {
        "ignore": [name for name in unwatched if name not in (target, prediction)],
        "sensitivity": level,
    }
    if healthy != "Another file":
        settings["baseline_rows"] = rows
    if target is not None:
        settings |= {"target": target, "prediction": prediction}
    return settings, baseline


def _run(
    visit: Visit,
    upload: Upload,
    options: ReadOptions,
    settings: dict[str, Any],
    baseline: Upload | None,
) -> None:
    def work(progress: Progress) -> int | None:
        try:
            result = replay(
                upload.path,
                baseline=baseline.path if baseline else None,
                store=visit.store,
                reading=options,
                progress=progress,
                **settings,
            )
        except InputError as error:
            message = upload.renamed(str(error))
            raise InputError(baseline.renamed(message) if baseline else message) from None
        return result.units[0].unit_id

    path, task = st.session_state.get("run", (None, None))
    busy = task is not None and not task.wait(0)
    ready = baseline is not None or "baseline_rows" in settings
    with st.container(horizontal=True, vertical_alignment="center", gap=16):
        if st.button("Run the replay", type="primary", disabled=busy or not ready):
            path, task = st.session_state["run"] = upload.path, Task(work)
        if task is None:
            return
        if not task.wait(_PATIENCE):
            st.progress(task.share, f"Replaying: {task.share:.0%}")
            if st.button("Cancel"):
                task.cancel()
        elif task.result is not None:
            del st.session_state["run"]
            go_to(link(unit=task.result))
        elif task.problem and path == upload.path:
            visit.problem(task.problem, "bad-run")


def _earlier(visit: Visit) -> None:
    most = None if st.session_state.get("all replays") else _LISTED
    event = show(replays_view(visit.store, visit.viewer, most), "replays")
    if event.name == "more":
        st.session_state["all replays"] = True
    elif event.name == "delete":
        attempt(lambda: visit.store.delete_replay(int(event.value)), "Deleted the replay.")
    if event.name:
        st.rerun()
