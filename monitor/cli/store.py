"""Open the store that a command was given."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

import typer

from monitor.cli.terminal import say

if TYPE_CHECKING:
    from monitor.config.address import Address
    from monitor.store import Store


@contextlib.contextmanager
def opened_store(
    location: str | Address, create: bool | Literal["later"] = False, timeout: float = 30.0
) -> Iterator[Store]:
    """A command's store. If it is locked, full or out of reach, say so and end with status 1."""
    from monitor.store import Store, StoreUnavailableError

    try:
        with Store(location, create=create, timeout=timeout) as store:
            yield store
    except StoreUnavailableError as error:
        say(f"plantwatch: {error}; try again when it is free, reachable and has room", error=True)
        raise typer.Exit(1) from None
