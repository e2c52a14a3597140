"""Find a tag's node, and what the server says about it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.status_codes import StatusCodes

from connectors.opcua.references import local, references
from connectors.opcua.session import Session, printable
from connectors.opcua.source import parse_node

_IDS = ObjectIds
_PROPERTIES = {"EngineeringUnits", "EnumStrings", "EnumValues", "TrueState", "FalseState"}
_REFUSAL = "refusal"

UNANSWERED = ua.DataValue(StatusCode=ua.StatusCode(ua.UInt32(StatusCodes.BadTimeout)))
"""Stands for the report of a tag that the server gave no answer for."""


class Absent(str):
    """Stands for a value that is not there, and says why."""


class Namespaces:
    """Turns node ids as written into the server's present ones.

    An index that has worked is tied to its URI from then on. After a restart the same index may
    belong to another device, with nodes of the same names.
    """

    def __init__(self) -> None:
        self.uris: list[str] = []
        self._tied: dict[int, str] = {}

    def copy(self) -> Namespaces:
        other = Namespaces()
        other._tied = self._tied.copy()
        return other

    async def refresh(self, session: Session) -> None:
        (uris,) = await session.values([ua.NodeId(ua.Int32(_IDS.Server_NamespaceArray))])
        self.uris = list(uris or ())

    def resolve(self, text: str) -> ua.NodeId | str:
        """The node, or a sentence on why there is none."""
        namespace, identifier = parse_node(text)
        if isinstance(namespace, int):
            namespace = self._tied.get(namespace, namespace)
        if isinstance(namespace, str):
            if namespace not in self.uris:
                return printable(f"the server has no namespace {namespace}; check the node id")
            namespace = self.uris.index(namespace)
        return ua.NodeId(identifier, namespace)  # type: ignore[arg-type]

    def tie(self, text: str) -> None:
        index, _ = parse_node(text)
        if isinstance(index, int) and 0 < index < len(self.uris):
            self._tied.setdefault(index, self.uris[index])

    @property
    def note(self) -> str:
        return " ".join(
            printable(
                f"Namespace {index} has become {self.uris.index(uri)} and is followed until "
                f"plantwatch restarts; write nsu={uri} in place of ns={index}."
            )
            for index, uri in self._tied.items()
            if uri in self.uris and self.uris.index(uri) != index
        )


@dataclass(frozen=True)
class Description:
    """A node's engineering unit and states. `codes` gives the place of each value's state.

    `refusal` is the Bad status with which the server kept them back, if it did.
    """

    unit: str = ""
    states: tuple[str, ...] = ()
    codes: dict[float, float] = field(default_factory=dict)
    refusal: str = ""
    counts: bool = False  # its data type is Counter


async def describe(
    session: Session, nodes: Sequence[ua.NodeId], field_types: Sequence[ua.NodeId | None] = ()
) -> list[Description]:
    """Where a node has an entry in `field_types`, describe a field of that type in it."""
    distinct = list(dict.fromkeys(nodes))
    own_type = dict(
        zip(distinct, await session.values(distinct, AttributeIds.DataType), strict=True)
    )
    fields = field_types or [None] * len(nodes)
    types: list[Any] = [kind or own_type[node] for node, kind in zip(nodes, fields, strict=True)]
    # An enumeration's states are properties of its data type. The types up to Number are plain.
    own_types = list(
        {kind for kind in types if kind and (kind.NamespaceIndex or kind.Identifier > _IDS.Number)}
    )
    asked = [*distinct, *own_types]
    found = dict(zip(asked, await _properties(session, asked), strict=True))
    return [
        _description(found.get(kind, {}) | ({} if field else found[node]), kind)
        for node, field, kind in zip(nodes, fields, types, strict=True)
    ]


async def _properties(session: Session, nodes: list[ua.NodeId]) -> list[dict[str, Any]]:
    lists = await references(session, nodes, _IDS.HasProperty)
    found: list[dict[str, Any]] = [{_REFUSAL: one.refusal} if one.refusal else {} for one in lists]
    wanted = [
        (index, child.BrowseName.Name, local(child.NodeId))
        for index, children in enumerate(lists)
        for child in children.found
        if child.BrowseName.Name in _PROPERTIES
    ]
    values = await session.values([node for *_, node in wanted])
    for (index, name, _), value in zip(wanted, values, strict=True):
        found[index][str(name)] = value
    return found


def _description(properties: dict[str, Any], kind: ua.NodeId | None) -> Description:
    unit = properties.get("EngineeringUnits")
    strings, values = properties.get("EnumStrings"), properties.get("EnumValues")
    named: dict[int, str] = {}
    if kind == ua.NodeId(ua.Int32(_IDS.Boolean)):
        named[0] = _text(properties.get("FalseState")) or "False"
        named[1] = _text(properties.get("TrueState")) or "True"
    elif isinstance(values, list):
        named = {one.Value: _text(one) for one in values if isinstance(one, ua.EnumValueType)}
    elif isinstance(strings, list):
        named = dict(enumerate(map(_text, strings)))
    order = sorted(named)
    return Description(
        _text(unit),
        tuple(named[code] or str(code) for code in order),
        {code: float(place) for place, code in enumerate(order)},
        properties.get(_REFUSAL, ""),
        kind == ua.NodeId(ua.Int32(_IDS.Counter)),
    )


def _text(value: Any) -> str:
    value = getattr(value, "DisplayName", value)
    value = getattr(value, "Text", value)
    return printable(value).strip() if isinstance(value, str) else ""


def number(report: ua.DataValue, codes: dict[float, float]) -> float:
    """A report's value, or NaN unless it is Good and a finite number or a known state."""
    status, variant = report.StatusCode, report.Value
    if variant is None or (status is not None and status.value >> 30):
        return math.nan
    value = variant.Value
    if not isinstance(value, (float, int)) or not math.isfinite(value):
        return math.nan
    return codes.get(value, math.nan) if codes else float(value)


