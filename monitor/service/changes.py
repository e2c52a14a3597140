"""What differs between a unit's stored settings and its config, and what that calls for."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass
from typing import Any

from monitor.config.plant import LiveUnitSettings
from monitor.config.unit import UnitSettings
from monitor.store import Unit

_DEFAULTS: dict[str, Any] = UnitSettings.model_validate({}).model_dump(mode="json")
_BY_TAG = ("ignore", "hold", "sparse", "ranges", "min_change", "roles")


@dataclass(frozen=True)
class SettingsDiff:
    """`keys` differ in more than what they say of these tags. `renamed` is from old name to new."""

    added: list[str]
    removed: list[str]
    renamed: dict[str, str]
    keys: list[str]
    needs_baseline: bool

    @property
    def told(self) -> list[str]:
        return [
            *(f"{name} added" for name in self.added),
            *(f"{name} removed" for name in self.removed),
            *(f"{old} renamed to {new}" for old, new in self.renamed.items()),
            *self.keys,
        ]


def stored_settings(settings: LiveUnitSettings) -> dict[str, Any]:
    """All that bears on a baseline, and nothing about signing in."""
    live = {"baseline": settings.baseline, "nodes": dict(settings.opcua.tags)}
    holding = {"hold": list(settings.held_tags), "sparse": list(settings.sparse_tags)}
    return settings.detection.model_dump(mode="json") | live | holding


def compare(unit: Unit, settings: LiveUnitSettings) -> SettingsDiff:
    """A tag counts as renamed when a new name has the node id of one that has gone."""
    before, now, nodes = _DEFAULTS | unit.settings, stored_settings(settings), settings.opcua.tags
    added, removed = sorted(nodes.keys() - {*unit.schema.names}), []
    renamed = {}
    for old in sorted({*unit.schema.names} - nodes.keys()):
        node = before.get("nodes", {}).get(old)
        if new := next((name for name in added if nodes[name] == node), None):
            renamed[old] = new
            added.remove(new)
        else:
            removed.append(old)
    del now["nodes"]
    if not settings.baseline_file:
        del now["baseline"]  # "live" and "history" only say where a first baseline comes from
        del now["hold"]  # of live rows it changes only the target's, which shows in "sparse"
    keys = [
        key
        for key, value in now.items()
        if _plain(key, before.get(key), removed, renamed) != _plain(key, value, added, {})
    ]
    # The published methods learn all tags together, and once.
    joint = settings.preset == "paper" and bool(settings.process_detectors)
    needs_baseline = bool(keys) or (joint and not {*added} <= {*settings.ignore})
    needs_baseline |= len(removed) == len(unit.schema.names)
    return SettingsDiff(added, removed, renamed, keys, needs_baseline)


def _plain(key: str, value: Any, left_out: Container[str], renamed: dict[str, str]) -> Any:
    """A setting as it speaks of the tags that stay, by their new names."""
    if value is None:
        return None
    if key in ("target", "prediction"):
        return renamed.get(value, value)
    if key == "running":
        return value | {"tag": renamed.get(value["tag"], value["tag"])}
    if key in _BY_TAG:
        entries = value if isinstance(value, dict) else dict.fromkeys(value)
        return {renamed.get(tag, tag): one for tag, one in entries.items() if tag not in left_out}
    return set(value) if key == "detectors" else value
