"""`plantwatch run`."""

from __future__ import annotations

import contextlib
import logging
import signal
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from connectors.errors import InputError
from monitor.cli.terminal import say

_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # each system has some of them


def register(app: typer.Typer) -> None:
    app.command()(run)


def run(
    config: Annotated[Path, typer.Argument(metavar="CONFIG.toml", help="The units to watch.")],
    check: Annotated[
        bool, typer.Option("--check", help="Check the config and its secrets, and start nothing.")
    ] = False,
    connect: Annotated[
        bool,
        typer.Option(
            "--connect", help="With --check: read every tag once, and say what would be relearned."
        ),
    ] = False,
) -> None:
    """Watch units live over OPC UA, until stopped with Ctrl+C or SIGTERM."""
    if connect and not check:
        raise InputError("--connect is part of a check; give --check too")
    if check:
        from monitor.cli.check import check_config

        raise typer.Exit(0 if check_config(config, connect) else 1)
    with _stop_requests() as requests, _logging():
        from monitor.config.plant import load_plant
        from monitor.service import Service
        from monitor.service.systemd import Watchdog
        from monitor.store import StoreUnavailableError

        service, watchdog = Service(load_plant(config)), Watchdog()
        service.start(wait=False)
        try:
            while not (service.wait(0.1) or requests):
                watchdog.beat(service.report, begun=service.collector is not None)
            watchdog.stopping()
            service.stop(wait=False)
            while not service.wait(0.1):
                pass
        except StoreUnavailableError as error:
            say(f"plantwatch: {error}", error=True)
            raise typer.Exit(1) from None


@contextlib.contextmanager
def _stop_requests() -> Iterator[list[int]]:
    """The signals received. A second Ctrl+C ends the process at once, which the store survives."""
    received: list[int] = []

    def note(number: int, _: object) -> None:
        received.append(number)  # taking a lock here could deadlock the thread that holds it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
    # nohup has SIGHUP ignored, and means it.
    wanted = [
        one for one in numbers if one.name != "SIGHUP" or signal.getsignal(one) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, note) for number in wanted}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextlib.contextmanager
def _logging() -> Iterator[None]:
    logger, handler = logging.getLogger("plantwatch"), logging.StreamHandler(sys.stderr)
    form = "%(asctime)s %(levelname)-7s %(message)s"
    handler.setFormatter(logging.Formatter(form, "%Y-%m-%dT%H:%M:%S%z"))
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
