"""One browser's page as it is being drawn.

Streamlit reads Markdown, emoji codes and TeX in labels and messages. So users' text goes only
into views and into the options of select boxes, which are plain.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import streamlit as st

from connectors.errors import InputError
from monitor.dashboard.views.condition import Fleet
from monitor.dashboard.views.extent import Extent, typed_position
from monitor.dashboard.views.render import View, Viewer, asset, render
from monitor.store import Store, StoreUnavailableError, Unit

_Value = TypeVar("_Value")
_TOAST_SECONDS = 5

_panel = st.components.v2.component(
    "plantwatch_panel",
    js=asset("streamlit.js", "charts.js", "patch.js", "notes.js", "watchdog.js", "panel.js"),
    isolate_styles=False,
)


@dataclass(frozen=True)
class Event:
    """A click in a view: the name in its `data-send`, with the ticked ids and the typed note.

    `fields` has each box with a `data-field` whose content differs from its `data-was`.
    """

    name: str = ""
    value: str = ""
    ids: list[int] = field(default_factory=list)
    note: str = ""
    fields: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Visit:
    """`user` is the name that the journal records."""

    store: Store
    viewer: Viewer
    fleet: Fleet
    user: str

    def problem(self, text: str, key: str) -> None:
        show(View(render("problem.html", self.viewer, text=text)), key)

    def title(self, title: str, remark: str = "", replay: Unit | None = None) -> None:
        html = render("title.html", self.viewer, title=title, remark=remark, replay=replay)
        show(View(html), "title")


def show(view: View, key: str, *, width: Any = "stretch", **more: object) -> Event:
    """Draw a view, and give what was clicked in it since the last time. `more` is for panel.js."""
    data = {"html": view.html, "figures": view.figures, "address": address(), **more}
    sent = _panel(key=key, data=data, width=width, on_event_change=lambda: None).get("event")
    return Event(**sent) if sent else Event()


def address() -> str:
    return "&".join(f"{name}={value}" for name, value in st.query_params.items())


def number(name: str) -> int | None:
    """A whole number from the page's address."""
    text = st.query_params.get(name)
    try:
        found = None if text is None else int(text)
    except ValueError:
        found = 2**63
    if found is not None and abs(found) >= 2**63:
        raise InputError(f"the address has {name}={text}, which should be a whole number")
    return found


def extent(unit: Unit, viewer: Viewer) -> Extent:
    """`start` and `end` are as a person typed them, and `from` and `to` as a zoom gives them."""
    if "start" in st.query_params and "end" in st.query_params:
        typed = (st.query_params[name] for name in ("start", "end"))
        start, end = sorted(typed_position(text, unit, viewer) for text in typed)
        return Extent(start, end)
    return Extent(number("from"), number("to"), st.query_params.get("span"))


def go_to(target: str) -> None:
    """Send the browser on. It is asked at each refresh, until it has left this page."""
    st.session_state["go to"] = address(), target


def destination() -> str | None:
    origin, target = st.session_state.get("go to", (None, None))
    if origin != address():
        st.session_state.pop("go to", None)
    return target if origin == address() else None


def remembered(name: str, key: Hashable, make: Callable[[], _Value]) -> _Value:
    """What `make` gave last time, for as long as `key` stays the same."""
    if name not in st.session_state or st.session_state[name][0] != key:
        st.session_state[name] = key, make()
    return st.session_state[name][1]


def attempt(action: Callable[[], object], done: str) -> bool:
    """Carry out a person's action, and tell them how it went."""
    try:
        action()
    except (InputError, StoreUnavailableError) as error:
        _notify(f"Not done: {error}.", 3 * _TOAST_SECONDS)
        return False
    _notify(done, _TOAST_SECONDS)
    return True


def toast() -> str:
    text, until = st.session_state.get("toast", ("", 0))
    return text if time.monotonic() < until else ""


def _notify(text: str, seconds: float) -> None:
    st.session_state["toast"] = text, time.monotonic() + seconds
