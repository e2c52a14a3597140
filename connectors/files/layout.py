"""Say what each column is: a time, a tag's values, the tags' names, a quality, or of no use."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from connectors.files import limits, names
from connectors.files.account import Log
from connectors.files.options import NONE, ReadOptions
from connectors.files.sources.cells import Sheet
from connectors.files.tagcolumn import check_names_suffice, find_tag_column, is_text
from connectors.files.times import columns as times
from connectors.files.times.calendar import calendar_columns
from connectors.files.times.counts import unit_of
from connectors.files.times.timestamps import TEXT, TimeColumns
from connectors.files.values.numbers import is_number
from connectors.files.values.quality import are_flags, is_quality, quality_columns
from connectors.wording import duration, listed, quoted

_FEWEST_ROWS = 20  # that show a column ahead of the times to count them, whatever its name


@dataclass(frozen=True)
class Channel:
    """A column of values, or several of which the first that is filled counts."""

    name: str
    columns: tuple[int, ...]
    unit: str = ""
    quality: tuple[int, ...] = ()
    named: bool = True


@dataclass(frozen=True)
class Group:
    """Channels that share their times. In a long file, the columns `tag` say whose a row is.

    `labels` are a long file's other columns of text, which may be needed to tell its tags apart.
    """

    time: TimeColumns | None
    channels: tuple[Channel, ...]
    tag: tuple[int, ...] = ()
    unit: int | None = None
    labels: tuple[int, ...] = ()

    @property
    def columns(self) -> list[int | None]:
        values = (at for channel in self.channels for at in (*channel.columns, *channel.quality))
        return [*(self.time.columns if self.time else ()), *values, *self.tag, self.unit]


def is_wide(groups: Sequence[Group]) -> bool:
    return len(groups) == 1 and not groups[0].tag


def find_layout(sheet: Sheet, options: ReadOptions, log: Log) -> list[Group]:
    return _Columns(sheet, options, log).groups()


class _Columns:
    def __init__(self, sheet: Sheet, options: ReadOptions, log: Log) -> None:
        self._sheet, self._options, self._log = sheet, options, log
        self._keys = [names.key(name) for name in sheet.names]
        self._free = list(range(len(sheet.names)))
        self._taken: Counter[str] = Counter()

    def groups(self) -> list[Group]:
        sheet, log = self._sheet, self._log
        times.check_runs_down(sheet, log)
        stamps = self._times()
        spent = {at for time in stamps for at in time.columns}
        self._free = [at for at in self._free if at not in spent]
        self._set_aside(timed=bool(spent), by_rows=bool(stamps) and not spent)
        if stamps and (long := self._long(self._best(stamps))):
            groups, kind = [long], "long, a row for each tag and time"
        elif groups := self._pairs(stamps):
            kind = "a time column for each tag"
        else:
            time = self._best(stamps) if stamps else None
            groups, kind = [Group(time, self._channels(self._free))], "wide, a column for each tag"
        log.decide("Layout", kind, "--tag-column, --value-column, --time-column")
        log.decide("Time", self._describe(groups), "--time-column, --time-format")
        used = {at for group in groups for at in group.columns}
        filled = [at for at, name in enumerate(sheet.names) if name or any(sheet.head[at])]
        if unused := [self._title(at) for at in filled if at not in used]:
            log.decide("Columns left out", listed(unused, 20), "--numeric, --value-column")
        count = sum(len(group.channels) for group in groups)
        if not count:
            raise log.error(f"has no column of values, only {listed(sheet.names)}; export it again")
        if count > limits.MAX_TAGS:
            raise limits.too_many_tags(log)
        return groups

    def _title(self, at: int) -> str:
        return names.title(self._sheet.names, at)

    def _find(self, flag: str, name: str) -> int:
        titles = self._sheet.names
        if name in titles:
            return titles.index(name)
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(titles):
            return int(name) - 1
        raise self._log.unknown(flag, name, "column", titles)

    def _named(self, keys: Sequence[str]) -> list[int]:
        return names.among({at: self._keys[at] for at in self._free}, keys)

    def _times(self) -> list[TimeColumns]:
        given = self._options.time_column
        if given == (NONE,):
            return []
        forced = {*self._options.numeric, *self._options.discrete, *self._options.value_column}
        if given:
            columns = [self._find("--time-column", name) for name in given]
            return [times.given_time(self._sheet, columns, self._options, self._log)]
        found = times.find_times(self._sheet, self._options, self._log)
        found = [time for time in found if set(map(self._title, time.columns)).isdisjoint(forced)]
        for at, name in enumerate(() if found else self._sheet.names):
            cells = self._sheet.head[at]
            if times.seems_meant_as_time(name, cells, at == 0) and not times.tells_time("", cells):
                raise times.unreadable_times(self._sheet, at, self._log)
        return found

    def _best(self, stamps: list[TimeColumns]) -> TimeColumns:
        def merit(time: TimeColumns) -> tuple[float, ...]:
            cells = list(zip(*(self._sheet.head[at] for at in time.columns), strict=True))
            return len(set(cells)), time.zone == "UTC", names.is_time(self._sheet.names[time.date])

        return max(stamps, key=merit)

    def _describe(self, groups: list[Group]) -> str:
        if (time := groups[0].time) is None:
            return "none; rows are taken as evenly spaced"
        if time.count and time.count.by_rows:
            return f"a row every {duration(time.count.unit)} from the start"
        where = " and ".join(quoted(self._title(at)) for at in time.columns)
        example = " ".join(self._sheet.head[at][0] for at in time.columns)
        form = "" if time.form == TEXT else f" ({time.form})"
        return f"{where}{' and so on' * (len(groups) > 1)}, as in {quoted(example)}{form}"

    def _set_aside(self, timed: bool, by_rows: bool) -> None:
        """Take out a logger's own columns, and those about time that give the rows none."""
        unused = []
        calendar = calendar_columns(self._sheet).values()
        forced = {*self._options.numeric, *self._options.discrete, *self._options.value_column}
        for at in self._free:
            name, cells = self._sheet.names[at], self._sheet.head[at]
            if self._title(at) in forced or name in self._options.tag_column:
                continue
            if at in calendar or times.tells_time(name, cells):
                unused.append(at)
                if not (timed or by_rows or self._options.time_column):
                    self._log.note(
                        f"Column {quoted(self._title(at))} gives no dates, so the rows have no "
                        "times; --period says how far apart they are.",
                        "no dates",
                    )
            elif _is_bookkeeping(self._sheet, at, timed):
                unused.append(at)
        self._free = [at for at in self._free if at not in unused]

    def _long(self, time: TimeColumns) -> Group | None:
        named = self._options.tag_column
        if named == (NONE,):
            return None
        tag = tuple(self._find("--tag-column", name) for name in named)
        if not named:
            if (at := find_tag_column(self._sheet, self._free, time, self._log)) is None:
                return None
            tag = (at,)
        found = names.value_columns({at: self._keys[at] for at in self._free})
        found = [at for at in found if at not in tag]
        self._free = [at for at in self._free if at not in tag]
        quality = self._named(names.QUALITY)[:1] + self._named(names.DOUBT)
        if (given := self._options.quality_column) is not None:
            quality = [] if given == NONE else [self._find("--quality-column", given)]
        elif not quality:
            quality = [at for at in self._free if is_quality(self._sheet.head[at])][:1]
        unit = (*self._named(names.UNIT), None)[0]
        values = [self._find("--value-column", name) for name in self._options.value_column]
        if not values and found:
            channels = [Channel("", tuple(found), quality=tuple(quality))]
        else:
            rest = (at for at in self._free if at not in quality and at != unit)
            values = values or [at for at in rest if any(map(is_number, self._sheet.head[at]))]
            channels = [
                Channel(self._title(at) * (len(values) > 1), (at,), self._unit(at), tuple(quality))
                for at in values
            ]
        columns = [at for channel in channels for at in channel.columns]
        spare = [at for at in self._free if at not in (*columns, *quality)]
        if not named and columns:
            check_names_suffice(self._sheet, tag[0], columns[0], spare, time, self._log)
        self._log.decide("Tag names", listed(map(self._title, tag)), "--tag-column")
        self._log.decide("Values", listed(map(self._title, columns)), "--value-column")
        labels = tuple(at for at in spare if at != unit and is_text(self._sheet.head[at]))
        return Group(time, tuple(channels), tag, unit, labels)

    def _pairs(self, stamps: list[TimeColumns]) -> list[Group]:
        """A group for each time column, if they take turns with columns of values."""
        sheet = self._sheet
        filled = [at for at in self._free if sheet.names[at] or any(sheet.head[at])]
        if len(stamps) < 2 or not filled:
            return []
        edges = [time.date for time in stamps]
        edges = [*edges, len(sheet.names)] if edges[0] < filled[0] else [-1, *edges]
        shares = [[at for at in filled if low < at < high] for low, high in pairwise(edges)]
        if not all(shares):
            return []
        titles = [sheet.names[time.date] for time in stamps]
        same = len(set(map(names.unnumbered, titles))) == 1
        alike = len(set(map(names.last_word, titles))) == 1 or len(set(map(len, shares))) == 1
        if not same and not (alike and all(times.moves(sheet, time) for time in stamps)):
            self._log.note(
                f"Of the time columns {listed(titles)}, took "
                f"{quoted(self._title(self._best(stamps).date))} for all tags; --time-column "
                "chooses another."
            )
            return []
        return [
            Group(time, self._channels(share, time))
            for time, share in zip(stamps, shares, strict=True)
        ]

    def _channels(
        self, columns: list[int], own_time: TimeColumns | None = None
    ) -> tuple[Channel, ...]:
        quality = self._qualities(columns)
        spent = {at for found in quality.values() for at in found}
        if self._options.value_column:
            wanted = {self._find("--value-column", name) for name in self._options.value_column}
            columns = [at for at in columns if at in wanted]
        channels = []
        for at in (at for at in columns if at not in spent):
            name = self._name(at, own_time)
            if own_time or at in quality:
                name = names.without_value(name)
            title = name or f"column {at + 1}"
            self._taken[names.composed(title)] += 1
            if self._taken[names.composed(title)] > 1:
                self._log.note(
                    f"Several columns are called {quoted(title)}; numbered the later ones."
                )
                title = f"{title} (column {at + 1})"
            channels.append(Channel(title, (at,), self._unit(at), quality.get(at, ()), bool(name)))
        return tuple(channels)

    def _name(self, at: int, own_time: TimeColumns | None) -> str:
        """A column's tag. Over a mere "Value", it stands a line higher or over the times."""
        sheet = self._sheet
        key, name = self._keys[at], sheet.names[at]
        if name and (key not in names.VALUE or (not own_time and self._keys.count(key) == 1)):
            return name
        if not any(sheet.head[at]):
            return name
        places = [at, own_time.date] if own_time else [at]
        others = [sheet.above[p] for p in places if p < len(sheet.above)]
        if own_time and not names.is_time(sheet.names[own_time.date]):
            others.append(sheet.names[own_time.date])
        return next(filter(None, others), name)

    def _unit(self, at: int) -> str:
        return self._sheet.units[at] or names.unit_in(self._sheet.names[at])

    def _qualities(self, columns: list[int]) -> dict[int, tuple[int, ...]]:
        given = self._options.quality_column
        if given is None:
            return quality_columns(self._sheet, columns, self._log)
        if given == NONE:
            return {}
        return dict.fromkeys(columns, (self._find("--quality-column", given),))


