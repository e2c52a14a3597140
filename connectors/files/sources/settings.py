"""What the lines above a table say about it, such as "Start time,2024-03-14 09:00"."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

_MOST_CELLS = 20
_LABELLED = re.compile(r"((?:[^\d:=,;\t(\[]|[(\[][^()\[\]]{0,20}[)\]]){1,40}+)[:=,;\t]\s*(.*)")


@dataclass(frozen=True)
class Setting:
    """Any cell could be a label, with its value `beside` it or, in a small table, `below`."""

    line: int
    label: str
    beside: tuple[str, ...]
    below: str = ""

    @property
    def text(self) -> str:
        return " ".join([self.label, *self.beside[:1]])[:200]


def find_settings(rows: Sequence[tuple[int, Sequence[str]]], separator: str) -> list[Setting]:
    """From rows with their lines, counted from 1."""
    if separator == " ":
        rows = [(line, [" ".join(cells)]) for line, cells in rows]
    return [
        setting
        for (line, cells), (_, under) in zip(rows, [*rows[1:], (0, [])], strict=False)
        for setting in _in_row(line, cells[:_MOST_CELLS], under)
    ]


def _in_row(line: int, cells: Sequence[str], under: Sequence[str]) -> Iterator[Setting]:
    for at, cell in enumerate(cells):
        label, beside = cell[:200].lstrip("#/*;! "), [*filter(None, cells[at + 1 :])]
        if match := _LABELLED.fullmatch(label):
            label, beside = match[1].strip(), [*filter(None, [match[2].strip('" ')]), *beside]
        if label:
            yield Setting(line, label, tuple(beside), under[at] if at < len(under) else "")
