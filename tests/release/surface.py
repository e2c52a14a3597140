"""All that programs may rely on, a line each. To promise more: python -m tests.release.surface"""

import dataclasses
import inspect
from pathlib import Path
from typing import Literal, get_args, get_origin

import typer
from pydantic import BaseModel

import monitor
from monitor.alarms.export import COLUMNS
from monitor.cli.main import app
from monitor.config.plant import PlantSettings
from monitor.replays.fleet import Failure
from monitor.replays.result import ReplayedUnit

RECORD = Path(__file__).with_name("surface.txt")

_ALARM_CALLS = ("find", "count", "get", "acknowledge", "add_note", "shelve", "unshelve")
_ALARM_CALLS += ("similar", "give_verdict", "withdraw_verdict")


def commands(command=None, path=()):
    """Each command with the words that lead to it, the root first."""
    command = command or typer.main.get_command(app)
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, (*path, name))


def promised():
    return set(RECORD.read_text("utf-8").splitlines())


def offered(folder):
    """`folder` is a place for a store that is never written."""
    columns = (f"export column {index} {name}" for index, name in enumerate(COLUMNS))
    return {*_python(folder), *_command_line(), *_keys(PlantSettings, "config "), *columns}


def _python(folder):
    for name in monitor.__all__:
        yield f"python monitor.{name}"
        if isinstance(kind := getattr(monitor, name), type) and issubclass(kind, Exception):
            yield from (f"python {name} is a {base.__name__}" for base in kind.__mro__[1:-2])
    for made in (monitor.replay, monitor.ReadOptions, monitor.AlarmFilter, monitor.Store):
        yield from _signature(made.__name__, made)
    for given in (monitor.Alarm, monitor.Replay, monitor.Similar, ReplayedUnit, Failure):
        for name in {*vars(given), *(field.name for field in dataclasses.fields(given))}:
            if not name.startswith("_"):
                yield f"python {given.__name__}.{name}"
                if inspect.isfunction(method := getattr(given, name, None)):
                    yield from _signature(f"{given.__name__}.{name}", method)
    with monitor.Store(folder / "unused.db", create="later") as store:
        yield from _signature("Store.close", store.close)
        for name in _ALARM_CALLS:
            yield from _signature(f"Store.alarms.{name}", getattr(store.alarms, name))


def _signature(name, function):
    parameters = [
        one for one in inspect.signature(function).parameters.values() if one.name != "self"
    ]
    needed = []
    for position, one in enumerate(parameters):
        place = f"argument {position}" if one.kind is one.POSITIONAL_OR_KEYWORD else "keyword"
        plain = isinstance(one.default, str | int | float | tuple | None)
        stars = "**" * (one.kind is one.VAR_KEYWORD)
        yield f"python {name}() {place} {stars}{one.name}" + f"={one.default!r}" * plain
        if one.default is one.empty and not stars:
            needed.append(one.name)
    yield f"python {name}() needs only ({', '.join(needed)})"


def _command_line():
    for path, command in commands():
        name = " ".join(("command plantwatch", *path))
        needed = [one.opts[0] for one in command.params if one.required]
        yield f"{name} needs only ({', '.join(needed)})"
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        for position, one in enumerate(arguments):
            yield f"{name} argument {position}" + " repeats" * (one.nargs == -1)
        for one in command.params:
            if one not in arguments:
                value = "" if one.is_flag else " VALUE"
                yield from (f"{name} {flag}{value}" for flag in one.opts + one.secondary_opts)
                if one.envvar:
                    yield f"{name} reads {one.envvar}"


def _keys(section, prefix):
    needed = [key for key, field in section.model_fields.items() if field.is_required()]
    yield f"{prefix}* needs only ({', '.join(sorted(needed))})"
    for key, field in section.model_fields.items():
        if not field.exclude:
            yield prefix + key
            yield from _values(field.annotation, prefix + key)


def _values(annotation, key):
    if get_origin(annotation) is Literal:
        yield from (f"{key} = {choice!r}" for choice in get_args(annotation))
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield from _keys(annotation, f"{key}.")
    else:
        for inner in get_args(annotation):
            yield from _values(inner, key)


if __name__ == "__main__":
    lines = sorted(promised() | offered(RECORD.parent))
    RECORD.write_text("".join(f"{line}\n" for line in lines), "utf-8", newline="\n")
