"""Find the separator, the header and the units among the first lines of a text file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from connectors.files import limits, names
from connectors.files.account import Log
from connectors.files.options import ReadOptions
from connectors.files.sources.cells import HEAD_ROWS, Sheet
from connectors.files.sources.records import is_comment, records
from connectors.files.times.grammar import form_of
from connectors.files.values.numbers import is_number
from connectors.files.values.states import is_status, may_be_status
from connectors.wording import quoted

ONE_COLUMN = "\x1f"
_SEPARATORS = ("\t", ";", ",", "|", " ")
_SAMPLE_ROWS = 40
_SAMPLE_COLUMNS = 60
_RUN = 5  # data rows in a row that show the table has begun

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Preamble:
    """`header` and `start`, the first line after header and units, count lines from 0."""

    separator: str
    header: int | None
    start: int
    names: list[str]
    units: list[str]
    above: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class _Body:
    """What the data rows look like, judged from the last of the lines at hand."""

    width: int
    used: int
    times: list[int]
    numbers: list[int]
    understood: float

    def has(self, cells: list[str]) -> bool:
        if self.times:
            return any(form_of(cells[at]) for at in self.times if at < len(cells))
        filled = [cells[at] for at in self.numbers if at < len(cells) and cells[at]]
        filled = [cell for cell in filled if not is_status(cell)]
        return 2 * sum(map(is_number, filled)) > len(filled) and 2 * len(cells) > self.width


def find_preamble(
    lines: list[str], separator: str | None, options: ReadOptions, log: Log
) -> Preamble:
    if lines and (declared := re.fullmatch(r'"?sep=([ -!#-~\t])"?[,;\s]*', lines[0], re.I)):
        separator, lines = separator or declared[1], ["", *lines[1:]]
    if not any(line.strip() for line in lines):
        raise log.error("is empty; export it again")
    if re.match(r'\s*(?:<[?!a-zA-Z]|\{\s*(?:"|$)|\[\s*(?:\{|$))', lines[0]):
        raise log.error("looks like HTML, XML or JSON; export it as CSV, xlsx or Parquet")
    if options.header_line:
        if options.header_line > len(lines):
            raise log.error(f"--header-line {options.header_line} is past the end of the file")
        lines = [""] * (options.header_line - 1) + lines[options.header_line - 1 :]
    filled = [line for line in lines if line.strip()]
    tail = "".join(filled[len(filled) // 3 :][-_SAMPLE_ROWS * 10 :])
    candidates = [separator] if separator else [*(s for s in _SEPARATORS if s in tail), ONE_COLUMN]
    tried = [found for mark in candidates if (found := _try(lines, mark, options.header_line))]
    if not tried:
        raise log.error(
            "has no rows of data with times or numbers; export it again"
            + ", or give --separator if the cells are divided in an unusual way" * (len(lines) > 1)
        )
    _, mark, rows, body, header = max(tried, key=lambda found: found[0])
    return _assemble(mark, rows, body, header, log)


def changed_name(sheet: Sheet, cells: Sequence[str]) -> tuple[str, str] | None:
    """If a later row is a header unlike the first, a column's name in each of them."""
    known = {name for name in sheet.names if name}
    first = next((at for at, name in enumerate(sheet.names) if name), 0)
    familiar = sum(cell in known and not is_number(cell) for cell in cells)
    if names.is_time(sheet.names[first]):
        starts = familiar > 0 and names.is_time(cells[first])
    else:
        starts = cells[first] in known
    if not starts and not 2 * familiar > sum(map(bool, cells)) > 1:
        return None
    if any(is_number(cell) and cell not in known for cell in cells[first:]):
        return None  # a footer with each tag's figures
    changes = [
        (old, new)
        for old, new, unit in zip(sheet.names, cells, sheet.units, strict=True)
        if new not in ("", old, unit) and not (names.is_time(old) and names.is_time(new))
    ]
    moved = [(old, new) for old, new in changes if new in known and not is_number(new)]
    named = [(old, new) for old, new in changes if new not in sheet.units]
    # A row of units, or a remark such as "Time, 2024-03-14 10:00", starts like a header too.
    if any(names.is_unit(new) or form_of(new) for _, new in named):
        named = []
    return next(iter(moved + named), None)


def _try(
    lines: list[str], separator: str, header_line: int | None
) -> tuple[tuple[float, ...], str, list[Row], _Body, int | None] | None:
    """How well a separator explains the lines, and what it finds in them."""
    rows = [(at, cells) for at, cells in records(lines, separator) if cells and any(cells)]
    body = _body([cells for _, cells in rows if not is_comment(cells[0])])
    if body is None:
        return None
    given = 0 if header_line else None  # the lines above it have been blanked
    header = _find_header(rows, body) if header_line is None else given
    title = rows[header][1] if header is not None else []
    # "a,b" over "1,5" is two columns, and "flow" over "1,5" is one with a decimal comma.
    covered = header is None or len(title) >= body.used
    fits = covered and len(title) > 1 and body.understood > 0.1
    # Spaces also stand within names and times, so they divide cells only if nothing else does.
    rank = fits, fits and separator != " ", covered and separator != " ", body.understood
    return rank, separator, rows, body, header


