"""Whether a file is a long one, in which a column says whose value each row holds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from connectors.errors import InputError
from connectors.files import names
from connectors.files.account import Log
from connectors.files.sources.cells import Sheet
from connectors.files.times.elapsed import CLOCK, clock_seconds
from connectors.files.times.timestamps import TimeColumns
from connectors.files.values.numbers import is_number, plain_number
from connectors.files.values.quality import is_quality
from connectors.files.values.states import is_switch
from connectors.wording import quoted

_MOST_VALUE_COLUMNS = 3  # with more, a column that cycles is more likely a state of the plant
_FEWEST_STEPS = 10
_JUMP = 5  # a label that merely splits noise at its mean gives about 3

Stamp = tuple[str, ...]


def find_tag_column(sheet: Sheet, free: Sequence[int], time: TimeColumns, log: Log) -> int | None:
    """Which of the `free` columns names the tags. None for a wide file."""
    if not time.columns:
        return None
    head, keys = sheet.head, {at: names.key(sheet.names[at]) for at in free}
    texts = [at for at in free if is_text(head[at])]
    numbers = [at for at in free if any(map(is_number, head[at]))]
    values = names.value_columns(keys)
    # "Name" and "Value" among other measurements are just two more columns of a wide file.
    others = (head[at] for at in numbers if at not in values)
    lone_value = values and not any(2 * len(set(cells)) > len(cells) > 3 for cells in others)
    for at in names.among(keys, names.TAG):
        ids = keys[at].endswith(("id", "index", "tag"))
        if (at in texts or ids) and (lone_value or keys[at] in names.SURELY_TAG):
            return at
    stamps = _stamps(sheet, time)
    for at in texts:
        if _tells_apart(head[at], stamps):
            return at
    labels = [at for at in texts if not (all(map(is_switch, head[at])) or is_quality(head[at]))]
    labels = [at for at in labels if keys[at] not in (*names.QUALITY, *names.UNIT)]
    for at in labels:
        if (lone_value and _has_own_times(head[at], head[values[0]], stamps)) or (
            len(numbers) == 1 and _takes_turns(head[at], head[numbers[0]], [""] * len(stamps))
        ):
            return _taken(sheet, at, log)
    coded = [at for at in numbers if at not in values and keys[at] not in names.QUALITY]
    labels += [at for at in coded if _may_number_tags(sheet.names[at], head[at], bool(values))]
    measured = [at for at in numbers if at not in labels and keys[at] not in names.QUALITY]
    few = measured and len(values or measured) <= _MOST_VALUE_COLUMNS
    for at in labels if few else ():
        called = at in coded and names.is_identifier(sheet.names[at])
        if (
            all(_takes_turns(head[at], head[each], [""] * len(stamps)) for each in measured)
            or (_recurs(head[at]) and _tells_apart(head[at], stamps))
            or (values and called and _numbers_tags(keys[at], head[at], head[values[0]], stamps))
        ):
            raise tag_column_needed(sheet.names, at, log)
    labels += [at for at in coded if at not in labels and _are_codes(head[at])]
    return _find_instruments(sheet, labels, measured, stamps, log)


def _find_instruments(
    sheet: Sheet, labels: Sequence[int], measured: Sequence[int], stamps: Sequence[Stamp], log: Log
) -> int | None:
    """Where the values have names of their own, such as "Temp", the label's name must decide."""
    head = sheet.head
    for at in labels:
        beside = [each for each in measured if each != at]
        if not beside or not _has_own_times(head[at], head[beside[0]], stamps):
            continue
        if names.is_equipment(sheet.names[at]):
            if not is_text(head[at]):
                raise tag_column_needed(sheet.names, at, log)
            return _taken(sheet, at, log)
        if len(beside) <= _MOST_VALUE_COLUMNS and _is_uneven(stamps):
            log.note(
                f"Read {quoted(names.title(sheet.names, at))} as a tag; if it says whose value "
                f"each row holds, give {names.flag('--tag-column', sheet.names, [at])}."
            )
    return None


def _taken(sheet: Sheet, at: int, log: Log) -> int:
    log.note(
        f"Took {quoted(names.title(sheet.names, at))} to say whose value each row holds; "
        "--tag-column none reads it as a tag."
    )
    return at


def tag_column_needed(titles: Sequence[str], at: int, log: Log) -> InputError:
    return log.error(
        f"column {quoted(names.title(titles, at))} may say whose value each row holds; if so, "
        f"give {names.flag('--tag-column', titles, [at])}, and if not, --tag-column none"
    )


