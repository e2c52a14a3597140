"""Flags that several commands share."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

Command = Callable[..., None]

StoreFlag = Annotated[
    str, typer.Option(metavar="PATH_OR_URL", help="A SQLite file or a PostgreSQL URL.")
]


def flag(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def flag_group(name: str, build: Callable[..., Any]) -> Callable[[Command], Command]:
    """A decorator that gives a command the flags of `build`, and passes its result as `name`."""

    def decorate(command: Command) -> Command:
        flags = inspect.signature(build, eval_str=True).parameters
        own = inspect.signature(command, eval_str=True).parameters

        @functools.wraps(command)
        def with_flags(**arguments: Any) -> None:
            built = build(**{key: arguments.pop(key) for key in flags})
            command(**arguments, **{name: built})

        kept = [parameter for parameter in own.values() if parameter.name != name]
        kind = inspect.Parameter.KEYWORD_ONLY
        joined = [parameter.replace(kind=kind) for parameter in (*kept, *flags.values())]
        with_flags.__signature__ = inspect.Signature(joined)  # type: ignore[attr-defined]
        with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in joined}
        return with_flags

    return decorate
