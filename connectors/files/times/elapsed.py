"""Times that run from a start which the lines above the table give."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import combinations, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from connectors.batch import SECOND
from connectors.files import names
from connectors.files.account import Log
from connectors.files.sources.cells import Block, as_text, blank, flags
from connectors.files.sources.header import is_label
from connectors.files.sources.settings import Setting, find_settings
from connectors.files.times.grammar import form_of
from connectors.files.times.parsing import FILETIME_1970, NO_TIME, floats
from connectors.files.times.zones import DAY, MINUTE, Times, from_wall, offset_name, shown
from connectors.files.values.numbers import plain_number
from connectors.wording import duration, quoted

CLOCK = r"(?P<h>\d{1,5}):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?(?: ?(?P<half>[AaPp])[Mm])?"
COUNTED = "counted times"
"""The topic of the note that says from when."""
_START = re.compile(
    r"(?:log(?:ging)?|record(?:ing)?|measurement|acquisition|test|mess)?"
    r"(?:start(?:ed)?|begin|trigger)(?:date|datum)?(?:and)?(?:time(?:stamp)?|zeit)?"
    r"(?:at|on|of[a-z]+|utc)?|t0|acquisitiondate"
)
_LONGEST = 100 * 365 * DAY


class RestartError(Exception):
    """Time elapsed goes back, and nothing says from when it counts, so it is no timeline."""


@dataclass(frozen=True)
class Start:
    """A time as the file writes it. `zero` is what a column of time elapsed shows then."""

    line: int
    text: str
    zero: float = 0

    @property
    def clock(self) -> float:
        """Its time of day, in seconds."""
        match = re.search(rf"(?<![\d:+-]){CLOCK}", self.text)
        return clock_seconds(match[0]) if match else 0


@dataclass(frozen=True)
class Count:
    """A column counts `unit` nanoseconds from `zero` at the start, or each row does, `by_rows`.

    Times `of_day` take only their date from the start. `assumed` says that no unit is stated.
    """

    start: Start | None
    unit: int
    zero: float = 0
    by_rows: bool = False
    of_day: bool = False
    assumed: bool = False


def clock_seconds(text: str) -> float:
    match = re.fullmatch(CLOCK, text)
    if not match:
        return 0
    hours = (
        int(match["h"]) % 12 + 12 * (match["half"] in "Pp") if match["half"] else int(match["h"])
    )
    return 3600 * hours + 60 * int(match["m"]) + float((match["s"] or "0").replace(",", "."))


def counts_or_clocks(column: pa.Array, seconds: int) -> NDArray[np.float64]:
    """A column's numbers, with cells such as 9:30:00 in units of so many seconds. Else NaN."""
    counts = floats(column)
    if np.isnan(counts).any():
        text = as_text(column)
        rows = np.flatnonzero(flags(pc.match_substring_regex(text, f"^{CLOCK}$")))
        counts[rows] = [clock_seconds(cell) / seconds for cell in text.take(rows).to_pylist()]
    return counts


def find_start(settings: Sequence[Setting]) -> Start | None:
    """What is called the start, or else the last date and time: those nearest to the data."""
    keys = [(names.key(setting.label), setting) for setting in settings]
    zeros = [plain_number(s.beside[0]) for key, s in keys if key == "x0" and s.beside]
    called = [setting for key, setting in keys if _START.fullmatch(key)]
    plain = [setting for _, setting in keys[::-1] if names.is_time(setting.label)]
    for group in (called, plain):
        found = [(setting, text) for setting in group for text in _moments(setting)]
        dated = [(setting, text) for setting, text in found if _has(text, "year")]
        if not dated:
            continue
        setting, text = dated[0]
        if not _has(text, "hour"):
            clocks = (each for _, each in found if not _has(each, "year"))
            text = f"{text} {next(clocks, '')}".strip()
        if "utc" in setting.label.casefold() and _has(f"{text} UTC", "hour"):
            text += " UTC"
        return Start(setting.line, text, (zeros[-1] or 0) if zeros else 0)
    return None


def _has(text: str, field: str) -> bool:
    return field in form.spans if (form := form_of(text)) else False


def _moments(setting: Setting) -> Iterator[str]:
    """The dates and times in a setting's cells, which may have divided them, the fullest first."""
    # A leading apostrophe stands for the century. LabVIEW writes 19 decimals.
    cells = [re.sub(r"^'(?=\d\d-)", "20", cell) for cell in setting.beside[:5]]
    cells = [re.sub(r"(?<=[.,]\d{9})\d+", "", cell) for cell in cells]
    if cells and re.fullmatch(r"1[23]\d{16}", cells[0]):
        yield _from_filetime(int(cells[0]), " ".join(cells[1:]))
    spans = sorted(combinations(range(len(cells) + 1), 2), key=lambda span: span[0] - span[1])
    yield from filter(form_of, [*(" ".join(cells[a:b]) for a, b in spans), setting.below])


