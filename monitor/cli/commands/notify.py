"""`plantwatch test-notify`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from connectors.errors import InputError
from monitor.cli.flags import flag
from monitor.cli.terminal import say


def register(app: typer.Typer) -> None:
    app.command("test-notify")(send_test)


def send_test(
    config: Annotated[Path, typer.Argument(metavar="CONFIG.toml", help="Has the destinations.")],
    name: Annotated[str | None, flag("NAME", "Only the destination of this name.")] = None,
) -> None:
    """Send a test message to each [[notify]] and [[mirror]] of a config."""
    from monitor.config.plant import load_plant
    from monitor.service.outlets import destinations, try_out

    plant = load_plant(config)
    names = [one.name for one in (*plant.notify, *plant.mirror)]
    if not names:
        raise InputError(f"{config} has no destination; add [[notify]] or [[mirror]]")
    if name not in (None, *names):
        raise InputError(f"{config} has no destination {name!r}; choose from {', '.join(names)}")
    failed = False
    for one in destinations(plant, name):
        problem = try_out(one)
        say(f"{one.name}: not sent: {problem}" if problem else f"{one.name}: sent")
        failed |= bool(problem)
    raise typer.Exit(int(failed))
