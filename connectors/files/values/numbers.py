"""Numbers as people write them, and the choice between a decimal point and a decimal comma."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.files import names
from connectors.files.account import Choice, Log, RereadError
from connectors.files.sources.cells import (
    as_text,
    blank,
    distinct,
    flags,
    matches,
    to_arrow,
    to_numpy,
)
from connectors.files.values.units import SCALED
from connectors.files.values.words import Floats
from connectors.wording import quoted

_OTHER = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_NUMBER = {
    mark: rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{_OTHER[mark]} '\u2019]\d{{3}})+)(?:[{mark}]\d*)?"
    rf"|[{mark}]\d+)(?:[eE][+-]?\d{{1,4}})?".replace(r"\u2019", "\u2019")
    for mark in ".,"
}
# "12.5 bar" and "45%". Without the space, "2A" is more likely a label.
_SUFFIX = rf"(?: (?:{names.MEASURE.replace('|1(?=/)', '')}|{SCALED})|%|°[CF]?)"
_ANY_NUMBER = re.compile(rf"(?:[+-] +)?(?:{_NUMBER['.']}|{_NUMBER[',']}){_SUFFIX}?")
_LOOKALIKES = str.maketrans("−\xa0\u202f", "-  ")


def is_number(text: str) -> bool:
    return len(text) < 60 and bool(_ANY_NUMBER.fullmatch(text.translate(_LOOKALIKES)))


def plain_number(text: str) -> float | None:
    """A number with either decimal mark and nothing else, for a first look at a file."""
    plain = re.fullmatch(r"-?[0-9]+([.,][0-9]*)?([eE][+-]?[0-9]+)?", text)
    return float(text.replace(",", ".")) if plain else None


@dataclass(frozen=True)
class Cells:
    """A column's numbers, NaN elsewhere. Where a word stands, `which` is its place in `words`.

    Where a unit follows the number, `which_unit` is its place in `units`, and elsewhere -1.
    """

    values: Floats
    words: list[str]
    which: NDArray[np.int64] | None = None
    plain: bool = True
    units: Sequence[str] = ()
    which_unit: NDArray[np.int64] | None = None


class NumberParser:
    """Reads with a decimal point until the file shows otherwise. It outlives a pass."""

    def __init__(self, given: str | None, separator: str, log: Log) -> None:
        self.mark = given or "."
        self._given, self._separator, self._log = given, separator, log
        self._proof = "as given" if given else ""
        self._doubts: dict[str, tuple[int, str]] = {}  # by mark, the first cell such as 1,234
        self._beside_hundreds = self._assumed = False

    @property
    def choice(self) -> Choice | None:
        """None if no number has a mark."""
        flag = f"--decimal {_MARK_NAMES[self.mark]}"
        return Choice(flag, not self._assumed) if self._proof else None

    @property
    def sure(self) -> bool:
        """Whether it is safe to stop looking at how plain numbers are written."""
        return bool(self._proof) or not self._doubts

    def read(self, column: pa.Array, lines: NDArray[np.int64]) -> Cells:
        if not pa.types.is_string(column.type):
            return _typed(column.cast(pa.float64(), safe=False))
        if self._proof and (cells := self._mostly_plain(column, lines)):
            return cells
        return self._any(column, lines)

    def _any(self, column: pa.Array, lines: NDArray[np.int64]) -> Cells:
        texts, which = distinct(as_text(column))
        digits, suffixes = _bare(texts)
        own = matches(digits, _NUMBER[self.mark])
        if self._given is None and re.search(b"[.,]", digits.buffers()[2] or b""):
            self._weigh(digits, own, which, lines)
        rows = np.flatnonzero(own)
        chosen = digits.take(to_arrow(rows))
        cleaned = pc.replace_substring_regex(chosen, f"[{_OTHER[self.mark]} '\u2019]", "")
        values = np.full(len(texts), np.nan)
        values[rows] = to_numpy(
            pc.replace_substring(cleaned, ",", ".").cast(pa.float64()), np.float64
        )
        values[np.isinf(values)] = np.nan
        wordy = np.isnan(values) & (to_numpy(pc.binary_length(texts), np.int32) > 0)
        words = [word[:200] for word in texts.take(to_arrow(np.flatnonzero(wordy))).to_pylist()]
        places = np.where(wordy, np.cumsum(wordy) - 1, -1)
        plain = not words and digits.equals(texts) and cleaned.equals(chosen)
        cells = Cells(values[which], words, places[which] if words else None, plain)
        if suffixes is None:
            return cells
        units, kinds = distinct(suffixes)
        places = np.where(np.isnan(values) | blank(suffixes), -1, kinds.astype(np.int64))
        return replace(cells, units=units.to_pylist(), which_unit=places[which])

    def _mostly_plain(self, text: pa.Array, lines: NDArray[np.int64]) -> Cells | None:
        """Cast the cells that start and end like numbers, and look closely only at the others."""
        likely = _like_numbers(text)
        numbers = text if likely.all() else text.take(to_arrow(np.flatnonzero(likely)))
        if self.mark == ",":
            if flags(pc.match_substring(numbers, ".")).any():
                return None
            numbers = pc.replace_substring(numbers, ",", ".")
        try:
            numbers[:20].cast(pa.float64())  # a failing cast is slow, so try a few cells first
            cast = _typed(numbers.cast(pa.float64()))
        except pa.ArrowInvalid:
            return None
        if likely.all():
            return cast
        if cast.words:
            return None
        others = np.flatnonzero(~likely)
        rest = self._any(text.take(to_arrow(others)), lines[others])
        if rest.units:
            return None
        values, which = np.empty(len(text)), np.full(len(text), -1)
        values[likely], values[others] = cast.values, rest.values
        which[others] = -1 if rest.which is None else rest.which
        return replace(rest, values=values, which=which if rest.words else None)

    def _weigh(
        self,
        texts: pa.Array,
        own: NDArray[np.bool_],
        which: NDArray[np.int32],
        lines: NDArray[np.int64],
    ) -> None:
        def first(found: NDArray[np.bool_]) -> tuple[int, str]:
            at = int(found.argmax())
            return int(lines[np.argmax(which == at)]), quoted(texts[at].as_py())

        other_mark = _OTHER[self.mark]
        other = matches(texts, _NUMBER[other_mark])
        if not self._proof and (own & ~other).any():
            line, text = first(own & ~other)
            self._proof = f"{text} at {self._log.place} {line}"
        against = other & ~own
        if self._proof:  # 10.100.200.100 is an address rather than a number
            against &= flags(pc.match_substring(texts, other_mark))
        if against.any():
            line, text = first(against)
            if self._proof:
                raise self._log.error(
                    f"{text} has a decimal {_MARK_NAMES[other_mark]}, unlike {self._proof}; "
                    "correct one, or give --decimal to count the others as missing",
                    line,
                )
            self.mark, self._proof = other_mark, f"{text} at {self._log.place} {line}"
            raise RereadError
        if not self._proof:
            for mark in "," if self._separator == "," else ".,":
                if (doubtful := matches(texts, rf"[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}")).any():
                    self._doubts.setdefault(mark, first(doubtful))
                    self._beside_hundreds |= bool(matches(texts, r"[+-]?[1-9]\d\d").any())

    def finish(self) -> None:
        if not self.sure:
            mark, (line, text) = next(iter(self._doubts.items()))
            # A logger that writes three decimals writes them always: 987 beside 1.012 is suspect.
            usual = len(self._doubts) == 1 and (mark == "." or self._separator == ";")
            if self._beside_hundreds or not usual:
                raise self._log.error(
                    f"the {_MARK_NAMES[mark]} in {text} could mark decimals or thousands, and no "
                    "number in the file settles it; give --decimal point or --decimal comma",
                    line,
                )
            self._proof, self._assumed = f"three decimals throughout, as in {text}", True
            self._log.note(
                f"Took the {_MARK_NAMES[mark]} in numbers such as {text} to mark decimals; "
                f"if it marks thousands, give --decimal {_MARK_NAMES[_OTHER[mark]]}."
            )
            if mark != self.mark:
                self.mark = mark
                raise RereadError
        if self._proof:
            why = self._proof if self._given else f"shown by {self._proof}"
            self._log.decide("Decimal mark", f"{_MARK_NAMES[self.mark]}, {why}", "--decimal")


def _typed(column: pa.Array) -> Cells:
    values = to_numpy(column, np.float64)
    odd = ~np.isfinite(values)
    if not column.null_count and not odd.any():
        return Cells(values, [])
    present = flags(column.is_valid())
    which = np.where(odd & present, np.isinf(values).astype(np.int64), -1)
    values = np.where(odd | ~present, np.nan, values)
    return Cells(values, ["NaN", "infinity"], which) if which.max() >= 0 else Cells(values, [])


def _bare(texts: pa.Array) -> tuple[pa.Array, pa.Array | None]:
    """The texts with ordinary digits and signs and without their units, and those units."""
    if not flags(pc.string_is_ascii(texts)).all():
        texts = pc.replace_substring(pc.utf8_normalize(texts, "NFKC"), "−", "-")
    if re.search(rb"\d[-)]", texts.buffers()[2] or b""):  # accountants' (1.5) and SAP's 1.5-
        texts = pc.replace_substring_regex(texts, r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$", r"-\1\2")
    if not re.search(b"[ %\xb0]", texts.buffers()[2] or b""):
        return texts, None
    texts = pc.replace_substring_regex(texts, r"^([+-]) +([\d.,]+)$", r"\1\2")
    measured = rf"^([+-]?[\d.,' ]*\d(?:[eE][+-]?\d+)?)({_SUFFIX})$"
    if not matches(texts, measured).any():
        return texts, None
    units = pc.replace_substring_regex(texts, f"{measured}|^.*$", r"\2")
    return pc.replace_substring_regex(texts, measured, r"\1"), as_text(units)


def _like_numbers(text: pa.Array) -> NDArray[np.bool_]:
    _, bounds, buffer = text.buffers()
    if buffer is None or not buffer.size or text.null_count:
        return np.zeros(len(text), bool)
    data = np.frombuffer(buffer, np.uint8)
    offsets = np.frombuffer(bounds, np.int32)[text.offset : text.offset + len(text) + 1]
    first, last = data.take(offsets[:-1], mode="clip"), data.take(offsets[1:] - 1, mode="clip")
    digit_last = (last >= ord("0")) & (last <= ord("9"))
    return (np.diff(offsets) > 0) & (first >= ord("-")) & (first <= ord("9")) & digit_last
