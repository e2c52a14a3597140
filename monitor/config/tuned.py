"""A unit's settings with a tuning laid over them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from monitor.config.tuning import BY_TAG, Tuning, combined
from monitor.config.unit import UnitSettings
from monitor.config.values import validated

_Settings = TypeVar("_Settings", bound=UnitSettings)


def tuned(settings: _Settings, tuning: Tuning, tags: Collection[str]) -> _Settings:
    """Raises `InputError` for a bad value. What it says of unknown tags is passed over."""
    if not tuning:
        return settings
    values = combined({key: getattr(settings, key) for key in settings.model_fields_set}, tuning)
    for key in BY_TAG.keys() & tuning.keys():
        entries = values[key].items()
        values[key] = {tag: one for tag, one in entries if one is not None and tag in tags}
    if "baseline_periods" in tuning and "baseline" in values:
        values["baseline"] = "live"  # the periods are of the unit's own rows, and not of a file
    return validated(type(settings), values)


def stored_unit_settings(stored: Mapping[str, Any], given: Collection[str]) -> UnitSettings:
    """From the store, which has every key. One at its default is left out unless it was `given`."""
    usual = UnitSettings(baseline_rows=stored.get("baseline_rows", 500)).model_dump(mode="json")
    chosen = {key: stored[key] for key in usual if key in stored}
    own = {"baseline_rows", *given}
    return validated(
        UnitSettings, {key: one for key, one in chosen.items() if one != usual[key] or key in own}
    )