def is_good(report: ua.DataValue) -> bool:
    return report.StatusCode is None or report.StatusCode.is_good()


def why_missing(report: ua.DataValue) -> str:
    """What is wrong with a report for which `number` gives NaN."""
    if report is UNANSWERED:
        return "the server does not answer for it; check the server's link to the device"
    if report.StatusCode is not None and not report.StatusCode.is_good():
        return explain_status(report.StatusCode)
    value = report.Value.Value if report.Value else None
    if value is None:
        return "the server has no value for it yet"
    if isinstance(value, Absent):
        return str(value)
    if isinstance(value, list):
        return "its value is an array; name an element, as in member=[0];ns=2;s=Zones"
    if (
        isinstance(value, dict | ua.ExtensionObject)
        or type(value) in ua.typeid_by_extension_objects
    ):
        return "its value is a structure; name a field, as in member=Speed;ns=2;s=Drive"
    if not isinstance(value, float | int):
        kind = type(value).__name__
        return (
            f"its value is of type {kind}; choose a node with a number, a boolean or an enumeration"
        )
    if math.isfinite(value):
        return "its value is none of the states that the server lists"
    return "its value is not a finite number; check the instrument"


def is_unknown(status: ua.StatusCode | None) -> bool:
    unknown = (StatusCodes.BadNodeIdUnknown, StatusCodes.BadNodeIdInvalid)
    return status is not None and status.value & 0xFFFF0000 in unknown


def explain_status(status: ua.StatusCode) -> str:
    name = ua.StatusCode(ua.UInt32(status.value & 0xFFFF0000)).name
    if is_unknown(status):
        cure = "check the node id with `plantwatch browse`"
    elif name == "BadAttributeIdInvalid":
        cure = "the node is no variable; choose one with `plantwatch browse`"
    elif name in ("BadNotReadable", "BadUserAccessDenied"):
        cure = "let the user read it"
    elif name in ("BadTooManyMonitoredItems", "BadTooManySubscriptions"):
        cure = "raise the server's limit, or set poll = true"
    else:
        cure = "check the instrument and the server's link to it"
    return f"the server reports {name}; {cure}"
