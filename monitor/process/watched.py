"""How each tag is watched, for an engineer who asks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from connectors.batch import Tag
from models.process.monitor import ProcessMonitor
from models.process.scores import LEVEL
from models.roles import FULL_TURN, Role
from monitor.config.unit import UnitSettings
from monitor.records.tags import SavedTags


@dataclass(frozen=True)
class WatchedTag:
    """`smallest_change` is the least step that would now raise an alarm if it lasted.

    It is in the tag's unit, for a counter per row. `why_not` is empty for a tag that is watched.
    """

    name: str
    role: Role = "measurement"
    explained_by: tuple[str, ...] = ()
    smallest_change: float | None = None
    why_not: str = ""


def watched_tags(monitor: ProcessMonitor, tags: SavedTags) -> list[WatchedTag]:
    expected, width = monitor.expected, len(tags)
    charts = [chart.measure == LEVEL for chart in monitor.bank.charts]
    sudden = np.array([[chart.span <= 64] for chart in monitor.bank.charts])
    least = np.maximum(monitor.in_force[0], np.where(sudden, *monitor.least))[charts]
    least = least.min(axis=0, initial=np.inf).reshape(2, -1).min(axis=0) * expected.normalizer.scale
    found = []
    for tag in range(width):
        model, role = expected.regression.models[tag], monitor.options.roles[tag]
        role = role or ("condition" if expected.load.conditions[tag] else "measurement")
        inputs = tuple(tags[one].name for one in model.inputs.tolist()) if model else ()
        known = bool(least[tag] < (FULL_TURN / 2 if role == "angle" else np.inf))
        why = (
            "it explains other tags, and may read anything"
            if expected.load.free[tag] or role == "angle"
            else "it has too few values"
        )
        found.append(
            WatchedTag(
                tags[tag].name,
                role,
                inputs,
                float(least[tag]) if known else None,
                "" if known else why,
            )
        )
    return found


def unwatched_tag(tag: Tag, settings: UnitSettings, learning: bool) -> WatchedTag:
    """A tag that the `plant` preset's detectors don't have. A model or a paper's method may."""
    why = "the baseline is still being learned" if learning else ""
    if not (settings.process_detectors or tag.name in (settings.target, settings.prediction)):
        why = "`detectors` names no method that watches it"
    role = settings.roles.get(tag.name, "state" if tag.states else "measurement")
    return WatchedTag(
        tag.name, role, why_not="it is ignored" if tag.name in settings.ignore else why
    )
