"""Write a first live config, from a server's listing or from a replay."""

from __future__ import annotations

import re
from collections.abc import Container, Mapping
from typing import TYPE_CHECKING

from connectors.wording import duration
from monitor.config.values import nanoseconds

if TYPE_CHECKING:
    from connectors.batch import Schema
    from connectors.opcua.browse import Listing, Variable
    from connectors.opcua.nodes import Description
    from models.roles import Role
    from monitor.config.unit import UnitSettings

_NAME_LENGTH = 190  # leaves room for a number within the longest name that a unit may have
# Energy and hours run. A volume or a mass may as well be what a tank holds.
_COUNTED = re.compile(r"[kMG]?(W|VA|var|VAr|VAR)[·. ]?h|[MG]J|h|hours?")
_DEGREES = ("°", "deg", "degree", "degrees")


def suggested_role(node: Description) -> Role | None:
    """What a node's data type and engineering unit say of it. Its values may say more."""
    if node.states:
        return "state"
    if node.counts or _COUNTED.fullmatch(node.unit):
        return "counter"
    return "angle" if node.unit.lower() in _DEGREES else None


def starter_config(listing: Listing, server: Mapping[str, str | bool]) -> str:
    """TOML with a unit for each folder. `server` holds the keys that reach the server."""
    folders: dict[tuple[str, ...], dict[str, Variable]] = {}
    for variable in listing.variables:
        tags = folders.setdefault(variable.folder, {})
        tags[_unique(variable.name, tags)] = variable
    lines = [
        "# The tags of a unit are analysed together: keep those of one machine or loop,",
        "# with its load and its set points. Check the roles, which come from types and units.",
        'store = "plant.db"',
    ]
    names: set[str] = set()
    for folder, tags in folders.items():
        name = _unique(".".join(folder)[-_NAME_LENGTH:] or "unit", names)
        names.add(name)
        lines += ["", "[[units]]", f"name = {_quoted(name)}"]
        lines += [f'period = "{duration(listing.period)}"', "baseline_rows = 500"]
        roles = {tag: suggested_role(one.description) for tag, one in tags.items()}
        if any(roles.values()):
            lines += ["", "[units.roles]"]
            lines += [f'{_quoted(tag)} = "{role}"' for tag, role in roles.items() if role]
        lines += ["", "[units.opcua]"]
        for key, value in server.items():
            lines.append(f"{key} = {_written(value)}")
        lines += ["", "[units.opcua.tags]"]
        lines += [f"{_quoted(tag)} = {_quoted(one.node)}" for tag, one in tags.items()]
    return "\n".join(lines) + "\n"


def tuned_config(settings: UnitSettings, schema: Schema, period: int | None, baseline: str) -> str:
    """TOML for one unit with a replay's settings. What only the plant knows is left empty."""
    given = settings.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    period = nanoseconds(settings.period) if settings.period else period
    keys = {
        "name": settings.name,
        "period": duration(period) if period else "",
        "baseline": baseline,
    }
    keys |= {key: one for key, one in given.items() if key not in keys and one not in ([], {})}
    lacking = "the server's address and each tag's node" + (", and the period" * (not period))
    lines = [
        f"# Fill in {lacking}.",
        "# `plantwatch browse URL` lists them. Then: plantwatch run plant.toml --check --connect",
        'store = "plant.db"',
        *([f"timezone = {_quoted(schema.timezone)}"] if schema.timezone else []),
        *("", "[[units]]", *(f"{key} = {_written(one)}" for key, one in keys.items())),
        *("", "[units.opcua]", 'url = ""'),
        *("", "[units.opcua.tags]", *(f'{_quoted(name)} = ""' for name in schema.names)),
    ]
    return "\n".join(lines) + "\n"


def _written(value: object) -> str:
    if isinstance(value, dict):
        pairs = (f"{_quoted(key)} = {_written(one)}" for key, one in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    return _quoted(value) if isinstance(value, str) else str(value).lower()


def _unique(name: str, taken: Container[str]) -> str:
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name} {number}"
    return candidate


def _quoted(text: str) -> str:
    text = re.sub(r'["\\]', r"\\\g<0>", text)
    return '"' + "".join(one if one.isprintable() else f"\\U{ord(one):08X}" for one in text) + '"'
