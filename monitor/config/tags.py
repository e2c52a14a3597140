"""Check the tags that settings name against those of a source."""

from __future__ import annotations

import difflib

from connectors.errors import InputError
from monitor.alarms.wording import list_text
from monitor.config.unit import UnitSettings


def check_tags(names: tuple[str, ...], settings: UnitSettings) -> None:
    """Refuse settings that name an unknown tag, or that leave nothing to watch."""
    named = {
        "ignore": settings.ignore,
        "target": [settings.target],
        "prediction": [settings.prediction],
        "running": [settings.running and settings.running.tag],
        "ranges": list(settings.ranges),
        "roles": list(settings.roles),
        "min_change": list(settings.min_change),
    }
    for key, wanted in named.items():
        for name in wanted:
            if name is not None and name not in names:
                raise InputError(f"{key}: there is no tag {name!r}; {_hint(str(name), names)}")
            if key in ("target", "prediction", "ranges") and name in settings.ignore:
                raise InputError(f"{key}: the tag {name!r} is also ignored; drop one of the two")
    if set(names) <= set(settings.ignore):
        raise InputError("ignore: no tag is left to watch")


def _hint(name: str, names: tuple[str, ...]) -> str:
    if close := difflib.get_close_matches(name, names, 1):
        return f"did you mean {close[0]!r}?"
    return f"the tags are {list_text([repr(known) for known in names], 8)}"
