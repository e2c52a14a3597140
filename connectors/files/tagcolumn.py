"""Whether a file is a long one, in which a column says whose value each row holds."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import median

from connectors.files import names
from connectors.files.account import Log
from connectors.files.sources.cells import Sheet
from connectors.files.times.stamps import TimeColumns
from connectors.files.values.numbers import is_number, plain_number
from connectors.files.values.quality import is_quality
from connectors.files.values.states import is_switch
from connectors.wording import quoted

_MOST_VALUE_COLUMNS = 3  # with more, a column that cycles is more likely a state of the plant
_FEWEST_STEPS = 10
_JUMP = 5  # a label that merely splits noise at its mean gives about 3


def find_tag_column(sheet: Sheet, free: Sequence[int], time: TimeColumns, log: Log) -> int | None:
    """Which of the `free` columns names the tags. None for a wide file."""
    head, keys = sheet.head, {at: names.key(sheet.names[at]) for at in free}
    texts = [at for at in free if _is_text(head[at])]
    numbers = [at for at in free if any(map(is_number, head[at]))]
    values = [at for at in free if keys[at] in names.VALUE]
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
    labels = texts + [at for at in numbers if keys[at] in (*names.TAG, "id")]
    measured = [at for at in numbers if at not in labels and keys[at] not in names.QUALITY]
    if not 0 < len(measured) <= _MOST_VALUE_COLUMNS:
        return None
    for at in (at for at in labels if not all(map(is_switch, head[at]))):
        by_value = all(_takes_turns(head[at], head[each], [""] * len(stamps)) for each in measured)
        if by_value or (_recurs(head[at]) and _tells_apart(head[at], stamps)):
            raise log.error(
                f"column {quoted(names.title(sheet.names, at))} may say whose value each row "
                "holds; name it with --tag-column, or give --tag-column none"
            )
    return None


def check_names_suffice(
    sheet: Sheet, tag: int, value: int, spare: Sequence[int], time: TimeColumns, log: Log
) -> None:
    """Refuse a long file in which a name such as "Flow" stands for a tag of each of two pumps."""
    tags, values = sheet.head[tag], sheet.head[value]
    samples = list(zip(tags, _stamps(sheet, time), strict=True))
    for at in spare:
        labels = sheet.head[at]
        if is_quality(labels) or not _recurs(labels):
            continue
        if _tells_apart(labels, samples) or _takes_turns(labels, values, tags):
            name, other = (quoted(names.title(sheet.names, each)) for each in (tag, at))
            raise log.error(
                f"the names in {name} come again for each {other}; give --tag-column with both "
                f"columns, or with {name} alone if its names tell the tags apart"
            )


def _is_text(cells: list[str]) -> bool:
    return any(cells) and not any(map(is_number, cells))


def _recurs(labels: list[str]) -> bool:
    return 1 < len(set(labels)) <= len(labels) / 3


def _stamps(sheet: Sheet, time: TimeColumns) -> list[tuple[str, ...]]:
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
