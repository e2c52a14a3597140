"""Find the separator, the header and the units among the first lines of a text file."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

from connectors.files import limits, names
from connectors.files.account import Log
from connectors.files.options import ReadOptions
from connectors.files.sources.cells import HEAD_ROWS, Sheet
from connectors.files.sources.header import (
    SAMPLE_ROWS,
    Body,
    Row,
    find_body,
    find_header,
    is_label,
    is_units,
    tag_names,
    two_level_names,
)
from connectors.files.sources.records import is_comment, records
from connectors.files.sources.settings import Setting, find_settings
from connectors.files.times.grammar import form_of
from connectors.files.values.numbers import is_number
from connectors.files.values.states import may_be_status
from connectors.wording import counted, listed, quoted

ONE_COLUMN = "\x1f"
_SEPARATORS = ("\t", ";", ",", "|", " ")
_MOST_HEADER_ROWS = 60
HEADER_CURE = "If the names are elsewhere, give their line with --header-line."

_Trial = tuple[tuple[float, ...], str, list[Row], Body, int | None]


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
    settings: list[Setting] = field(default_factory=list)


def find_preamble(
    lines: list[str], separator: str | None, options: ReadOptions, log: Log
) -> Preamble:
    if lines and (declared := re.fullmatch(r'"?sep=([ -!#-~\t])"?[,;\s]*', lines[0], re.I)):
        separator, lines = separator or declared[1], ["", *lines[1:]]
    if not any(line.strip() for line in lines):
        raise log.error("is empty; export it again")
    if re.match(r'\s*(?:<[?!a-zA-Z]|\{\s*(?:"|$)|\[\s*(?:\{|$))', lines[0]):
        raise log.error("looks like HTML, XML or JSON; export it as CSV, xlsx or Parquet")
    whole = lines
    if options.header_line:
        if options.header_line > len(lines):
            raise log.error(f"--header-line {options.header_line} is past the end of the file")
        lines = [""] * (options.header_line - 1) + lines[options.header_line - 1 :]
    filled = [line for line in lines if line.strip()]
    tail = "".join(filled[len(filled) // 3 :][-SAMPLE_ROWS * 10 :])
    candidates = [separator] if separator else [*(s for s in _SEPARATORS if s in tail), ONE_COLUMN]
    tried: list[_Trial] = []
    for mark in candidates:
        if mark in (" ", ONE_COLUMN) and any(rank[0] for rank, *_ in tried):
            break  # neither could rank higher
        if found := _try(lines, mark, options.header_line):
            tried.append(found)
    if not tried:
        raise log.error(
            "has no rows of data with times or numbers; export it again"
            + ", or give --separator if the cells are divided in an unusual way" * (len(lines) > 1)
        )
    _, mark, rows, body, header = max(tried, key=lambda found: found[0])
    top = _assemble(mark, rows, body, header, log)
    remarks = [
        (at + 1, cells)
        for at, cells in records(whole[: top.start], mark)
        if cells and any(cells) and at != top.header
    ]
    return replace(top, settings=find_settings(remarks, mark))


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


def _try(lines: list[str], separator: str, header_line: int | None) -> _Trial | None:
    """How well a separator explains the lines, and what it finds in them."""
    rows = [(at, cells) for at, cells in records(lines, separator) if cells and any(cells)]
    body = find_body([cells for _, cells in rows if not is_comment(cells[0])])
    if body is None:
        return None
    given = 0 if header_line else None  # the lines above it have been blanked
    header = find_header(rows, body) if header_line is None else given
    title = rows[header][1] if header is not None else []
    # "a,b" over "1,5" is two columns, and "flow" over "1,5" is one with a decimal comma.
    covered = header is None or len(title) >= body.used
    fits = covered and len(title) > 1 and body.understood > 0.1
    # Spaces also stand within names and times, so they divide cells only if nothing else does.
    rank = fits, fits and separator != " ", covered and separator != " ", body.understood
    return rank, separator, rows, body, header


def _assemble(
    separator: str, rows: list[Row], body: Body, header: int | None, log: Log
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
        if body.times or body.is_setting(row[1]):
            return not body.has(row[1])
        values = (is_number(cell) or may_be_status(cell) for cell in row[1] if cell)
        return is_comment(row[1][0]) or is_units(row[1], body) or not any(values)

    between = list(takewhile(describes, below[:_MOST_HEADER_ROWS]))
    under, over = [cells for _, cells in between], [cells for _, cells in rows[:header]][::-1]
    units = _units(under, over, body)

    def is_heading(cells: list[str]) -> bool:
        # A row with numbers in it may be data with a broken time, so it must be counted later on.
        return cells is units or body.is_setting(cells) or not any(map(is_number, cells))

    skipped = len(list(takewhile(is_heading, under)))
    if lost := [at for at, cells in rows[:header] if _is_data(cells, body)]:
        log.note(
            f"Left out what looks like data above the header, from {log.place} {lost[0] + 1}; "
            "--header-line chooses another header, or none with 0."
        )
    _note_text_rows([cells for _, cells in below[skipped:][:HEAD_ROWS]], body, log)
    _note_later_names(rows[header][1], below[skipped:][:_MOST_HEADER_ROWS], body, log)
    line, cells = rows[header][0], two_level_names(rows[header], between + rows[:header], body)
    title = _fit((line, tag_names(cells, over + under, body)), data, body, log)
    units = [names.bare_unit(unit) for unit in [*units, *[""] * len(title)][: len(title)]]
    return Preamble(separator, line, below[skipped][0], title, units, (*over, [])[0], data)


def _note_text_rows(rows: list[list[str]], body: Body, log: Log) -> None:
    """Point out first rows with words in place of numbers, which are likely settings."""

    def words(cells: list[str]) -> tuple[str, ...]:
        values = [cells[at] for at in body.numbers if at < len(cells) and cells[at]]
        labels = tuple(filter(is_label, values))
        return labels if 2 * len(labels) >= len(values) or (labels and is_label(cells[0])) else ()

    first = list(takewhile(bool, map(words, filter(body.has, rows) if body.times else rows)))
    # A sensor that is away says the same in each row, and a long file's states recur too.
    if len(set(first)) > max(1, len(first) / 2):
        examples = listed(dict.fromkeys(word for row in first for word in row), 3)
        log.note(
            f"Check the header: the first {counted(len(first), 'row')} of data are mostly text, "
            f"such as {examples}. {HEADER_CURE}"
        )


def _note_later_names(header: list[str], rows: list[Row], body: Body, log: Log) -> None:
    """Without times, settings such as each channel's gain pass for rows above the true header."""
    for line, cells in rows if not body.times and len(body.numbers) > 1 else ():
        words = {cells[at] for at in body.numbers if at < len(cells) and is_label(cells[at])}
        if (
            len(words) == len(body.numbers)
            and words.isdisjoint(header)
            and not body.is_setting(cells)
        ):
            log.note(
                f"Check the header: {log.place} {line + 1} has a word for each tag, such as "
                f"{quoted(min(words))}. If it names them, give --header-line {line + 1}."
            )
            return


