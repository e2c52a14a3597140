"""Read a config file."""

from __future__ import annotations

import codecs
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from connectors.errors import InputError
from connectors.opcua.source import is_node
from monitor.config.unit import UnitSettings
from monitor.config.values import path_from, validated

# A replay must know these without loading the live settings, which import the store.
FILE_KEYS = frozenset(
    {"store", "retention", "timezone", "max_silence", "units", "notify", "mirror", "health"}
)
LIVE_KEYS = frozenset({"opcua", "baseline"})
_UNIT_KEYS = LIVE_KEYS | UnitSettings.model_fields.keys()


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    return parse_toml(read_bytes(path), path)


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} can't be read ({error.strerror}); check the path") from None


def parse_toml(content: bytes, path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        # Notepad and PowerShell write byte order marks.
        wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(content.decode("utf-16" if wide else "utf-8-sig"))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}: line {line} is not UTF-8; save the file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def check_layout(config: Mapping[str, Any], file: str) -> None:
    """In TOML a key belongs to the table above it, which is easy to get wrong."""
    if mistake := _layout_mistake(config):
        raise InputError(": ".join(filter(None, [file, mistake])))


def _layout_mistake(config: Mapping[str, Any]) -> str:
    for key in filter(_UNIT_KEYS.__contains__, config):
        cure = "write [units.opcua]" if key == "opcua" else "move it below [[units]]"
        return f"{key} is a unit's setting; {cure}"
    for key in ("units", "notify", "mirror"):
        if isinstance(config.get(key), dict):
            return f"{key}: begin each one with [[{key}]], in double brackets"
    units = config.get("units")
    if not (units and isinstance(units, list | tuple)):
        return "units is missing; begin a unit's settings with [[units]]"
    for index, unit in enumerate(units):
        if not isinstance(unit, dict):
            return f"units[{index}]: begin a unit's settings with [[units]]"
        if mistake := _misplaced(unit):
            return f"units[{index}].{mistake}"
    return ""


def _misplaced(unit: dict[str, Any]) -> str:
    server = unit["opcua"] if isinstance(unit.get("opcua"), dict) else {}
    tags = server["tags"] if isinstance(server.get("tags"), dict) else {}
    no_tags = [key for key, node in tags.items() if not is_node(node)]  # a tag may be called target
    for prefix, keys in (("", unit), ("opcua.", server), ("opcua.tags.", no_tags)):
        for key in keys:
            if key in FILE_KEYS:
                return (
                    f"{prefix}{key} is a setting of the whole file; move it above the first table"
                )
            if prefix and key in _UNIT_KEYS:
                return f"{prefix}{key} is a unit's setting; move it above [units.opcua]"
    return ""


def baseline_file(baseline: str) -> str | None:
    """The file that a unit's `baseline` names, unless it is one of the two words."""
    return None if baseline in ("live", "history") else baseline


def configured_unit(path: str | os.PathLike[str], name: str | None = None) -> dict[str, Any]:
    """The checked replay settings of a config's unit `name`, or of its only unit."""
    where, unit = _chosen_unit(path, name)
    settings = {key: value for key, value in unit.items() if key not in LIVE_KEYS}
    validated(UnitSettings, settings, where)
    return settings


def configured_baseline(path: str | os.PathLike[str], name: str | None = None) -> Path | None:
    """The file that the same unit learns from when it runs live, if it has one."""
    where, unit = _chosen_unit(path, name)
    given = unit.get("baseline", "live")
    if not (given and isinstance(given, str)):
        raise InputError(f'{where}: baseline: must be "live", "history" or the path of a file')
    if not baseline_file(given):
        return None
    file = path_from(Path(path).parent, given)
    if not os.path.exists(file):  # noqa: PTH110 - Path.exists raises for some bad names
        raise InputError(
            f"{where}: baseline: there is no file {file}; put it there, or give --baseline or "
            "--baseline-rows"
        )
    return file


def _chosen_unit(path: str | os.PathLike[str], name: str | None) -> tuple[str, dict[str, Any]]:
    """The unit's place for messages, and its keys."""
    config = read_toml(path)
    check_layout(config, os.fspath(path))
    units = config["units"]
    names = [unit.get("name") for unit in units]
    if len(units) > 1 and name not in filter(None, names):
        problem = f"has no unit {name!r}" if name else "has several units"
        raise InputError(f"{path} {problem}; give --name with one of {', '.join(map(str, names))}")
    index = names.index(name) if len(units) > 1 else 0
    return f"{path}: units[{index}]", units[index]


def overridden(settings: dict[str, Any], overrides: dict[str, Any]) -> UnitSettings:
    """Settings with some keys replaced. Tables are merged, and None leaves a key as it is."""
    merged = dict(settings)
    for key, value in overrides.items():
        if isinstance(value, dict) and isinstance(merged.get(key), dict):
            merged[key] = merged[key] | value
        elif value is not None or key not in UnitSettings.model_fields:
            merged[key] = value
    return validated(UnitSettings, merged)