def _from_filetime(ticks: int, local: str) -> str:
    """The count is in UTC. The local time of day beside it shows the offset."""
    utc = datetime(1970, 1, 1) + timedelta(microseconds=(ticks - FILETIME_1970) // 10)
    clock = Start(0, local).clock - Start(0, str(utc)).clock
    minutes = (round(clock / 60) + 660) % 1440 - 660
    east = minutes if local and minutes % 15 == 0 else 0
    offset = offset_name(east * MINUTE)
    return f"{utc + timedelta(minutes=east)} {offset}"


class ElapsedTimeReader:
    """Reads one column's times for one pass. Settings among the rows may give a new start."""

    def __init__(
        self, count: Count, parse: Callable[[pa.Array, Times], tuple[Times, Times]], log: Log
    ) -> None:
        self._count, self._parse, self._log = count, parse, log
        self._remarks: list[tuple[int, list[str]]] = []
        self._begin(count.start, count.zero)
        self._first = self._wall
        self._last = -np.inf
        log.note(self._told(), COUNTED)

    def _begin(self, start: Start | None, zero: float) -> None:
        self._wall, self._east, self._zero, self._rows, self._line = 0, NO_TIME, zero, 0, 0
        if start is None:
            return
        wall, east = self._parse(pa.array([start.text]), np.array([start.line]))
        if wall[0] == NO_TIME:
            raise self._log.error(
                f"can't read the start, {quoted(start.text)}; correct it, or give "
                "--time-column none",
                start.line,
            )
        self._wall, self._east = int(wall[0]), int(east[0])
        if self._count.of_day:
            self._wall -= self._wall % DAY

    def _told(self) -> str:
        count, step = self._count, duration(self._count.unit)
        if count.start is None:
            return "The file gives time elapsed but no start, so its times count from 1970-01-01."
        start = shown(self._wall, None)
        told = f"Counted the times from {start[:10] if count.of_day else start}"
        told += f" ({self._log.place} {count.start.line})"
        if count.assumed:
            return f"{told}, in seconds; --time-format milliseconds says otherwise."
        return f"{told}, a row every {step}." if count.by_rows else f"{told}."

    def east_at_start(self, zone: str) -> int:
        return self._first - int(from_wall(np.array([self._first]), zone)[0][0])

    def read(self, block: Block, at: int) -> tuple[Times, Times]:
        """The clock's readings and their offsets, as `parsing.from_text` gives them."""
        counts = self._counts(block, at)
        times, east = np.full(len(counts), NO_TIME), np.full(len(counts), NO_TIME)
        valid = np.abs(counts) < _LONGEST / self._count.unit
        edges = [0, *(np.flatnonzero(np.diff(valid)) + 1).tolist(), len(valid)]
        for first, stop in pairwise(edges):
            if valid[first]:
                self._take_remarks()
                times[first:stop] = self._times(counts[first:stop], block.lines[first:stop])
                east[first:stop] = self._east
            elif self._count.start:
                rows = slice(max(first, stop - 50), stop)
                cells = zip(*(as_text(c[rows]).to_pylist() for c in block.columns[:4]), strict=True)
                found = zip(block.lines[rows].tolist(), map(list, cells), strict=True)
                self._remarks = [*self._remarks[-50:], *found]
        return times, east

    def _counts(self, block: Block, at: int) -> NDArray[np.float64]:
        """NaN in the rows that are no data."""
        if self._count.by_rows:
            return np.where(_are_remarks(block), np.nan, 0.0)
        return counts_or_clocks(block.columns[at], 1)

    def _take_remarks(self) -> None:
        if self._remarks and (start := find_start(find_settings(self._remarks, ""))):
            self._begin(start, start.zero)
        self._remarks = []

    def _times(self, counts: NDArray[np.float64], lines: Times) -> Times:
        if self._count.by_rows:
            counts, self._rows = (
                self._rows + np.arange(len(counts), dtype=float),
                self._rows + len(counts),
            )
            self._check_lines(lines)
        steps = np.diff(counts, prepend=self._last)
        self._last = counts[-1]
        if self._count.start is None and steps.min() <= 0:
            raise RestartError
        if self._count.of_day:  # midnight sets them back
            days = self._rows + np.cumsum(steps < -43_200)
            counts, self._rows = counts + 86_400 * days, int(days[-1])
        return self._wall + _nanoseconds(counts - self._zero, self._count.unit)

    def _check_lines(self, lines: Times) -> None:
        skips = np.flatnonzero(np.diff(lines, prepend=self._line or lines[0]) > 1)
        self._line = int(lines[-1])
        if len(skips) and "rows lost" not in self._log.notes:
            self._log.note(
                f"The times are counted by rows, and something was left out before "
                f"{self._log.place} {lines[skips[0]]}; if it was a sample, later times are early.",
                "rows lost",
            )


def _nanoseconds(counts: NDArray[np.float64], unit: int) -> Times:
    """Apart from the whole units, so that a long run keeps its fractions exact."""
    whole = np.floor(counts)
    finest = 1000 if unit >= SECOND and np.abs(counts).max() > 1e5 else 1
    parts = np.rint((counts - whole) * unit / finest).astype(np.int64) * finest
    return whole.astype(np.int64) * unit + parts


def _are_remarks(block: Block) -> NDArray[np.bool_]:
    """Rows that start with a label, or have nothing in them."""
    remarks = np.all([blank(column) for column in block.columns], axis=0)
    if pa.types.is_string(block.columns[0].type):
        first = as_text(block.columns[0])
        rows = np.flatnonzero(np.isnan(floats(first)) & ~blank(first))
        remarks[rows] = [is_label(cell) for cell in first.take(rows).to_pylist()]
    return remarks
