"""Save and restore stateful parts as versioned JSON and arrays.

A stateful part is a dataclass that inherits `Saved`. Its fields hold numbers, text, arrays, other
`Saved` parts, and lists, tuples and text-keyed dicts of those. Restoring builds only classes that
inherit `Saved`, so saved bytes can't run code.

A part's key and its field names are the stored format, so a class can be renamed or moved. A new
field needs a default. Any other change needs a higher `VERSION` and an `upgrade` that converts the
older fields.
"""

from __future__ import annotations

import dataclasses
import io
import json
import zipfile
from types import SimpleNamespace
from typing import Any, ClassVar, TypeVar

import numpy as np


class StateError(ValueError):
    """Saved state is damaged, or comes from a newer version."""


class Saved:
    """Base of every dataclass that is part of a checkpoint: `class Ring(Saved, key="Ring")`.

    Without a `key`, a class is stored under its name.
    """

    KEY: ClassVar[str]
    VERSION: ClassVar[int] = 1

    def __init_subclass__(cls, key: str | None = None) -> None:
        cls.KEY = key or cls.__name__
        known = _CLASSES.setdefault(cls.KEY, cls)
        if known.__module__ != cls.__module__:
            raise TypeError(f"{known.__module__} already has a saved class {cls.KEY}")

    @classmethod
    def upgrade(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        """Convert the fields that an older `version` saved."""
        return fields


_CLASSES: dict[str, type[Saved]] = {}
_RETIRED: set[str] = set()
_Part = TypeVar("_Part", bound=Saved)


def retire(*keys: str) -> None:
    """Parts under these keys have no class any more. They are read as plain namespaces."""
    _RETIRED.update(keys)


def save(part: Saved) -> bytes:
    """Write a part and all that it holds as an npz archive."""
    arrays: dict[str, Any] = {}
    tree = json.dumps(_encode(part, arrays)).encode()
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, tree=np.frombuffer(tree, np.uint8), **arrays)
    return buffer.getvalue()


def restore(kind: type[_Part], data: bytes) -> _Part:
    """Rebuild what `save` wrote."""
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            part = _decode(json.loads(arrays["tree"].tobytes()), arrays)
    except StateError:
        raise
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise StateError(f"the saved state is damaged ({error})") from error
    if not isinstance(part, kind):
        raise StateError(f"the saved state holds a {type(part).__name__}, not a {kind.__name__}")
    return part


def _encode(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        name = f"a{len(arrays)}"
        arrays[name] = value
        return {"array": name}
    if isinstance(value, list):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, tuple):
        return {"tuple": [_encode(item, arrays) for item in value]}
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return {"dict": {key: _encode(item, arrays) for key, item in value.items()}}
    if isinstance(value, Saved) and dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        fields = {name: _encode(getattr(value, name), arrays) for name in names}
        return {"class": value.KEY, "version": value.VERSION, "fields": fields}
    raise TypeError(f"a {type(value).__name__} is not plain data")


def _decode(node: Any, arrays: Any) -> Any:
    match node:
        case list():
            return [_decode(item, arrays) for item in node]
        case {"array": name}:
            return arrays[name]
        case {"tuple": items}:
            return tuple(_decode(item, arrays) for item in items)
        case {"dict": items}:
            return {key: _decode(item, arrays) for key, item in items.items()}
        case {"class": name, "version": version, "fields": items}:
            return _build(name, version, _decode({"dict": items}, arrays))
    return node


def _build(name: str, version: int, fields: dict[str, Any]) -> Any:
    if name in _RETIRED:
        return SimpleNamespace(**fields)
    kind: Any = _CLASSES.get(name)
    if kind is None or version > kind.VERSION:
        raise StateError(f"the saved state comes from a newer version ({name} {version})")
    if version < kind.VERSION:
        fields = kind.upgrade(fields, version)
    # Not through __init__, whose __post_init__ would start the part afresh.
    part = object.__new__(kind)
    for field in dataclasses.fields(kind):
        if field.name in fields:
            value = fields[field.name]
        elif field.default_factory is not dataclasses.MISSING:
            value = field.default_factory()
        elif field.default is not dataclasses.MISSING:
            value = field.default
        else:
            raise StateError(f"the saved state is damaged ({name} lacks {field.name})")
        object.__setattr__(part, field.name, value)
    return part
