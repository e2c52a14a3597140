"""Turns sensor faults into findings."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, ClassVar

import numpy as np

from models.arrays import Floats
from models.profiles import TagProfiles
from models.sensors import DROPOUT, RANGE, STUCK, SensorChecks, SensorFault
from models.state import Saved
from monitor.alarms.finding import Finding
from monitor.alarms.lifecycle import AlarmLifecycle
from monitor.alarms.wording import list_text, with_unit
from monitor.config.unit import UnitSettings
from monitor.process.baseline import tag_profiles, valid_ranges
from monitor.records.step import Step
from monitor.records.tags import SavedTags

_CHANGES = ("stuck", "dropout", "range")
_TOGETHER = 3  # rows between the onsets of faults with one cause, such as a failed I/O card


@dataclass
class _FirstVersionAlarm(Saved, key="_SensorAlarm"):
    """Read from checkpoints of version 1 only."""

    finding: Finding
    columns: list[int]


@dataclass
class SensorWatch(Saved, key="SensorWatch"):
    """One alarm for the tags that fail together. It stays until all are back, or it is accepted."""

    VERSION: ClassVar[int] = 2

    checks: SensorChecks
    tags: SavedTags
    # A dead sensor never becomes normal by itself.
    _alarms: AlarmLifecycle = field(default_factory=lambda: AlarmLifecycle(accept_after=0))
    _failed: dict[str, list[int]] = field(default_factory=dict)  # each alarm's columns not yet back

    @classmethod
    def learn(
        cls,
        baseline: Floats,
        tags: SavedTags,
        settings: UnitSettings,
        profiles: TagProfiles | None = None,
    ) -> SensorWatch:
        """`profiles` are this baseline's `tag_profiles`, if the caller has them already."""
        profiles = profiles or tag_profiles(baseline, tags, settings)
        watch = cls(SensorChecks.learn(baseline, *valid_ranges(tags, settings), profiles), tags)
        watch.allow_resting(_states(tags, settings))
        return watch

    @classmethod
    def upgrade(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        alarms = AlarmLifecycle(accept_after=0)
        failed = {alarms.open(old.finding).key: old.columns for old in fields["_alarms"]}
        return fields | {"_alarms": alarms, "_failed": failed}

    def allow_resting(self, names: Container[str | None]) -> None:
        """These tags hold states or classes, which may stay the same for any time."""
        for column, tag in enumerate(self.tags):
            if tag.name in names:
                self.checks.allow_resting(column)

    def in_range(self, values: Floats) -> Floats:
        return np.where((values < self.checks.low) | (values > self.checks.high), np.nan, values)

    def screen(self, values: Floats) -> tuple[Floats, Step]:
        """The rows with failed sensors' values missing, and the findings."""
        unlearned = self.checks.unlearned.copy()
        screened, flags = self.checks.screen(values)
        step = Step()
        for _, same_row in groupby(flags, key=lambda flag: flag.row):
            changed = {}
            for flag in sorted(same_row, key=lambda flag: self.tags[flag.column].name):
                finding = self._begin(flag) if flag.on else self._end(flag)
                changed[finding.key] = finding
            step.findings += changed.values()
        step.warnings = [
            f"{self.tags[column].name} has begun to report, and its sensor is now checked."
            for column in np.flatnonzero(unlearned & ~self.checks.unlearned).tolist()
        ]
        return screened, step

    def accept(self, key: str) -> Step:
        """Clear an alarm. Each of its sensors is checked again once it has recovered."""
        fault = _CHANGES.index(self._alarms.active[key].finding.change)
        for column in self._failed.pop(key):
            self._note_worst(key, self.checks.flag(fault, column))
            self.checks.accept(fault, column)
        return Step([self._alarms.close(key, self.checks.row - 1, "accept")])

    def retag(self, tags: SavedTags, gone: list[int], settings: UnitSettings) -> Step:
        """Take new names for the columns, and any new columns after them.

        The columns in `gone` get no more values. An alarm ends once it has no others.
        """
        if added := tags[len(self.tags) :]:
            self.checks.add_columns(*valid_ranges(added, settings))
        self.tags, step = tags, Step()
        self.allow_resting(_states(tags, settings))
        for column in gone:
            self.checks.give_up(column)
        for key, columns in list(self._failed.items()):
            self._failed[key] = [column for column in columns if column not in gone]
            if not self._failed[key]:
                del self._failed[key]
                step.findings.append(self._alarms.close(key, self.checks.row - 1, "relearn"))
        return step

    def _active(self, fault: int) -> list[Finding]:
        findings = (alarm.finding for alarm in self._alarms.active.values())
        return [finding for finding in findings if finding.change == _CHANGES[fault]]

    def _begin(self, flag: SensorFault) -> Finding:
        name = self.tags[flag.column].name
        for finding in self._active(flag.fault):
            if abs(finding.onset_row - flag.onset) <= _TOGETHER:
                return self._join(finding, flag)
        change = _CHANGES[flag.fault]
        finding = Finding(
            key=f"{change}-{flag.row}-{flag.onset}",
            kind="sensor",
            change=change,
            severity="medium",
            score=1.0,
            tags=(name,),
            detectors=("sensor_check",),
            message=self._sentence(flag),
            raised_row=flag.row,
            onset_row=flag.onset,
        )
        if flag.fault != DROPOUT:
            peak_row = flag.row if flag.value_row is None else flag.value_row
            finding = replace(finding, actual=flag.value, peak_row=peak_row)
        self._failed[finding.key] = [flag.column]
        return self._alarms.open(finding)

    def _join(self, finding: Finding, flag: SensorFault) -> Finding:
        self._failed[finding.key].append(flag.column)
        tags = (*finding.tags, self.tags[flag.column].name)
        verb = ("are stuck", "stopped reporting", "are out of range")[flag.fault]
        finding = replace(finding, tags=tags, message=f"{list_text(tags)} {verb}")
        # On its first row no one has seen it yet, so this is what is said first.
        if flag.row == finding.raised_row:
            return self._alarms.open(finding)
        return self._alarms.revise(finding, flag.row)

    def _end(self, flag: SensorFault) -> Finding:
        key = next(f.key for f in self._active(flag.fault) if flag.column in self._failed[f.key])
        self._note_worst(key, flag)
        self._failed[key].remove(flag.column)
        if self._failed[key]:
            return self._alarms.active[key].finding
        del self._failed[key]
        return self._alarms.close(key, flag.row, "return")

    def _note_worst(self, key: str, flag: SensorFault) -> None:
        finding = self._alarms.active[key].finding
        if flag.value_row is not None and finding.tags[0] == self.tags[flag.column].name:
            message = self._sentence(flag) if len(finding.tags) == 1 else finding.message
            worst = replace(finding, message=message, actual=flag.value, peak_row=flag.value_row)
            self._alarms.revise(worst, flag.row)

    def _sentence(self, flag: SensorFault) -> str:
        name, unit = self.tags[flag.column].name, self.tags[flag.column].unit
        value = with_unit(reading_text(flag.value), unit)
        if flag.fault == STUCK:
            return f"{name} is stuck at {value}"
        if flag.fault == RANGE:
            low, high = self.checks.low[flag.column], self.checks.high[flag.column]
            ends = with_unit(f"{reading_text(low)} to {reading_text(high)}", unit)
            return f"{name} reads {value}, outside its range of {ends}"
        states, number = self.tags[flag.column].states, flag.value
        value = states[int(number)] if states and number in range(len(states)) else value
        last = "" if np.isnan(number) else f"; its last value was {value}"
        return f"{name} stopped reporting{last}"


def _states(tags: SavedTags, settings: UnitSettings) -> list[str]:
    return [tag.name for tag in tags if tag.states or settings.roles.get(tag.name) == "state"]


def reading_text(value: float) -> str:
    """With the seven digits that a transmitter's reading has, and whole numbers in full."""
    return f"{value:.0f}" if 1e7 <= abs(value) < 1e12 else f"{value:.7g}"
