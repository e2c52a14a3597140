"""Suggest a --time-format that reads a file's own times."""

from __future__ import annotations

import re
import shlex
from collections.abc import Sequence
from datetime import datetime

YEAR_FIRST = "ymd"
_ORDERS = (YEAR_FIRST, "dmy", "mdy", "yj")
_PIECE = re.compile(
    r"(?P<z>(?<=:\d\d)(?:Z|[+-]\d\d:?\d\d)$|(?<= )[+-]\d\d:?\d\d$)|\d+|(?P<p>(?<![a-z])[ap]m\b)|%",
    re.I,
)


def format_flag(cells: Sequence[str], orders: Sequence[str] = _ORDERS) -> str:
    """The flag as a shell takes it, with each pattern that reads nearly all of the cells."""
    filled = [cell for cell in cells if cell]
    example = max(filled, key=len, default="")
    patterns = [
        pattern
        for order in orders
        if (pattern := _pattern(example, order)).isprintable()
        and sum(_reads(pattern, cell) for cell in filled) > 0.9 * len(filled)
    ]
    flags = " or ".join(f"--time-format {shlex.quote(pattern)}" for pattern in patterns)
    return flags or "their form with --time-format"


def _pattern(example: str, order: str) -> str:
    """The example with a field for each number: the date's in that order, then the clock's."""
    twelve_hours = any(piece["p"] for piece in _PIECE.finditer(example))
    fields = [*order, "I" if twelve_hours else "H", "M", "S", "f"]

    def field(piece: re.Match[str]) -> str:
        if not piece[0].isdigit():
            return f"%{piece.lastgroup or '%'}"
        name = fields.pop(0) if fields else ""
        return "%Y" if name == "y" and len(piece[0]) == 4 else f"%{name}"

    return _PIECE.sub(field, example[:70])


def _reads(pattern: str, cell: str) -> bool:
    try:
        return "%y" in pattern.lower() and bool(datetime.strptime(cell, pattern))
    except (ValueError, re.error):
        return False
