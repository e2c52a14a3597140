"""The `plantwatch` command."""

from __future__ import annotations

import atexit
import gc
import sys
from typing import Annotated

import typer

from connectors.errors import InputError
from monitor.cli.commands import (
    alarms,
    browse,
    convert,
    dashboard,
    demo,
    evaluate,
    inspect,
    notify,
    replay,
    run,
    simulate,
    status,
    users,
)
from monitor.cli.terminal import say
from monitor.cli.threads import one_thread_each

app = typer.Typer(
    help="Tells plant engineers when a process changed, where, and how.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they print local variables, which may hold secrets
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"plantwatch {version('plantwatch')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


# In the order of the help: a first look, then files, then live monitoring.
for _command in (
    demo, replay, inspect, convert, evaluate, run, status, browse, simulate, dashboard, notify,
    alarms, users,
):  # fmt: skip
    _command.register(app)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input ends with status 2 and one message."""
    if arguments is None:  # the process is ours
        # The libraries' million objects live to the end; collecting them costs a second a run.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    try:
        with one_thread_each():
            app(arguments, prog_name="plantwatch")
    except InputError as error:
        say(f"plantwatch: {error}", error=True)
        sys.exit(2)
