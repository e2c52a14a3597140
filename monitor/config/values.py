"""Value types that several groups of settings share."""

from __future__ import annotations

import os
import re
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, ValidationError

from connectors.errors import InputError

_SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_DURATION = re.compile(rf"\s*(\d{{1,10}}(?:\.\d+)?)\s*({'|'.join(_SECONDS)})\s*")
_MOST_ROWS = 10**9
# pydantic speaks of tuples, dictionaries and our classes, which a config's author never sees.
_CAUSES = {
    "extra_forbidden": "unknown key",
    "missing": "is missing",
    "tuple_type": "must be a list, in square brackets",
    **dict.fromkeys(("dict_type", "model_type"), "must be a table, like { key = value }"),
    **dict.fromkeys(("string_type", "path_type"), "must be text, in quotes"),
}


def parse_duration(text: Any) -> timedelta:
    """Read a positive length of time such as "500ms", "1s", "5min", "8h" or "30d"."""
    if isinstance(text, timedelta):
        length = text
    elif isinstance(text, str) and (match := _DURATION.fullmatch(text)):
        length = timedelta(seconds=min(float(match[1]) * _SECONDS[match[2]], 1e10))
    else:
        raise InputError(f"{text!r} is no duration; write it like 500ms, 1s, 5min, 8h or 30d")
    if not timedelta(0) < length <= timedelta(days=36_500):
        raise InputError(f"{text!r} must be longer than zero and at most 100 years")
    return length


def nanoseconds(length: timedelta) -> int:
    return length // timedelta(microseconds=1) * 1000


def path_from(folder: Path, given: str | Path) -> Path:
    """A path as a config in `folder` means it."""
    # Path.expanduser raises for a name such as "~draft.csv".
    return folder / os.path.expanduser(given)  # noqa: PTH111


def _parse_span(value: Any) -> int | timedelta:
    if isinstance(value, str) and re.fullmatch(r"\s*-?\d{1,30}\s*", value):
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int):
        return parse_duration(value)
    if not 0 <= value <= _MOST_ROWS:
        raise InputError(f"a number of rows must be from 0 to {_MOST_ROWS:,}")
    return value


def _written(value: int | timedelta) -> int | str:
    if isinstance(value, int):
        return value
    return f"{value.total_seconds():f}".rstrip("0").rstrip(".") + "s"


_AS_TEXT = PlainSerializer(_written, when_used="json")
Duration = Annotated[timedelta, BeforeValidator(parse_duration), _AS_TEXT]
Span = Annotated[int | timedelta, BeforeValidator(_parse_span), _AS_TEXT]
"""A number of rows, or a duration."""


def span_rows(span: int | timedelta, period: int | None, key: str) -> int:
    """The rows that a span covers at a period in nanoseconds."""
    if isinstance(span, int):
        return span
    if period is None:
        raise InputError(f"{key} is a duration, but the data has no times; give it in rows")
    return round(nanoseconds(span) / period)


class Section(BaseModel):
    """A group of settings. Unknown keys are errors, and values never appear in messages."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, hide_input_in_errors=True, allow_inf_nan=False
    )


_Section = TypeVar("_Section", bound=BaseModel)


def validated(kind: type[_Section], values: Any, where: str = "") -> _Section:
    """Build settings, or raise an `InputError` that names the first key at fault."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the cause.
        first = min(error.errors(), key=lambda item: item["type"] != "extra_forbidden")
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"])
        cause = _CAUSES.get(first["type"]) or first["msg"].removeprefix("Value error, ")
        raise InputError(": ".join(filter(None, [where, key.lstrip("."), cause]))) from None
