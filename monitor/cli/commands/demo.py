"""`plantwatch demo`."""

from __future__ import annotations

import logging
import os
import sys
import threading
import time
from typing import Annotated

import typer

from connectors.errors import InputError
from monitor.cli.terminal import say

_CALM_SECONDS = 10  # to see the plant at rest first
_BRIEF_CALM_SECONDS = 3  # after a start that had to compile, so that the alarm is within a minute
_SLOW_START_SECONDS = 25


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, help="The dashboard's. Default: 8501, or a free one."),
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the dashboard in a web browser.")] = True,
) -> None:
    """Watch a simulated plant in the dashboard, and inject faults. Nothing is kept."""
    began = time.monotonic()
    say("Starting a simulated plant, and reading its last hour over OPC UA...")
    say("The first start takes longer, to compile the detectors.")
    sys.stdout.flush()
    logging.getLogger("plantwatch").setLevel(logging.ERROR)  # alarms are for the dashboard
    from monitor.dashboard import server
    from monitor.dashboard.installation import Installation
    from monitor.demo.running import running_plant

    def ready(url: str) -> None:
        slow = time.monotonic() - began > _SLOW_START_SECONDS
        calm = _BRIEF_CALM_SECONDS if slow else _CALM_SECONDS
        site.clog_strainer(calm)
        say(f"The dashboard is at {url}")
        say(f"A strainer will clog in {calm} seconds. Ctrl+C ends the demo.")
        sys.stdout.flush()
        if browser:
            _open_browser(url)

    listener = server.Listener() if port is None else server.Listener(port=port)
    if port is not None:  # refused now, and not after the slow start
        server.check_listener(listener)
    with server.until_stopped(), running_plant(server.STORE_SECONDS) as (store, site):
        try:
            server.check_listener(listener)
        except InputError:
            listener = server.Listener(port=0)
        server.serve(Installation(store, simulator=site), listener, ready)
    say("The demo has ended.")


def _open_browser(url: str) -> None:
    import webbrowser

    # Without a desktop, a text browser would take over the terminal.
    desktop = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if desktop or sys.platform in ("win32", "darwin"):
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