def _is_bookkeeping(sheet: Sheet, at: int, timed: bool) -> bool:
    """Whether a column is a logger's own: row numbers, flags, comments, the time between rows."""
    name, cells = sheet.names[at], sheet.head[at]
    key = names.key(name)
    if key in names.INDEX and (name or at == 0):
        return any(sheet.names) and _counts([cell.removesuffix(".0") for cell in cells])
    if at == 0 and timed and name and len(cells) >= _FEWEST_ROWS and _counts(cells):
        return sum(int(b) - int(a) == 1 for a, b in pairwise(cells)) > 0.8 * len(cells)
    if sheet.names[0] == "X_Value":  # LabVIEW has both columns even if it fills neither
        return key in names.COMMENT or (at == 0 and not any(cells))
    if key == "interval":
        return timed and unit_of(name) is not None
    return are_flags(cells) and not is_quality(cells)


def _counts(cells: list[str]) -> bool:
    """Whether cells are row numbers: whole and in order, though they may start again."""
    if not all(cell.isascii() and cell.isdecimal() and len(cell) < 19 for cell in cells):
        return False
    steps = [int(b) - int(a) for a, b in pairwise(cells)]
    for way in (1, -1):
        back = sum(step * way <= 0 for step in steps)
        if not back or (0 not in steps and steps.count(way) > max(3 * back, len(steps) / 2)):
            return True
    return False
