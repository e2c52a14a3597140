"""Decode a server's structures by their DataTypeDefinition, as Part 6 lays them out.

asyncua can do that too, but it keeps the types of all servers in one table by node id, where one
PLC's structure would be read with the fields of another's.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.ua_binary import Primitives, from_binary, unpack_uatype

from connectors.opcua.references import local, references
from connectors.opcua.session import Session

_KINDS = ua.StructureType
_DEEPEST_SUBTYPE = 20
_STANDARD = {getattr(one, "data_type", None): one for one in ua.typeid_by_extension_objects}


@dataclass(frozen=True, eq=False)
class Field:
    """`rank` is the number of an array's dimensions, and less than 1 for a single value."""

    name: str
    data_type: ua.NodeId
    layout: Layout
    rank: int
    is_optional: bool


@dataclass(frozen=True, eq=False)
class Structure:
    fields: list[Field]
    is_union: bool


Layout = Structure | ua.VariantType | type | None
"""How a data type is encoded. A class is one of asyncua's, and None means that no one knows."""


class Layouts:
    """Asks a server for the layouts of its data types, once for each."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._known: dict[ua.NodeId, Layout] = {}

    async def of_variables(self, nodes: list[ua.NodeId]) -> list[Layout]:
        types = await self._session.values(nodes, AttributeIds.DataType)
        return [await self._of_type(one) if isinstance(one, ua.NodeId) else None for one in types]

    async def _of_type(self, node: ua.NodeId, depth: int = 0) -> Layout:
        if standard := _standard(node):
            return standard
        if node in self._known or depth > _DEEPEST_SUBTYPE:
            return self._known.get(node)
        (definition,) = await self._session.values([node], AttributeIds.DataTypeDefinition)
        if isinstance(definition, ua.StructureDefinition):
            return await self._structure(node, definition)
        (parents,) = await references(self._session, [node], ObjectIds.HasSubtype, inverse=True)
        layout = None
        if parents.found:
            layout = await self._of_type(local(parents.found[0].NodeId), depth + 1)
        # A simple type is encoded as its parent is. A structure is not, since it adds fields.
        is_simple = isinstance(layout, ua.VariantType) and layout != ua.VariantType.ExtensionObject
        self._known[node] = layout if is_simple else None
        return self._known[node]

    async def _structure(self, node: ua.NodeId, definition: ua.StructureDefinition) -> Structure:
        kind = definition.StructureType
        # Known before its fields are, since one of them may be of this very type.
        structure = Structure([], kind in (_KINDS.Union, _KINDS.UnionWithSubtypedValues))
        self._known[node] = structure
        for one in definition.Fields or ():
            layout = await self._of_type(one.DataType)
            # In these two kinds the flag means that the field names its own type.
            if one.IsOptional and kind >= _KINDS.StructureWithSubtypedValues:
                is_simple = isinstance(layout, ua.VariantType) and layout.name != "ExtensionObject"
                layout = ua.VariantType.Variant if is_simple else ua.VariantType.ExtensionObject
            is_optional = one.IsOptional and kind == _KINDS.StructureWithOptionalFields
            structure.fields.append(
                Field(one.Name or "", one.DataType, layout, one.ValueRank, is_optional)
            )
        return structure


def _standard(node: ua.NodeId) -> Layout:
    number = node.Identifier
    if node.NamespaceIndex or not isinstance(number, int) or not number:
        return None
    if number <= ObjectIds.DiagnosticInfo:
        return ua.VariantType(number)
    if number <= ObjectIds.Enumeration:
        return ua.VariantType.Int32 if number == ObjectIds.Enumeration else ua.VariantType.Variant
    return _STANDARD.get(node)


def decoded(value: Any, layout: Layout) -> Any:
    """The value with its structures as dictionaries. One that doesn't fit is left as it is."""
    if isinstance(value, list):
        is_plain = bool(value) and isinstance(value[0], float | int)
        return value if is_plain else [decoded(element, layout) for element in value]
    if isinstance(value, ua.Variant):
        return decoded(value.Value, None)
    if type(value) in ua.typeid_by_extension_objects:
        names = (one.name for one in dataclasses.fields(value))
        return {name: decoded(getattr(value, name), None) for name in names}
    if not (isinstance(value, ua.ExtensionObject) and isinstance(layout, Structure)):
        return value
    data = Buffer(value.Body or b"")
    try:
        fields = _read(data, layout)
    except Exception:  # asyncua raises many kinds at bytes that are not what it was told
        return value
    return value if len(data) else fields


def _read(data: Buffer, layout: Layout) -> Any:
    if layout is None:
        raise ValueError("the server has no definition of a field's type")
    if isinstance(layout, ua.VariantType):
        return decoded(unpack_uatype(layout, data), None)
    if isinstance(layout, type):
        return decoded(from_binary(layout, data), None)
    present = layout.fields
    if layout.is_union:
        chosen = Primitives.UInt32.unpack(data)
        present = [present[chosen - 1]] if chosen else []
    elif optional := [one for one in present if one.is_optional]:
        mask = Primitives.UInt32.unpack(data)
        absent = [one for bit, one in enumerate(optional) if not mask >> bit & 1]
        present = [one for one in present if one not in absent]
    return {one.name: _read_field(data, one) for one in present}


def _read_field(data: Buffer, field: Field) -> Any:
    if field.rank < 1:
        return _read(data, field.layout)
    count = Primitives.Int32.unpack(data) if field.rank > 1 else 1
    lengths = [max(Primitives.Int32.unpack(data), 0) for _ in range(count)]
    if not lengths or not all(lengths):
        return []
    if math.prod(lengths) > len(data):
        raise ValueError("an array is longer than its structure")
    elements = [_read(data, field.layout) for _ in range(math.prod(lengths))]
    for length in reversed(lengths[1:]):
        elements = [elements[at : at + length] for at in range(0, len(elements), length)]
    return elements
