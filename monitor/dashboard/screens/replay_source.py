"""The first half of the Replay page: which file, and how it is read."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any, Protocol

import streamlit as st

from connectors.files import ReadOptions
from monitor.config.options import parse_length, parse_mark, split_list
from monitor.config.values import nanoseconds
from monitor.dashboard import uploads
from monitor.dashboard.samples import SAMPLES, write_sample
from monitor.dashboard.screens.visit import Visit, remembered, show
from monitor.dashboard.tasks import Task
from monitor.dashboard.uploads import Reading, Upload
from monitor.dashboard.views.replay import reading_view

_PATIENCE = 0.8  # seconds: most files are read by then, and need no progress bar
_DATE_ORDERS = {"Work it out": None, "Day first": True, "Month first": False}
_TEXT_OPTIONS = {
    "timezone": "Europe/Berlin",
    "period": "1s, 5min",
    "time_column": "Name or number",
    "time_format": "%d.%m.%Y %H:%M",
    "sheet": "Name or number",
    "encoding": "cp1252",
    "separator": "; or tab",
    "decimal": ". or ,",
    "tag_column": "In a long table",
    "value_column": "In a long table",
    "quality_column": "Name or number",
    "good_quality": "Good, 192",
    "missing": "-9999, n/a",
    "numeric": "Tags",
    "discrete": "Tags",
    "hold": "Tags, or all",
    "sparse": "Tags, or all",
}


class UploadedFile(Protocol):
    """What `st.file_uploader` gives. Its class is no part of Streamlit's public API."""

    name: str
    file_id: str

    def getvalue(self) -> bytes: ...


def choose_file() -> Upload | None:
    """The file stays chosen while other pages are visited, so it can be run again."""
    left, right = st.columns([3, 2], gap=16)
    left.file_uploader(
        "Upload a historian export: CSV, Excel or Parquet", key="upload", on_change=_uploaded
    )
    with right:
        name = st.selectbox(
            "Or pick a sample", SAMPLES, None, key="sample", placeholder="Samples",
            on_change=_sampled, persist_state="session",
        )  # fmt: skip
        if name:
            st.caption(SAMPLES[name].story)
    choice = st.session_state.get("choice")
    if isinstance(choice, str):
        return remembered("file", choice, lambda: Upload(choice, partial(write_sample, choice)))
    return None if choice is None else kept(choice, "file")


def kept(file: UploadedFile, name: str) -> Upload:
    return remembered(name, file.file_id, lambda: Upload.of(file.name, file.getvalue()))


def read_options() -> ReadOptions:
    """The reader's messages name flags, so each box is labelled with its flag."""
    given: dict[str, Any] = {}
    with st.expander("Reading options"), st.container(horizontal=True, gap=10):
        lasting: dict[str, Any] = {"width": 145, "persist_state": "session"}
        order = st.selectbox("Dates", _DATE_ORDERS, key="day_first", **lasting)
        header = st.number_input("`--header-line`", 0, value=None, key="header_line", **lasting)
        for name, hint in _TEXT_OPTIONS.items():
            flag = f"`--{name.replace('_', '-')}`"
            if text := st.text_input(flag, placeholder=hint, key=name, **lasting).strip():
                given[name] = split_list([text]) if getattr(ReadOptions, name) == () else text
        given["keep_strays"] = st.checkbox("`--keep-strays`", key="keep_strays", **lasting)
    if "period" in given:
        given["period"] = nanoseconds(parse_length("--period", given["period"]))
    for name in ("separator", "decimal"):
        given[name] = parse_mark(given.get(name))
    return ReadOptions(day_first=_DATE_ORDERS[order], header_line=header, **given)


def read_file(visit: Visit, upload: Upload, options: ReadOptions) -> Reading | None:
    """Show how the file was read, or what is wrong with it, or how far the reading has come."""
    task = _reading((upload.path, options), upload, options)
    if not task.wait(_PATIENCE):
        st.progress(task.share, "Reading the file")
    elif task.result is None:
        visit.problem(upload.renamed(task.problem), "bad-file")
    else:
        show(reading_view(visit.viewer, upload.name, task.result), "reading")
    return task.result


def _reading(key: Hashable, upload: Upload, options: ReadOptions) -> Task[Reading]:
    earlier_key, earlier = st.session_state.get("reading task", (key, None))
    if earlier_key != key:
        earlier.cancel()
    return remembered("reading task", key, lambda: Task(partial(uploads.read, upload, options)))


def _uploaded() -> None:
    st.session_state.update(choice=st.session_state["upload"], sample=None)


def _sampled() -> None:
    st.session_state["choice"] = st.session_state["sample"] or st.session_state.get("upload")
