"""What is watched in a unit, tag by tag, with the boxes that change it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import get_args

from connectors.errors import InputError
from models.roles import Role
from monitor.config.tuning import Tuning, tuning_text
from monitor.dashboard.views.render import View, Viewer, render
from monitor.store import Store, Unit

_ROLES = {role: role.replace("setpoint", "set point").capitalize() for role in get_args(Role)}


def watched_view(store: Store, viewer: Viewer, unit: Unit, busy: bool = False) -> View:
    """The boxes show what was asked for, which a live unit's service may not have taken up yet."""
    tuning = store.tuning.of([unit.id]).get(unit.id, {})
    known = {tag.name: tag for tag in store.coverage.get(unit.id).tags}
    asked = {
        key: unit.settings.get(key, {}) | tuning.get(key, {}) for key in ("roles", "min_change")
    }
    shown = {
        "tags": [(tag, known[tag.name]) for tag in unit.schema.tags if tag.name in known],
        "roles": _ROLES,
        "busy": busy,
    }
    return View(render("watched.html", viewer, unit=unit, asked=asked, **shown))


def tuning_side(store: Store, viewer: Viewer, unit: Unit) -> View:
    """What was set on the dashboard, and by whom."""
    tuning = store.tuning.of([unit.id]).get(unit.id, {})
    shown = {
        "told": tuning_text(tuning),
        "waiting": not _in_force(tuning, unit),
        "entries": store.tuning.history(unit.id),
    }
    return View(render("tuning.html", viewer, unit=unit, **shown))


def typed_tuning(unit: Unit, fields: Mapping[str, str]) -> Tuning:
    """From the boxes that were changed, each named by its key and its tag."""
    change: Tuning = {}
    for field, text in fields.items():
        key, _, tag = field.partition(":")
        if key in ("roles", "min_change") and tag in unit.schema.names:
            value = _amount(tag, text) if key == "min_change" and text else text or None
            change.setdefault(key, {})[tag] = value
    if not change:
        raise InputError("no role and no least change differs from what the unit has")
    return change


def _amount(tag: str, text: str) -> float:
    try:
        amount = float(text)
    except ValueError:
        amount = math.nan
    if not 0 <= amount < math.inf:
        raise InputError(f"the least change of {tag} must be 0 or more, written like 0.5: {text}")
    return amount


def _in_force(tuning: Tuning, unit: Unit) -> bool:
    for key, asked in tuning.items():
        stored = unit.settings.get(key)
        if isinstance(asked, dict):
            ours = asked.keys() & {*unit.schema.names}
            if any((stored or {}).get(tag) != asked[tag] for tag in ours):
                return False
        elif stored != asked:
            return False
    return True
