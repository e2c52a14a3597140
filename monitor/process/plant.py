"""The process watch of the `plant` preset."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from models.arrays import Floats, Ints
from models.process.monitor import ProcessMonitor
from models.process.offsets import borrow
from models.process.options import Options
from models.profiles import MIN_VALUES
from models.roles import Role
from models.state import Saved
from monitor.alarms.finding import Finding
from monitor.alarms.lifecycle import AlarmLifecycle
from monitor.alarms.wording import list_text
from monitor.config.unit import UnitSettings
from monitor.config.values import span_rows
from monitor.process import explain
from monitor.process.baseline import baseline_warnings, least_changes
from monitor.process.tag_set import BandUpdate, TagSet
from monitor.process.watched import WatchedTag, watched_tags
from monitor.records.step import Step
from monitor.records.tags import SavedTags

_STRICTNESS = {"low": 1.3, "normal": 1.0, "high": 0.9}
_DAY = 86_400 * 10**9
_MOST_PATIENCE = 30_000  # rows; with no `accept_after` given, the wait grows to this or to a day
_LEAST_PATIENCE = 500
_MOST_LATE_ROWS = 2000  # from which a tag without a baseline is learned


def plant_options(settings: UnitSettings, period: int | None) -> Options:
    strictness, days = _STRICTNESS[settings.sensitivity], (period or 0) / _DAY
    return Options(settings.process_detectors, strictness, days, settings.fft.augment)


def _roles(tags: SavedTags, settings: UnitSettings) -> tuple[Role | None, ...]:
    return tuple(settings.roles.get(tag.name, "state" if tag.states else None) for tag in tags)


@dataclass
class PlantWatch(Saved, key="process.watch"):
    """Watches a unit's tags. Those with no values in the baseline are learned once they report."""

    tags: SavedTags
    period: int | None
    options: Options
    min_change: Floats  # NaN where the profile decides
    lifecycle: AlarmLifecycle
    patience: int
    late_rows: int
    bands: Floats  # by tag
    sets: list[TagSet] = field(default_factory=list)
    row: int = 0  # the next one
    _late: list[Floats] = field(default_factory=list)

    @classmethod
    def unlearned(cls, tags: SavedTags, settings: UnitSettings, period: int | None) -> PlantWatch:
        wait, patience = span_rows(settings.accept_after, period, "accept_after"), 0
        if not settings.accept_after_given:
            day = _DAY // period if period else _MOST_PATIENCE
            patience = min(max(day, _LEAST_PATIENCE), _MOST_PATIENCE)
            wait = min(wait, patience)
        roles = _roles(tags, settings)
        return cls(
            tags, period, replace(plant_options(settings, period), roles=roles),
            least_changes(tags, settings), AlarmLifecycle(wait), patience,
            min(settings.baseline_rows, _MOST_LATE_ROWS), np.full((len(tags), 4), np.nan),
        )  # fmt: skip

    @classmethod
    def learn(
        cls, baseline: Floats, tags: SavedTags, settings: UnitSettings, period: int | None
    ) -> tuple[PlantWatch, Step]:
        watch = cls.unlearned(tags, settings, period)
        step = watch._step(watch._learn_set(baseline, np.arange(len(tags))))
        step.normals = step.normals or [explain.normal(0, [], np.empty((0, 4)))]
        step.warnings = baseline_warnings(baseline, [tag.name for tag in tags], watch._notable())
        return watch, step

    @property
    def stopped(self) -> bool:
        return any(one.monitor.expected.stops.stopped for one in self.sets)

    @property
    def learning(self) -> list[str]:
        """The tags that have begun to report, and have no baseline yet."""
        if not self._late:
            return []
        columns = self._unwatched()[np.isfinite(self._late[0]).any(axis=0)]
        return [self.tags[column].name for column in columns.tolist()]

    def borrow(self) -> None:
        """The baseline may be another machine's. That is allowed for where it follows a load."""
        for one in self.sets:
            borrow(one.monitor)

    def feed(self, values: Floats) -> Step:
        news: list[Finding | BandUpdate] = []
        expected, start, warnings = np.full(values.shape, np.nan), 0, []
        while start < len(values):
            count, learned = self._collect(values[start:])
            part = slice(start, start + count)
            for one in self.sets:
                if len(one.columns) == len(self.tags):
                    news += one.feed(values[part], self.lifecycle, expected[part])
                    continue
                own = np.empty((count, len(one.columns)))
                news += one.feed(values[part].take(one.columns, axis=1), self.lifecycle, own)
                expected[part, one.columns] = own
            self.row, start = self.row + count, start + count
            if learned is not None and (moved := self._learn_set(learned, self._unwatched())):
                news += moved
                warnings += self._late_warnings(self.sets[-1])
        return replace(self._step(news), expected=expected, warnings=warnings)

    def resume(self) -> None:
        for one in self.sets:
            one.monitor.resume()

    def accept(self, key: str) -> Step:
        pairs = ((one, event) for one in self.sets for event in one.monitor.events.open)
        one, event = next((one, event) for one, event in pairs if one.key(event) == key)
        return self._step([one.accept(event, self.lifecycle), one.moved()])

    def retag(self, tags: SavedTags, gone: list[int], settings: UnitSettings) -> Step:
        """Take new names for the columns, and any new columns after them.

        The columns in `gone` get no more values. An event ends once it has no others.
        """
        if added := len(tags) - len(self.tags):
            self.bands = np.pad(self.bands, ((0, added), (0, 0)), constant_values=np.nan)
            self._late = []  # or the new tags would be learned from the last few of those rows
        elif self._late:
            self._late[0][:, np.isin(self._unwatched(), gone)] = np.nan
        self.tags, self.min_change = tags, least_changes(tags, settings)
        self.options, step = replace(self.options, roles=_roles(tags, settings)), Step()
        for one in self.sets:
            one.tags = tuple(tags[column] for column in one.columns.tolist())
            step.findings += one.give_up(np.isin(one.columns, gone), self.lifecycle)
        step.normals.append(explain.normal(self.row, [tag.name for tag in tags], self.bands))
        return step

    def learn_unwatched(self, baseline: Floats) -> Step:
        """Learn the tags without a baseline from these rows, as far as those have them."""
        columns, self._late = self._unwatched(), []
        return self._step(self._learn_set(baseline.take(columns, axis=1), columns))

    def watched(self) -> list[WatchedTag]:
        found = {tag.name: tag for one in self.sets for tag in watched_tags(one.monitor, one.tags)}
        why = f"it had too few values, and is learned from its next {self.late_rows:,}"
        return [found.get(tag.name, WatchedTag(tag.name, why_not=why)) for tag in self.tags]

    def add_set(self, monitor: ProcessMonitor, columns: Ints) -> TagSet:
        tags = tuple(self.tags[column] for column in columns.tolist())
        self.sets.append(TagSet(columns, tags, self.period, self.row, self.patience, monitor))
        return self.sets[-1]

    def options_for(self, columns: Ints) -> Options:
        return replace(
            self.options, roles=tuple(self.options.roles[one] for one in columns.tolist())
        )

    def _learn_set(self, rows: Floats, columns: Ints) -> list[Finding | BandUpdate]:
        alive = np.isfinite(rows).sum(axis=0) >= MIN_VALUES
        if not alive.any():
            return []
        rows, columns = rows.compress(alive, axis=1), columns[alive]
        monitor = ProcessMonitor.learn(rows, self.options_for(columns), self.min_change[columns])
        return [self.add_set(monitor, columns).moved()]

    def _late_warnings(self, new: TagSet) -> list[str]:
        if all(alarm.finding.kind == "notice" for alarm in self.lifecycle.active.values()):
            return []
        names = list_text([tag.name for tag in new.tags])
        return [
            f"The baseline of {names} was learned during an alarm. If that fault shows there, its "
            "end will be an alarm too; accept that one."
        ]

    def _notable(self) -> Floats:
        """The least move in a baseline that is worth a warning; inf where moves are ordinary."""
        least = np.full(len(self.tags), np.inf)
        for one in self.sets:
            expected = one.monitor.expected
            moving = expected.load.swings | np.isin(
                np.array(one.monitor.options.roles, str), ("counter", "angle")
            )
            least[one.columns] = np.where(
                moving | bool(len(expected.stops.loads)), np.inf, one.monitor.profiles.min_change
            )
        return least

    def _unwatched(self) -> Ints:
        watched = np.concatenate([np.empty(0, np.int64), *(one.columns for one in self.sets)])
        return np.setdiff1d(np.arange(len(self.tags)), watched)

    def _collect(self, values: Floats) -> tuple[int, Floats | None]:
        """Keep the rows of unwatched tags. Gives how many it took, and a baseline if complete."""
        if sum(len(one.columns) for one in self.sets) == len(self.tags):
            return len(values), None
        rows, lacking = values[:, self._unwatched()], self.late_rows - sum(map(len, self._late))
        taken = np.flatnonzero(np.isfinite(rows).any(axis=1))[:lacking]
        if len(taken):
            self._late = [np.concatenate([*self._late, rows[taken]])]
        if len(taken) < lacking:
            return len(values), None
        return int(taken[-1]) + 1, self._late.pop()

    def _step(self, news: list[Finding | BandUpdate]) -> Step:
        step, names = (
            Step([one for one in news if isinstance(one, Finding)]),
            [tag.name for tag in self.tags],
        )
        for moved in sorted(
            (one for one in news if isinstance(one, BandUpdate)), key=lambda one: one.row
        ):
            self.bands[moved.columns] = moved.bands
            step.normals.append(explain.normal(moved.row, names, self.bands))
        return step
