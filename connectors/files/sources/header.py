"""Where the data starts among a file's first rows, and which row above it names the tags."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise, starmap
from operator import lt

from connectors.files import names
from connectors.files.sources.records import is_comment
from connectors.files.times.grammar import form_of
from connectors.files.values.numbers import is_number, plain_number
from connectors.files.values.states import is_status, may_be_status

SAMPLE_ROWS = 40
_SAMPLE_COLUMNS = 60
_RUN = 5  # data rows in a row that show the table has begun
_DATA_TYPE = re.compile(
    r"(?:bit|bool(?:ean)?|byte|[dl]?word|u?[sdl]?int(?:eger)?|u?short|u?long|l?real|float|single"
    r"|double|string)\d{0,2}(?:\[.*\])?",
    re.I,
)

Row = tuple[int, list[str]]
"""A line, counted from 0, and its cells."""


@dataclass(frozen=True)
class Body:
    """What the data rows look like, judged from the last of the lines at hand.

    `axes` are the columns that order the rows: times, counts, or a first column left empty.
    """

    width: int
    used: int
    times: list[int]
    numbers: list[int]
    axes: list[int]
    wordless_start: bool
    understood: float

    def has(self, cells: list[str]) -> bool:
        if self.times:
            return any(form_of(cells[at]) for at in self.times if at < len(cells))
        if self.is_setting(cells):
            return False
        filled = [cells[at] for at in self.numbers if at < len(cells) and cells[at]]
        filled = [cell for cell in filled if not is_status(cell)]
        return 2 * sum(map(is_number, filled)) > len(filled) and 2 * len(cells) > self.width

    def surely_has(self, cells: list[str]) -> bool:
        """Settings have numbers too, but after a label or in fewer cells."""
        odd = (self.wordless_start and is_label(cells[0])) or len(cells) < self.used
        return self.has(cells) and (bool(self.times) or not odd)

    def is_setting(self, cells: list[str]) -> bool:
        """Whether a label stands where the rows of a table without dates count up."""
        return not self.times and 0 in self.axes and is_label(cells[0])


def is_label(cell: str) -> bool:
    return bool(cell) and not (is_number(cell) or may_be_status(cell) or form_of(cell))


def find_body(rows: list[list[str]]) -> Body | None:
    if not (sample := _sample(rows)):
        return None
    width = Counter(map(len, sample)).most_common(1)[0][0]
    used = sum(any(row[at] for row in sample if at < len(row)) for at in range(width))
    times, numbers, axes, known, letters = list[int](), list[int](), list[int](), 0, 1
    for at in range(width):
        if at >= _SAMPLE_COLUMNS and (times or numbers):
            break
        cells = [row[at] for row in sample if at < len(row) and row[at]]
        as_time, as_number = list(filter(form_of, cells)), list(filter(is_number, cells))
        known += sum(len(cell) + 1 for cell in (*as_time, *as_number))
        letters += sum(len(cell) + 1 for cell in cells)
        if 2 * len(as_time) > len(sample):
            times.append(at)
        elif as_number:
            numbers.append(at)
        if _counts_up(as_number) or (at == 0 and len(cells) <= min(2, len(sample) / 4)):
            axes.append(at)
    if not (times or numbers):
        return None
    wordless = 10 * sum(is_label(row[0]) for row in sample) < len(sample)
    return Body(width, used, times, numbers, times or axes, wordless, known / letters)


def _sample(rows: list[list[str]]) -> list[list[str]]:
    """Rows of data. A short file may be half footer, or have more settings than rows."""

    def timed(some: list[list[str]]) -> list[list[str]]:
        return [row for row in some if any(map(form_of, row[:_SAMPLE_COLUMNS]))]

    if len(rows) < SAMPLE_ROWS:
        dated, plain = timed(rows), sum(all(map(is_number, filter(None, row))) for row in rows)
        if 4 * len(dated) > len(rows) and len(dated) >= plain:
            return dated[len(dated) // 2 :]
    sample = rows[len(rows) // 2 :][-SAMPLE_ROWS:]
    labelled = [at for at, row in enumerate(sample) if is_label(row[0]) and any(row[1:])]
    below = [row for row in sample[max(labelled, default=-1) + 1 :] if not is_label(row[0])]
    return below if len(below) > 2 and 2 * len(timed(sample)) < len(sample) else sample


def _counts_up(cells: list[str]) -> bool:
    numbers = (number for number in map(plain_number, cells) if number is not None)
    return len(cells) > 2 and bool(plain_number(cells[-1])) and all(starmap(lt, pairwise(numbers)))


def find_header(rows: list[Row], body: Body) -> int | None:
    """Which of the rows is the header."""
    if not body.times and rows[0][1][-body.used :] == [str(n) for n in range(body.used)]:
        return 0  # pandas numbers the columns that have no names
    candidates = _candidates(rows, body)
    if not candidates:
        return None
    # Without dates, a small table of settings may have one row that looks like data.
    early = [at for at, above in candidates.items() if above <= (not body.times)]
    last = max((at for at in early if _fills(rows[at][1], body)), default=min(candidates))
    # Settings tend to be set off from the table by an empty line.
    nearest = max((at for at in range(1, last + 1) if rows[at][0] > rows[at - 1][0] + 1), default=0)
    widest = max(len(cells) for _, cells in rows[last + 1 :])

    def score(index: int) -> tuple[int, ...]:
        cells = rows[index][1]
        about_time = [cells[at] for at in body.axes if at < len(cells)] if body.axes else cells
        return (
            _fills(cells, body),
            len(_words(cells)) <= widest + 1,
            not cells[0].endswith(":"),  # "Number of values:" and the like
            not (index and is_units(cells, body)),
            not _describes_tags(cells, body),
            any(map(names.is_axis, about_time[:_SAMPLE_COLUMNS])),
            index in early,
            index >= nearest,
            _labels_names(cells),
            not _has_values_below(rows, index, last, body),
            len(cells) >= body.used,
            not is_comment(cells[0]),
            len({word for word in _words(cells) if not is_number(word) and not form_of(word)}),
            index if body.used <= 2 else 0,  # a setting has as many cells as such a table
        )

    best = max(candidates, key=score)
    before = any(body.has(cells) for _, cells in rows[:best])
    after = any(body.has(cells) for _, cells in rows[best + 1 :])
    mere_title = len(rows[best][1]) == 1 and body.used > 2
    return best if after and (score(best)[0] or not (before or mere_title)) else None


def _has_values_below(rows: list[Row], index: int, last: int, body: Body) -> bool:
    """Whether a row heads a small table of settings, above another row that may be the header."""
    cells = rows[index + 1][1]
    describes = 0 in body.axes and is_label(cells[0])  # such as "Minimum" under the names
    worded = not any(map(is_number, rows[last][1]))
    return index + 1 < last and worded and any(map(is_number, cells)) and not describes


def _candidates(rows: list[Row], body: Body) -> dict[int, int]:
    """The rows that could be the header, each with the number of data rows above it."""
    found: dict[int, int] = {}
    above, run, filled = 0, 0, False
    for index, (_, cells) in enumerate(rows[:-1]):
        run = run + 1 if body.surely_has(cells) else 0
        above += bool(run)
        again = above and not run and any(cells == rows[at][1] for at in found)
        if (again and filled) or run >= (_RUN if filled else 10 * _RUN):
            break
        words = _words(cells)
        if words and not body.has(cells) and (body.times or not all(map(is_number, words))):
            found[index] = above
            filled |= _fills(cells, body)
    return found


def tag_names(header: list[str], others: list[list[str]], body: Body) -> list[str]:
    """The header, unless it says one word of all tags and another row tells them apart."""
    if not _repeats(header, body):
        return header
    for cells in others:
        over_axes = [cells[at] for at in body.axes if at < len(cells)]
        if (
            (_labels_names(cells) or (over_axes and not any(over_axes)))
            and len(cells) >= body.used
            and all(_over_values(cells, body)[: body.used - len(body.axes)])
            and not (_repeats(cells, body) or is_units(cells, body) or _is_types(cells, body))
        ):
            padded = enumerate([*cells, *header[len(cells) :]])
            axes = [at for at in body.axes if at < len(header)]
            return [header[at] if at in axes else cell for at, cell in padded]
    return header


def two_level_names(header: Row, others: list[Row], body: Body) -> list[str]:
    """Names that come again for each device are joined with the row that says which it is."""

    def level(cells: list[str]) -> list[str]:
        words = _over_values(cells, body)[: body.used - len(body.axes)]
        named = all(map(is_label, words)) and not (is_units(cells, body) or _is_types(cells, body))
        return words if named and 1 < len(set(words)) < len(words) else []

    own = level(header[1])
    one_timeline = body.axes == list(range(len(body.axes))) and body.axes
    for other in others if one_timeline and 0 < 2 * len(set(own)) <= len(own) else ():
        words = level(other[1])
        if len(words) == len(own) == len(set(zip(own, words, strict=True))):
            pairs = zip(*((words, own) if other < header else (own, words)), strict=True)
            return [*header[1][: len(body.axes)], *map(".".join, pairs)]
    return header[1]


def is_units(cells: list[str], body: Body) -> bool:
    filled = [cell for at, cell in enumerate(cells) if cell and at not in body.times]
    labelled = names.labels_units(cells[0]) and not any(map(names.is_time, cells))
    filled = [cell for cell in filled if cell != "-"]  # a quantity without a unit
    return (
        labelled
        or ("-" in cells and not filled)
        or 2 * sum(map(names.is_unit, filled)) > len(filled)
    )


def _words(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell and not is_status(cell)]


def _fills(cells: list[str], body: Body) -> bool:
    return 2 * len(_words(cells)) > body.used - len(body.times[1:]) and len(cells) >= body.used - 1


def _over_values(cells: list[str], body: Body) -> list[str]:
    return [cell for at, cell in enumerate(cells) if at not in body.axes]


def _labels_names(cells: list[str]) -> bool:
    return names.key(cells[0]) in names.NAME_ROW


def _is_types(cells: list[str], body: Body) -> bool:
    words = [cell for cell in _over_values(cells, body) if cell and not names.is_about_rows(cell)]
    return 2 * sum(bool(_DATA_TYPE.fullmatch(word)) for word in words) > len(words)


def _describes_tags(cells: list[str], body: Body) -> bool:
    """Whether a row has each tag's data type, start or step, or is labelled as another such row."""
    key, values = names.key(cells[0]), list(filter(None, cells[1:2]))
    return (
        _is_types(cells, body)
        or key in names.ATTRIBUTE
        or (key == "sampletime" and any(map(is_number, values)))
        or (
            names.mentions_time(cells[0])
            and any(":" in v or "/" in v for v in filter(form_of, values))
        )
    )


def _repeats(cells: list[str], body: Body) -> bool:
    words = list(filter(None, _over_values(cells, body)))
    return len(set(words)) == 1 < len(words)
