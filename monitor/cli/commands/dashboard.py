"""`plantwatch dashboard`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.flags import StoreFlag
from monitor.cli.store import opened_store
from monitor.cli.terminal import say
from monitor.config.options import DEFAULT_STORE


def register(app: typer.Typer) -> None:
    app.command()(dashboard)


def dashboard(
    store: StoreFlag = DEFAULT_STORE,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8501,
    address: Annotated[
        str, typer.Option(metavar="HOST", help="Where to listen. All but loopback need --users.")
    ] = "127.0.0.1",
    users: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", envvar="PLANTWATCH_USERS", help="Require sign-in; see plantwatch users."
        ),
    ] = None,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this PEM certificate.")
    ] = None,
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="The certificate's key.")] = None,
) -> None:
    """Show units, alarms and replays in a web browser."""
    from monitor.dashboard import server
    from monitor.dashboard.access.gate import is_loopback
    from monitor.dashboard.installation import Installation

    def ready(url: str) -> None:
        say(f"The dashboard of {opened.name} is at {url}")
        say("Stop it with Ctrl+C.")
        sys.stdout.flush()

    sessions = server.sessions_for(address, users)
    listener = server.Listener(address, port, certificate, key)
    server.check_listener(listener)
    if not certificate and not is_loopback(address):
        say("Without --certificate, passwords cross the network unencrypted.", error=True)
    with opened_store(store, create=True, timeout=server.STORE_SECONDS) as opened:
        server.serve(Installation(opened, sessions), listener, ready)
