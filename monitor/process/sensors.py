"""Turns sensor faults into findings."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Literal

import numpy as np

from models.arrays import Floats
from models.sensors import DROPOUT, STUCK, Flag, SensorChecks
from models.state import Saved
from monitor.alarms.finding import Finding
from monitor.alarms.wording import list_text, with_unit
from monitor.config.unit import UnitSettings
from monitor.pipeline.watch import SavedTags, Step

_CHANGES = ("stuck", "dropout", "range")
_TOGETHER = 3  # rows between the onsets of faults with one cause, such as a failed I/O card


@dataclass
class _SensorAlarm(Saved, key="_SensorAlarm"):
    finding: Finding
    fault: int
    columns: list[int]  # those that are still at fault


@dataclass
class SensorWatch(Saved, key="SensorWatch"):
    """One alarm for the tags that fail together. It stays until all are back, or it is accepted."""

    checks: SensorChecks
    tags: SavedTags
    _alarms: list[_SensorAlarm] = field(default_factory=list)

    @classmethod
    def learn(cls, baseline: Floats, tags: SavedTags, settings: UnitSettings) -> SensorWatch:
        low, high = np.array([settings.ranges.get(tag.name, (-np.inf, np.inf)) for tag in tags]).T
        checks = SensorChecks.learn(baseline, low.copy(), high.copy())
        watch = cls(checks, tags)
        watch.allow_resting([tag.name for tag in tags if tag.states])
        return watch

    def allow_resting(self, names: Container[str | None]) -> None:
        """These tags hold states or classes, which may stay the same for any time."""
        for column, tag in enumerate(self.tags):
            if tag.name in names:
                self.checks.accept(STUCK, column)

    def in_range(self, values: Floats) -> Floats:
        return np.where((values < self.checks.low) | (values > self.checks.high), np.nan, values)

    def screen(self, values: Floats) -> tuple[Floats, Step]:
        """The rows with failed sensors' values missing, and the findings."""
        screened, flags = self.checks.screen(values)
        step = Step()
        for _, same_row in groupby(flags, key=lambda flag: flag.row):
            changed = {}
            for flag in sorted(same_row, key=lambda flag: self.tags[flag.column].name):
                finding = self._begin(flag) if flag.on else self._end(flag)
                changed[finding.key] = finding
            step.findings += changed.values()
        return screened, step

    def accept(self, key: str) -> Step:
        alarm = next(alarm for alarm in self._alarms if alarm.finding.key == key)
        for column in alarm.columns:
            self.checks.accept(alarm.fault, column)
        return Step([self._clear(alarm, self.checks.row - 1, "accept")])

    def _begin(self, flag: Flag) -> Finding:
        name = self.tags[flag.column].name
        for alarm in self._alarms:
            if alarm.fault == flag.fault and abs(alarm.finding.onset_row - flag.onset) <= _TOGETHER:
                alarm.columns.append(flag.column)
                tags = (*alarm.finding.tags, name)
                verb = ("are stuck", "stopped reporting", "are out of range")[flag.fault]
                alarm.finding = replace(
                    alarm.finding, tags=tags, message=f"{list_text(tags)} {verb}"
                )
                return alarm.finding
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
        self._alarms.append(_SensorAlarm(finding, flag.fault, [flag.column]))
        return finding

    def _end(self, flag: Flag) -> Finding:
        alarm = next(a for a in self._alarms if a.fault == flag.fault and flag.column in a.columns)
        alarm.columns.remove(flag.column)
        return alarm.finding if alarm.columns else self._clear(alarm, flag.row, "return")

    def _clear(self, alarm: _SensorAlarm, row: int, cause: Literal["return", "accept"]) -> Finding:
        self._alarms.remove(alarm)
        return replace(alarm.finding, cleared_row=row, cleared_by=cause)

    def _sentence(self, flag: Flag) -> str:
        name, unit = self.tags[flag.column].name, self.tags[flag.column].unit
        value = with_unit(f"{flag.value:.6g}", unit)
        if flag.fault == STUCK:
            return f"{name} is stuck at {value}"
        if flag.fault == DROPOUT:
            last = "" if np.isnan(flag.value) else f"; its last value was {value}"
            return f"{name} stopped reporting{last}"
        low, high = self.checks.low[flag.column], self.checks.high[flag.column]
        return (
            f"{name} reads {value}, outside its range of {with_unit(f'{low:g} to {high:g}', unit)}"
        )
