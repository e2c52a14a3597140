"""Words among numbers.

Whether "Off" is a state or a missing value is known only at the end of a file. Until then a word
travels as a NaN with the word's number in its spare bits, and an empty cell as the ordinary NaN.
So sorting, merging and holding move plain arrays of floats.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from connectors.files.limits import MAX_STATES
from connectors.files.names import composed

Floats = NDArray[np.float64]

_NAN_BITS = 0x7FF8 << 48


def as_values(numbers: NDArray[np.int64]) -> Floats:
    return (numbers | _NAN_BITS).view(np.float64)


def word_numbers(values: Floats) -> NDArray[np.int64]:
    """0 for numbers and empty cells."""
    return np.where(np.isnan(values), values.view(np.int64) & 0xFFFF_FFFF, 0)


def is_blank(values: Floats) -> NDArray[np.bool_]:
    return values.view(np.int64) == _NAN_BITS


def mark_missing(values: Floats, where: NDArray[np.bool_]) -> None:
    """Say that there is no value, which, unlike an empty cell, ends the holding of the last one."""
    values.view(np.int64)[where] = _NAN_BITS | 1


@dataclass
class TagStats:
    """What the cells of one tag held. `crowded` means more different words than were kept."""

    name: str
    unit: str = ""
    named: bool = True
    numbers: int = 0
    words: Counter[str] = field(default_factory=Counter)
    bad_quality: int = 0
    crowded: bool = False

    @property
    def cells(self) -> int:
        return self.numbers + self.words.total() + self.bad_quality

    def add(self, other: TagStats) -> None:
        self.unit = self.unit or other.unit
        self.numbers += other.numbers
        self.words += other.words
        self.bad_quality += other.bad_quality
        self.crowded |= other.crowded


class Vocabulary:
    """The words of all the files of a unit, by number."""

    def __init__(self) -> None:
        self.words = ["", ""]  # an empty cell, and a missing value without a word
        self._numbers: dict[str, int] = {}

    def enter(self, word: str, count: int, stats: TagStats) -> int:
        word = composed(word)
        if word not in stats.words and len(stats.words) >= 2 * MAX_STATES:
            stats.crowded = True
            stats.words["other text"] += count
            return 1
        stats.words[word] += count
        if word not in self._numbers:
            self._numbers[word] = len(self.words)
            self.words.append(word)
        return self._numbers[word]
