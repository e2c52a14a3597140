"""Write a first live config from a server's listing."""

from __future__ import annotations

import re
from collections.abc import Container, Mapping
from typing import TYPE_CHECKING

from connectors.wording import duration

if TYPE_CHECKING:
    from connectors.opcua.browse import Listing, Variable
    from connectors.opcua.nodes import Description
    from models.roles import Role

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
            text = str(value).lower() if isinstance(value, bool) else _quoted(value)
            lines.append(f"{key} = {text}")
        lines += ["", "[units.opcua.tags]"]
        lines += [f"{_quoted(tag)} = {_quoted(one.node)}" for tag, one in tags.items()]
    return "\n".join(lines) + "\n"


def _unique(name: str, taken: Container[str]) -> str:
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name} {number}"
    return candidate


def _quoted(text: str) -> str:
    text = re.sub(r'["\\]', r"\\\g<0>", text)
    return '"' + "".join(one if one.isprintable() else f"\\U{ord(one):08X}" for one in text) + '"'