def _body(rows: list[list[str]]) -> _Body | None:
    sample = rows[len(rows) // 2 :][-_SAMPLE_ROWS:]
    if len(rows) < _SAMPLE_ROWS:  # in a short file, the second half may be all footer
        timed = [row for row in rows if any(map(form_of, row[:_SAMPLE_COLUMNS]))]
        sample = timed[len(timed) // 2 :] if 4 * len(timed) > len(rows) else sample
    if not sample:
        return None
    width = Counter(map(len, sample)).most_common(1)[0][0]
    used = sum(any(row[at] for row in sample if at < len(row)) for at in range(width))
    times, numbers, known, letters = list[int](), list[int](), 0, 1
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
    return _Body(width, used, times, numbers, known / letters) if times or numbers else None


def _find_header(rows: list[Row], body: _Body) -> int | None:
    if not body.times and rows[0][1][-body.used :] == [str(n) for n in range(body.used)]:
        return 0  # pandas numbers the columns that have no names
    best, top, run = None, None, 0
    for index, (_, cells) in enumerate(rows):
        run = run + 1 if body.has(cells) else 0
        if run >= _RUN and top and top[0]:
            break
        if run > 10 * _RUN:
            break
        words = [cell for cell in cells if cell and not is_status(cell)]
        if run or not words or index == len(rows) - 1:
            continue
        if not body.times and all(map(is_number, words)):
            continue
        score = (
            2 * len(words) > body.used - len(body.times[1:]) and len(cells) >= body.used - 1,
            not cells[0].endswith(":"),  # "Number of values:" and the like
            not (index and _is_units(cells, body)),
            any(names.is_time(cell) for cell in cells[:_SAMPLE_COLUMNS]),
            len(cells) >= body.used,
            not is_comment(cells[0]),
            sum(not is_number(word) and not form_of(word) for word in set(words)),
            index if body.used == 1 else 0,
        )
        if top is None or score > top:
            best, top = index, score
    if best is None or top is None:
        return None
    before = sum(body.has(cells) for _, cells in rows[:best])
    after = any(body.has(cells) for _, cells in rows[best + 1 :])
    mere_title = len(rows[best][1]) == 1 and body.used > 2
    return best if after and (top[0] or not (before or mere_title)) else None


def _is_units(cells: list[str], body: _Body) -> bool:
    filled = [cell for at, cell in enumerate(cells) if cell and at not in body.times]
    labelled = names.key(cells[0]) in names.UNIT and not any(map(names.is_time, cells))
    filled = [cell for cell in filled if cell != "-"]  # a quantity without a unit
    return (
        labelled
        or ("-" in cells and not filled)
        or 2 * sum(map(names.is_unit, filled)) > len(filled)
    )


def _assemble(
    separator: str, rows: list[Row], body: _Body, header: int | None, log: Log
) -> Preamble:
    if body.width > limits.MAX_COLUMNS:
        raise log.error(
            f"has {body.width:,} columns, and the limit is {limits.MAX_TAGS:,} tags; "
            "export each unit's tags to a file of their own"
        )
    below = rows if header is None else rows[header + 1 :]
    data = [cells for _, cells in below[: HEAD_ROWS * 2] if body.has(cells)][:HEAD_ROWS]
    if not data:
        raise log.error("has no rows of data below its header; export it again")
    if header is None:
        blanks = [""] * body.width
        start = next(at for at, cells in rows if body.has(cells))
        return Preamble(separator, None, start, blanks, blanks, [], data)

    def describes(row: Row) -> bool:
        if body.times:
            return not body.has(row[1])
        values = (is_number(cell) or may_be_status(cell) for cell in row[1] if cell)
        return _is_units(row[1], body) or not any(values)

    between = list(takewhile(describes, below[: 2 * _RUN]))
    units = next((cells for _, cells in between if _is_units(cells, body)), [])
    if not units and len(between) == 1 and not between[0][1][0]:
        units = between[0][1] if max(map(len, between[0][1])) <= 12 else []
    # A row with numbers in it may be data with a broken time, so it must be counted later on.
    skipped = len(
        list(takewhile(lambda r: r[1] is units or not any(map(is_number, r[1])), between))
    )
    title = _fit(rows[header], data, body, log)
    units = [names.bare_unit(unit) for unit in [*units, *[""] * len(title)][: len(title)]]
    above = rows[header - 1][1] if header else []
    return Preamble(separator, rows[header][0], below[skipped][0], title, units, above, data)


def _fit(header: Row, data: list[list[str]], body: _Body, log: Log) -> list[str]:
    """The header's names, one for each cell of a data row."""
    line, cells = header
    title = [" ".join(cell.split()) if "\n" in cell else cell for cell in cells]
    title[0] = re.sub(r"^(?:#|//)\s+(?=\S)|^#(?=[Tt]ime|[Dd]ate)", "", title[0])
    while len(title) > body.width and not title[-1]:
        title.pop()
    if 2 * sum(any(row[len(title) :]) for row in data) > len(data):
        counts = [row[0] for row in data[:3]] == ["1", "2", "3"] and len(title) > 1
        if (
            len(title) + 1 == body.width
            and (counts or body.times == [0])
            and not any(map(names.mentions_time, title))
        ):
            return ["", *title]  # R leaves the row labels without a name
        raise log.error(
            f"the header {quoted(' '.join(title))} has {len(title)} cells but the rows have "
            f"{body.width}; give --header-line or --separator, or, if commas stand both between "
            "cells and in numbers, export with semicolons",
            line + 1,
        )
    if len(title) > limits.MAX_COLUMNS:
        raise log.error(f"the header is over the limit of {limits.MAX_TAGS:,} tags", line + 1)
    return title + [""] * (body.width - len(title))
