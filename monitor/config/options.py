"""What flags, the config and the dashboard's boxes share. It is light enough for `--help`."""

from __future__ import annotations

import csv
from collections.abc import Iterable
from datetime import timedelta

from connectors.errors import InputError

DEFAULT_STORE = "plantwatch.db"

_MARKS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "point": "."}


def split_list(values: Iterable[str] | None) -> tuple[str, ...]:
    """The items of comma-separated lists. Double quotes keep a comma in an item."""
    rows = csv.reader((value.replace("\n", " ") for value in values or ()), skipinitialspace=True)
    return tuple(item.strip() for row in rows for item in row if item.strip())


def parse_mark(text: str | None) -> str | None:
    """A separator or a decimal mark, which may be spelt out."""
    return _MARKS.get(text or "", text)


def parse_length(name: str, text: str) -> timedelta:
    """The duration that the flag `name` was given."""
    from monitor.config.values import parse_duration

    try:
        return parse_duration(text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
