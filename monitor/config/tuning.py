"""Changes to a unit's settings that are made on the dashboard."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

Tuning = dict[str, Any]
"""Config keys as JSON. In `roles` and `min_change`, None leaves a tag to its profile again."""

BY_TAG = {"roles": "The role", "min_change": "The least change"}


def combined(earlier: Mapping[str, Any], later: Tuning) -> Tuning:
    by_tag = {key: {**earlier.get(key, {}), **later[key]} for key in BY_TAG if key in later}
    return {**earlier, **later, **by_tag}


def tuning_text(tuning: Tuning) -> str:
    """Sentences for the journal."""
    told = [
        f"{subject} of {tag} is {_value_text(value)}."
        for key, subject in BY_TAG.items()
        for tag, value in tuning.get(key, {}).items()
    ]
    for key, start in (("baseline_periods", "The baseline is"), ("baseline_except", "It omits")):
        if tuning.get(key):
            told.append(f"{start} {' and '.join(_period_text(*one) for one in tuning[key])}.")
    return " ".join(told)


def _value_text(value: str | float | None) -> str:
    if value is None:
        return "found from the data"
    return value if isinstance(value, str) else f"{value:.10g}"


def _period_text(first: int | str, last: int | str) -> str:
    return f"{'rows ' * isinstance(first, int)}{first} to {last}".replace("T", " ")