def _may_number_tags(name: str, cells: list[str], beside_value: bool) -> bool:
    if names.key(name) in (*names.TAG, "id"):
        return True
    return _are_codes(cells) and (beside_value or names.is_identifier(name))


def _are_codes(cells: list[str]) -> bool:
    return all(cell.isdecimal() for cell in cells) and _recurs(cells)


def _numbers_tags(key: str, labels: list[str], values: list[str], stamps: Sequence[Stamp]) -> bool:
    """Whether a column with a name such as "TagIndex" does what it says."""
    return (key in names.TAG and key.endswith(("id", "index"))) or _has_own_times(
        labels, values, stamps
    )


def _has_own_times(labels: list[str], values: list[str], stamps: Sequence[Stamp]) -> bool:
    """Whether rows of several tags come in turn, each when it has something to say."""
    if _takes_turns(labels, values, [""] * len(labels)):
        return True
    changes = sum(a != b for a, b in pairwise(labels))
    if not _recurs(labels) or changes < max(_FEWEST_STEPS, len(labels) / 4):
        return False
    kinds = len(set(labels))
    return _is_uneven(stamps) or labels[kinds:] == labels[:-kinds]


def _is_uneven(stamps: Sequence[Stamp]) -> bool:
    """One tag's rows come at an even pace, whatever a state beside it does."""
    steps = [abs(b - a) for a, b in pairwise(map(_moment, stamps))]
    usual = median(steps)
    return 4 * sum(abs(step - usual) > usual / 4 for step in steps) > len(steps)


def _moment(stamp: Stamp) -> float:
    """A number that runs evenly with the time, at least within a day."""
    clock = re.search(CLOCK, " ".join(stamp))
    return clock_seconds(clock[0]) if clock else plain_number(stamp[0]) or 0


def check_names_suffice(
    sheet: Sheet, tag: int, value: int, spare: Sequence[int], time: TimeColumns, log: Log
) -> None:
    """Refuse a long file in which a name such as "Flow" stands for a tag of each of two pumps."""
    tags, values = sheet.head[tag], sheet.head[value]
    samples = list(zip(tags, _stamps(sheet, time), strict=True))
    for at in sorted(spare, key=lambda at: not is_text(sheet.head[at])):
        labels = sheet.head[at]
        if is_quality(labels) or not _recurs(labels):
            continue
        if _tells_apart(labels, samples) or _takes_turns(labels, values, tags):
            name, other = (quoted(names.title(sheet.names, each)) for each in (tag, at))
            raise log.error(
                f"the names in {name} come again for each {other}; for both columns, give "
                f"{names.flag('--tag-column', sheet.names, [at, tag])}, and if the names tell "
                f"the tags apart, {names.flag('--tag-column', sheet.names, [tag])}"
            )


def is_text(cells: list[str]) -> bool:
    return any(cells) and not any(map(is_number, cells))


def _recurs(labels: list[str]) -> bool:
    return 1 < len(set(labels)) <= len(labels) / 3


def _stamps(sheet: Sheet, time: TimeColumns) -> list[Stamp]:
    return list(zip(*(sheet.head[at] for at in time.columns), strict=True))


def _tells_apart(labels: list[str], rows: Sequence[object]) -> bool:
    """Whether most rows have a twin, from which only the label tells them."""
    twins = 2 * len(set(rows)) <= len(rows) + 1 and len(rows) >= 4
    return twins and len(set(zip(rows, labels, strict=True))) >= 0.95 * len(rows)


def _takes_turns(labels: list[str], values: list[str], tags: list[str]) -> bool:
    """Whether a tag's values jump to and fro with the label, as those of several tags would."""
    latest: dict[str, tuple[str, float]] = {}
    latest_of_label: dict[tuple[str, str], float] = {}
    across, within = [], []
    for tag, label, value in zip(tags, labels, map(plain_number, values), strict=True):
        if value is None:
            continue
        if tag in latest and latest[tag][0] != label:
            across.append(abs(value - latest[tag][1]))
        if (tag, label) in latest_of_label:
            within.append(abs(value - latest_of_label[tag, label]))
        latest[tag], latest_of_label[tag, label] = (label, value), value
    if len(across) < max(_FEWEST_STEPS, len(labels) / 3) or len(within) < _FEWEST_STEPS:
        return False
    # A label that spells out the value, such as "On" beside 1, leaves no movement within it.
    return median(across) > _JUMP * median(within) > 0
