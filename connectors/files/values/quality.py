"""Tell good samples from bad by their quality, written as a word or as a code."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise, permutations, product

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from connectors.files import names
from connectors.files.account import Log, RereadError
from connectors.files.sources.cells import Sheet, distinct_texts
from connectors.files.values.numbers import is_number
from connectors.wording import listed, quoted

_GOOD = re.compile(r"(?:ih)?(?:opc)?(?:quality)?(?:good.*|gut|ok|okay|valid|true|yes|normal|g|)")
_BAD = re.compile(r"(?:ih)?(?:opc)?(?:quality)?(?:bad|uncertain|doubtful|questionable|schlecht).*")
# Alone, these could be a machine's states. Beside OK, in a column for a status, they are not.
_FAULT = re.compile(
    r"(?:comms?|sensor)?(?:fault|faulty|err|error|fail|failed|failure|down|stale|disabled|null"
    r"|invalid|offline|timeout|nok|ng|fehler|(?:over|under)range|outofservice)"
)
_STILL_GOOD = re.compile(r"(?:unacked|in)?alarm|warning|overridden")  # the value itself is true
_AVEVA_GOOD_DETAILS = (44, 150, 151)  # first values after a start or a reconnection
_WINCC_GOOD = 128  # "good, non-cascade"; OPC DA leaves the code unused
_MAX_KINDS = 1000


def is_quality(cells: list[str]) -> bool:
    """Whether cells read as qualities and as nothing else."""
    kinds = {cell for cell in cells if cell}
    codes = {_code(cell) for cell in kinds}
    if None not in codes:
        return 192 in codes and len(codes) <= 8
    if are_flags(cells):
        return any(flag == "ok" or _FAULT.fullmatch(flag) for c in kinds for flag in _flags(c))
    keys = [names.key(cell) for cell in kinds]
    known = [key for key in keys if key.startswith(("good", "gut")) or _BAD.fullmatch(key)]
    return 2 * len(known) >= len(keys)


def are_flags(cells: list[str]) -> bool:
    """Whether cells are sets of flags as Niagara writes them: {ok}, or {fault,stale} @ 10."""
    return any(cells) and all(re.fullmatch(r"\{[\w, ]*\}(?: @ \w+)?|", cell) for cell in cells)


def _flags(text: str) -> list[str]:
    return re.findall(r"\w+", text.partition("@")[0].casefold())


def _is_ok_or_faulty(cells: list[str]) -> bool:
    keys = {names.key(cell) for cell in cells if cell}
    others = keys - {"ok", "okay", "valid"}
    faulty = all(
        _FAULT.fullmatch(k) or _BAD.fullmatch(k) or _STILL_GOOD.fullmatch(k) for k in others
    )
    return faulty and others != keys


def quality_columns(sheet: Sheet, columns: Sequence[int], log: Log) -> dict[int, tuple[int, ...]]:
    """The quality of each value column of a wide file that has one."""
    readings = {at: list(_tags_and_words(sheet.names[at])) for at in columns}
    by_name = {key: at for at in columns if not readings[at] for key in _tag_keys(sheet.names[at])}
    keys = {at: names.key(names.unnumbered(sheet.names[at])) for at in columns}
    counts = Counter(keys.values())
    if lone := _lone_status(sheet, columns):
        return lone
    found: dict[int, tuple[int, ...]] = {}
    for before, at in pairwise(columns):
        cells = sheet.head[at]
        for tag, word in readings[at]:
            owner = before if tag in _tag_keys(sheet.names[before]) else by_name.get(tag, at)
            if owner != at and (is_quality(cells) or _could_be_quality(cells, word)):
                found[owner] = (at,)
                break
        else:
            if keys[at] not in names.QUALITY or not (is_quality(cells) or _is_ok_or_faulty(cells)):
                continue
            if counts[keys[at]] > 1:
                found[before] = (at,)
            else:  # it may as well be the product's
                log.note(
                    f"Kept {quoted(sheet.names[at])} as a tag; if it tells which rows to trust, "
                    "name it with --quality-column."
                )
    return found


def _lone_status(sheet: Sheet, columns: Sequence[int]) -> dict[int, tuple[int, ...]]:
    """A status on either side of the only tag is that tag's, and flags are the only number's."""
    filled = [at for at in columns if sheet.names[at] or any(sheet.head[at])]
    numeric = [at for at in filled if any(map(is_number, sheet.head[at]))]
    pairs = [(numeric[0], at) for at in filled if len(numeric) == 1 and are_flags(sheet.head[at])]
    for tag, at in permutations(filled) if len(filled) == 2 else pairs:
        cells = sheet.head[at]
        named = names.key(names.unnumbered(sheet.names[at])) in (
            *names.QUALITY,
            "flag",
            "flags",
            "state",
        )
        if (named or are_flags(cells)) and (is_quality(cells) or _is_ok_or_faulty(cells)):
            return {tag: (at,)}
    return {}


def _keys(name: str) -> tuple[str, str]:
    """A name's key with and without what it has in brackets."""
    return names.key(re.sub(r"[()\[\]]", " ", name)), names.key(name)


