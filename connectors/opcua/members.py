"""Take an element of an array, or a field of a structure, out of a node's value."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from asyncua import ua

from connectors.opcua.nodes import Absent
from connectors.opcua.session import printable
from connectors.opcua.source import Member
from connectors.opcua.structures import Layout, Structure, decoded

UNDECODED = Absent(
    "its structure doesn't fit the definition that the server gives, or there is none; "
    "watch the field's own node if it has one"
)


def picked(report: ua.DataValue, layout: Layout, members: Sequence[Member]) -> list[ua.DataValue]:
    """A report for each member, with the status and times of the whole."""
    if report.Value is None or report.Value.Value is None:
        return [report] * len(members)
    whole = decoded(report.Value.Value, layout)
    values = (ua.Variant(_part(whole, member), ua.VariantType.Variant) for member in members)
    return [replace(report, Value=value) for value in values]


def _part(value: Any, member: Member) -> Any:
    for step in member:
        if isinstance(value, ua.ExtensionObject):
            return UNDECODED
        if isinstance(step, int):
            if not isinstance(value, list | bytes):
                return Absent(f"its value is no array, so has no element {step}; check the member")
            if step >= len(value):
                return Absent(f"its array has no element {step}; they are counted from 0")
        elif not isinstance(value, dict) or step not in value:
            return Absent(printable(f"its value has no field {step!r}; check the member"))
        value = value[step]
    return Absent("its value is empty") if value is None else value


def numbers_in(value: Any) -> Iterator[Member]:
    """The members of a decoded value that can be watched. A number is its own, empty, member."""
    if isinstance(value, float | int):
        yield ()
    elif isinstance(value, list | dict):
        for step, part in value.items() if isinstance(value, dict) else enumerate(value):
            if step != "":
                yield from ((step, *rest) for rest in numbers_in(part))


def field_type(layout: Layout, member: Member) -> ua.NodeId | None:
    """The data type of the last field that a member names, if there is one."""
    data_type = None
    for name in (step for step in member if isinstance(step, str)):
        fields = layout.fields if isinstance(layout, Structure) else []
        if (field := next((one for one in fields if one.name == name), None)) is None:
            return None
        data_type, layout = field.data_type, field.layout
    return data_type