def _is_data(cells: list[str], body: Body) -> bool:
    return body.surely_has(cells) and not is_label(cells[0]) and len(cells) == body.width > 1


def _units(under: list[list[str]], over: list[list[str]], body: Body) -> list[str]:
    """The row of units. One above the header must say that it is."""
    # "Unit,Boiler 3" is a title, though it is as wide as a table of one tag.
    labelled = (
        cells
        for cells in over
        if 0 in body.axes
        and names.labels_units(cells[0])
        and len(cells) >= body.width
        and (sum(map(bool, cells)) > 2 or any(map(names.is_unit, cells)))
    )
    units = next((cells for cells in under if is_units(cells, body)), None) or next(labelled, [])
    if units or len(under) != 1 or max(map(len, under[0])) > 12:
        return units
    unlabelled = not under[0][0] or (is_comment(under[0][0]) and len(under[0]) == body.width > 2)
    return under[0] if unlabelled else []


def _fit(header: Row, data: list[list[str]], body: Body, log: Log) -> list[str]:
    """The header's names, one for each cell of a data row."""
    line, cells = header
    title = [" ".join(cell.split()) if "\n" in cell else cell for cell in cells]
    title[0] = re.sub(r"^(?:#|//)\s+(?=\S)|^[#;](?=[Tt]ime|[Dd]ate)", "", title[0])
    while len(title) > body.width and not title[-1]:
        title.pop()
    if 2 * sum(any(row[len(title) :]) for row in data) > len(data):
        if len(title) + 1 == body.width and _spans_date_and_time(title, body):
            return [*title[: body.times[1]], "", *title[body.times[1] :]]
        counts = [row[0] for row in data[:3]] == ["1", "2", "3"] and len(title) > 1
        if (
            len(title) + 1 == body.width
            and (counts or body.times == [0])
            and not any(map(names.mentions_time, title))
        ):
            return ["", *title]  # R leaves the row labels without a name
        raise log.error(
            f"the header {quoted(' '.join(title))} has {len(title)} cells but the rows have "
            f"{body.width}; give --header-line 0 if the file names no columns, or else the "
            "line that does; check --separator, and if commas stand both between cells and in "
            "numbers, export with semicolons",
            line + 1,
        )
    if len(title) > limits.MAX_COLUMNS:
        raise log.error(f"the header is over the limit of {limits.MAX_TAGS:,} tags", line + 1)
    return title + [""] * (body.width - len(title))


def _spans_date_and_time(title: list[str], body: Body) -> bool:
    """Whether one name, such as "Date/Time", stands over a cell for each."""
    apart = len(body.times) == 2 and body.times[1] == body.times[0] + 1
    return apart and names.key(title[body.times[0]]) in ("datetime", "dateandtime", "timestamp")