def _tag_keys(name: str) -> tuple[str, str]:
    return _keys(names.without_value(name))


def _tags_and_words(name: str) -> Iterator[tuple[str, str]]:
    """The ways to read a name as "FI-101.Quality", "FI-101 (Quality)" or "Quality FI-101"."""
    for key, word in product(_keys(name), names.QUALITY):
        for tag in (key.removesuffix(word), key.removeprefix(word)):
            if tag and tag != key:
                yield tag, word


def _could_be_quality(cells: list[str], word: str) -> bool:
    """What is enough for a column that is named after its tag."""
    kinds = {cell.casefold() for cell in cells if cell}
    if _is_ok_or_faulty(cells):
        return True
    if not kinds or word in ("status", "good"):  # a pump's status of 0 is a state
        return False
    return all(code in (0, _WINCC_GOOD) or (code or 0) >= 1 << 16 for code in map(_code, kinds))


def _code(text: str) -> int | None:
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", text):
        return int(text, 16)
    match = re.fullmatch(r"(-?[0-9]{1,10})(?:[.,]0*)?", text)
    return int(match[1]) if match else None


class Quality:
    """The quality columns of one name. It outlives a pass over the file.

    Code 0 is bad in OPC DA and good in OPC UA, PI and AVEVA, so the codes seen choose the scheme.
    """

    def __init__(self, name: str, given: tuple[str, ...], aveva: bool, log: Log) -> None:
        self._name, self._key, self._aveva, self._log = name, names.key(name), aveva, log
        self._given = {
            _code(word) if _code(word) is not None else word.casefold() for word in given
        }
        self._codes: set[int] = set()
        self._verdicts: dict[str, bool] = {}
        self._counts: Counter[str] = Counter()

    def restart(self) -> None:
        self._verdicts.clear()
        self._counts.clear()

    def bad(self, column: pa.Array) -> NDArray[np.bool_]:
        kinds, which = distinct_texts(column)
        texts = kinds.to_pylist()
        self._counts.update(dict(zip(texts, np.bincount(which).tolist(), strict=True)))
        if len(self._counts) > _MAX_KINDS:
            raise self._log.error(
                f"column {quoted(self._name)} has too many different values for a quality; "
                "give --quality-column with the right one, or with none"
            )
        self._codes.update(code for text in texts if (code := _code(text)) is not None)
        for text in texts:
            self._verdicts.setdefault(text, self._is_good(text))
        return ~np.array([self._verdicts[text] for text in texts], bool)[which]

    def _is_good(self, text: str) -> bool:
        code = _code(text)
        if self._key in names.DOUBT:
            return code == 0 or text.casefold() in ("", "false", "no")
        if self._given:
            return not text or (text.casefold() if code is None else code) in self._given
        if text.startswith("{"):
            return not any(map(_FAULT.fullmatch, _flags(text)))
        if code is None:
            word = names.key(text)
            if _STILL_GOOD.fullmatch(word):
                return True
            return bool(_GOOD.fullmatch(word)) and bool(word or not text)
        if self._key in ("validity", "good", "isgood"):
            return code == 1
        classic = any(0 < seen < 1 << 16 and seen & 0xC0 == 0xC0 for seen in self._codes)
        if classic or self._key in ("opcquality", "dataintegrity", "qualitydetail"):
            detail = self._key == "qualitydetail" and code in _AVEVA_GOOD_DETAILS
            return detail or code == _WINCC_GOOD or (0 < code < 1 << 16 and code & 0xC0 == 0xC0)
        for best in (100, _WINCC_GOOD):  # Proficy gives a percentage
            if best in self._codes:
                return code == best
        if len(self._codes) == 1 and code in (1, 3) and not self._aveva:
            return True
        # AVEVA's 133 is an initial value. Good OPC UA codes have their top two bits clear.
        return code in (0, 133) or 1 << 16 <= code < 1 << 30

    def finish(self) -> None:
        if any(self._is_good(text) != verdict for text, verdict in self._verdicts.items()):
            raise RereadError
        good = [text for text, verdict in self._verdicts.items() if verdict]
        bad = [text for text, _ in self._counts.most_common() if text not in good]
        known = self._aveva or self._key in ("validity", "good", "isgood", *names.DOUBT)
        undecided = self._codes in ({0, 1}, {0, 3}, {0, 1, 3}) and not known
        all_bad = bad and not good and not all(_BAD.fullmatch(names.key(text)) for text in bad)
        if not self._given and (undecided or all_bad):
            raise self._log.error(
                f"column {quoted(self._name)} holds {listed(self._verdicts)}, and which of them "
                "is good differs between systems; give --good-quality, or --quality-column none"
            )
        choice = f"good: {listed(good) or 'none'}; bad: {listed(bad) or 'none'}"
        self._log.decide(f"Quality in {quoted(self._name)}", choice, "--good-quality")
