"""The alarm list: of the live units, or of one replay."""

from __future__ import annotations

from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any

import streamlit as st

from connectors.batch import SECOND
from connectors.wording import counted
from connectors.zones import zone
from monitor.alarms.times import to_datetime, to_nanoseconds
from monitor.dashboard.screens.visit import Visit, attempt, number, show
from monitor.dashboard.views.alarm_list import alarm_figures, alarm_table
from monitor.dashboard.views.render import KINDS
from monitor.store import AlarmFilter, Unit

_CHANGED = "Changed the normal"
_ONLY = ("notices", "changed")
_STATES: dict[str, dict[str, Any]] = {
    "Any state": {},
    "Unacknowledged": {"acknowledged": False, "shelved": False},
    "Active": {"state": "active"},
    "Standing over 24 h": {"state": "active"},
    "Shelved": {"shelved": True},
    "Acknowledged": {"acknowledged": True},
    "Cleared": {"state": "cleared"},
    _CHANGED: {"changed": True},
}
_HOURS = {
    "Last hour": 1,
    "Last 8 hours": 8,
    "Last 24 hours": 24,
    "Last 7 days": 168,
    "Last 30 days": 720,
}
_ANY_TIME, _DATES = "Any time", "Between dates"
_MINUTE = 60 * SECOND


def alarm_list_page(visit: Visit, unit: Unit | None) -> None:
    store, viewer = visit.store, visit.viewer
    replay = unit if unit and unit.replay else None
    if (series := number("series")) is not None:
        visit.title(
            "One series", f"Every occurrence of the event that began with no. {series}", replay
        )
    elif replay:
        visit.title("Alarms", replay=replay)
    with st.container(horizontal=True, gap=8):
        chosen = replace(_filter(visit, unit, replay), series_id=series)
    total = store.alarms.count(chosen)
    show(alarm_figures(store, viewer, chosen, replay, total), "alarm-figures")
    lasting = replace(chosen, since=None, until=None)  # the times move with the clock
    of, page = st.session_state.get("list page", (lasting, 0))
    table = alarm_table(store, viewer, chosen, replay, total, page if of == lasting else 0)
    done = st.session_state.get("lists done", 0)
    event = show(table, "alarm-table", stored=done)
    if event.name == "page":
        st.session_state["list page"] = lasting, int(event.value)
        st.rerun()
    if event.name == "acknowledge" and attempt(
        lambda: store.alarms.acknowledge(event.ids, visit.user, event.note),
        f"Acknowledged {counted(len(event.ids), 'alarm')}.",
    ):
        st.session_state["lists done"] = done + 1
        st.rerun()


def _filter(visit: Visit, unit: Unit | None, replay: Unit | None) -> AlarmFilter:
    # A link to a unit's notices, changes or series must not meet the filters of an earlier visit.
    only = st.query_params.get("only")
    place = unit.id if unit else "live", only if only in _ONLY else "", number("series") or ""

    def widget(name: str) -> dict[str, Any]:
        key = "-".join(map(str, ("filter", name, *filter(None, place))))
        return {"key": key, "label_visibility": "collapsed", "persist_state": "session"}

    units: list[str] = []
    if not replay:
        names = sorted((each.unit.name for each in visit.fleet.conditions), key=str.casefold)
        default = [unit.name] if unit else []
        units = st.multiselect("Units", names, default, placeholder="All units", **widget("units"))
    states = [name for name in _STATES if not (replay and name.startswith("Standing"))]
    state = st.selectbox(
        "State", states, states.index(_CHANGED) if only == "changed" else 0, **widget("state")
    )
    severities = st.multiselect(
        "Severity", ["high", "medium", "low"], None, str.capitalize, placeholder="Any severity",
        **widget("severity"),
    )  # fmt: skip
    kinds = st.multiselect(
        "Kind", KINDS, ["notice"] if only == "notices" else None, KINDS.__getitem__,
        placeholder="Any kind", **widget("kind"),
    )  # fmt: skip
    since = until = None
    now = visit.viewer.now // _MINUTE * _MINUTE
    if not replay or replay.timed:
        periods = [_ANY_TIME, *([] if replay else _HOURS), _DATES]
        period = st.selectbox("Raised", periods, **widget("period"))
        if period in _HOURS:
            since = now - _HOURS[period] * 60 * _MINUTE
        elif period == _DATES:
            since, until = _dates(visit, replay, widget("dates"))
    if state.startswith("Standing"):
        until = min(until or now, now - 24 * 60 * _MINUTE)
    text = st.text_input("Search", placeholder="Search tags, text, notes", **widget("text"))
    return AlarmFilter(
        unit_ids=[replay.id] if replay else None,
        units=tuple(units),
        kinds=tuple(kinds),
        severities=tuple(severities),
        since=since,
        until=until,
        text=text.strip() or None,
        **_STATES[state],
    )


def _dates(visit: Visit, replay: Unit | None, widget: dict[str, Any]) -> list[int | None]:
    """Whole days on the clock that the list shows."""
    timezone = replay.schema.timezone if replay else visit.viewer.timezone
    ends = (replay.first_sample_at, replay.last_sample_at) if replay else (visit.viewer.now,) * 2
    usual: list[Any] = [moment.date() for end in ends if (moment := to_datetime(end, timezone))]
    limits = date(1700, 1, 1), date(2200, 1, 1)
    days = st.date_input("Dates", usual, *limits, format="YYYY-MM-DD", width=240, **widget)
    if not isinstance(days, tuple) or not days:
        return [None, None]
    midnight = time(tzinfo=zone(timezone) if timezone else None)
    bounds = days[0], days[-1] + timedelta(days=1)
    return [to_nanoseconds(datetime.combine(day, midnight)) for day in bounds]
