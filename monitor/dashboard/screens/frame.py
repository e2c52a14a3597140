"""What surrounds every page: sign-in, the bar, the refresh, and the choice of page."""

from __future__ import annotations

import getpass
import logging
import time

import streamlit as st

from connectors.errors import InputError
from monitor.dashboard.access.sessions import COOKIE
from monitor.dashboard.clock import known_zone
from monitor.dashboard.installation import Installation, installed
from monitor.dashboard.screens.alarm import alarm_page
from monitor.dashboard.screens.alarm_list import alarm_list_page
from monitor.dashboard.screens.baseline import baseline_page
from monitor.dashboard.screens.faults import fault_bar
from monitor.dashboard.screens.replay import replay_page
from monitor.dashboard.screens.unit import unit_page
from monitor.dashboard.screens.visit import (
    Visit,
    address,
    destination,
    number,
    remembered,
    show,
    toast,
)
from monitor.dashboard.screens.watched import watched_page
from monitor.dashboard.views.condition import Fleet
from monitor.dashboard.views.header import header
from monitor.dashboard.views.overview import overview
from monitor.dashboard.views.render import View, Viewer, asset
from monitor.store import StoreUnavailableError

REFRESH_SECONDS = 2

_KINDS = ("overview", "unit", "alarm", "alarms", "replay", "watched", "baseline")
_UNIT_PAGES = {"unit": unit_page, "watched": watched_page, "baseline": baseline_page}
_log = logging.getLogger(__name__)
_STYLE = f"<style>{asset('style.css', 'streamlit.css')}</style>"
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><rect width="24" height="24" '
    'rx="4" fill="#29323c"/><path d="M3 16h4l2-3 2 3h2l2-9h6" fill="none" stroke="#fff" '
    'stroke-width="2"/></svg>'
)


def show_dashboard() -> None:
    st.set_page_config(page_title="plantwatch", page_icon=_ICON, layout="wide")
    st.html(_STYLE)
    _refreshed()


# The bar and the page refresh as one, so a ticking clock shows that all of it is current.
@st.fragment(run_every=REFRESH_SECONDS)
def _refreshed() -> None:
    installation, user = installed(), None
    if installation.sessions:
        user = installation.sessions.user(st.context.cookies.get(COOKIE))
        if user is None:
            show(View("You are signed out."), "signed-out", reload=True)
            return
    store, timezone = installation.store, known_zone(st.context.timezone)
    viewer, fleet, trouble = Viewer(time.time_ns(), timezone), Fleet(()), ""
    bar, kind, section = st.container(key="header"), _kind(), ""
    try:
        fleet = Fleet.read(store)
        viewer = Viewer(store.now(), fleet.timezone or timezone)
        # Each kind of page has its own place, which the bar uncovers once the page is whole.
        with st.container(gap=None):
            places = {name: st.container(key=f"page-{name}", gap=12) for name in _KINDS}
        with places[kind]:
            section = _page(Visit(store, viewer, fleet, user or _local_user(installation)), kind)
    except (StoreUnavailableError, InputError) as error:
        trouble = f"{error}. This page tries again by itself."
    with bar:
        view = header(viewer, fleet, section, user, toast(), trouble)
        show(view, "bar", beat=time.monotonic(), page=kind, goTo=destination())


def _kind() -> str:
    if "alarm" in st.query_params:
        return "alarm"
    page = st.query_params.get("page")
    if page in ("alarms", "replay"):
        return page
    if "unit" not in st.query_params:
        return "overview"
    return page if page in _UNIT_PAGES else "unit"


def _page(visit: Visit, kind: str) -> str:
    """Draw the page, and give the part of the bar that it belongs to."""
    try:
        if (alarm_id := number("alarm")) is not None:
            alarm = visit.store.alarms.get(alarm_id)
            alarm_page(visit, alarm)
            return "replay" if alarm.replay else "alarms"
        unit_id = number("unit")
        unit = None if unit_id is None else visit.store.units.get(unit_id)
        if kind == "replay":
            replay_page(visit)
        elif kind == "alarms":
            alarm_list_page(visit, unit)
        elif unit:
            _UNIT_PAGES[kind](visit, unit)
        else:
            _overview(visit)
        return "replay" if unit and unit.replay else "overview" if kind in _UNIT_PAGES else kind
    except InputError as error:
        visit.problem(f"This page can't be shown: {error}.", "missing")
    except StoreUnavailableError:
        raise
    except Exception as bug:  # the bar, with its alarms, must outlive a fault in one page
        # Logged once, and not at each refresh.
        remembered("bug", (address(), repr(bug)), lambda: _log.exception("A page failed"))
        visit.problem("This page failed. The dashboard's log has the details.", "missing")
    return ""


def _overview(visit: Visit) -> None:
    if simulator := installed().simulator:
        fault_bar(simulator)
    show(overview(visit.store, visit.viewer, visit.fleet), "overview")


def _local_user(installation: Installation) -> str:
    if installation.simulator:
        return "visitor"
    try:
        return getpass.getuser()
    except (OSError, KeyError, ImportError):
        return "local user"
