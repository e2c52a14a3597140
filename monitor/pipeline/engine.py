"""One unit's pipeline: collect a baseline, then watch."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from connectors.batch import LARGEST, Batch, Schema
from connectors.errors import InputError
from models import state
from models.arrays import Bools, Floats, contiguous
from monitor.alarms.wording import duration_text, list_text
from monitor.config.unit import MAX_BASELINE_ROWS, MIN_BASELINE_ROWS, UnitSettings
from monitor.config.values import nanoseconds
from monitor.pipeline.columns import aligned, check_tags, rearranged
from monitor.pipeline.dates import BaselineDates
from monitor.pipeline.gaps import OrdinaryGaps, Pace
from monitor.pipeline.kept import KeptBaseline
from monitor.pipeline.running import RunningGate
from monitor.pipeline.watch import PipelineState, SavedTag, SavedTags, Step
from monitor.pipeline.watches import Watches
from monitor.process.plant import PlantWatch
from monitor.process.stored import StoredPlantWatch
from monitor.process.watched import WatchedTag, unwatched_tag


@dataclass
class Pipeline(state.Saved, key="Pipeline"):
    """Turns batches into findings, the same ones however the rows are split.

    >>> from connectors.simulator import Fault, Plant
    >>> plant = Plant(faults=[Fault("dropout", "Flow", start=600)])
    >>> pipeline = Pipeline.start(plant.schema, UnitSettings())
    >>> [finding.tags for finding in pipeline.feed(plant.read(700)).findings]
    [('Flow',)]
    """

    VERSION: ClassVar[int] = 2

    tags: SavedTags
    _settings_json: str
    _pace: Pace
    _gate: RunningGate | None = None
    row: int = 0  # the next row's place on the timeline
    _collected: list[Floats] = field(default_factory=list)
    _watches: Watches | None = None
    _idle: Literal["stopped", "no_data"] | None = None
    _unchecked_period: int | None = None  # of a baseline from elsewhere
    _kept: KeptBaseline | None = None
    _dates: BaselineDates = field(default_factory=BaselineDates)
    _gaps: OrdinaryGaps = field(default_factory=OrdinaryGaps)

    @classmethod
    def start(cls, schema: Schema, settings: UnitSettings) -> Pipeline:
        check_tags(schema.names, settings)
        tags = tuple(SavedTag(**vars(tag)) for tag in schema.tags)
        period = schema.period or (nanoseconds(settings.period) if settings.period else None)
        pipeline = cls(tags, settings.model_dump_json(exclude_unset=True), Pace(period))
        pipeline._gate = pipeline._new_gate()
        pipeline._dates = BaselineDates.of(settings, schema.timezone)
        return pipeline

    @classmethod
    def restore(cls, data: bytes) -> Pipeline:
        try:
            return state.restore(cls, data)
        except state.StateError as error:
            raise InputError(f"{error}; upgrade plantwatch, or relearn the baseline") from error

    @classmethod
    def upgrade(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        watches = fields["_watches"]
        if not (watches and isinstance(watches.process, StoredPlantWatch)):
            return fields
        watches.process, healthy = watches.process.refitted(_settings(fields["_settings_json"]))
        rows = np.full((len(healthy), len(fields["tags"])), np.nan)
        rows[:, watches.watched[watches.process_columns]] = healthy
        return fields | {"_kept": KeptBaseline.of(rows, watches)}

    def save(self) -> bytes:
        return state.save(self)

    @cached_property
    def settings(self) -> UnitSettings:
        return _settings(self._settings_json)

    @property
    def state(self) -> PipelineState:
        if self._watches and self._watches.in_alarm and self._idle != "no_data":
            return "alarm"
        if not self._idle and self._watches and self._watches.plant and self._watches.plant.stopped:
            return "stopped"
        return self._idle or ("normal" if self._watches else "learning")

    @property
    def progress(self) -> float:
        """The share of the baseline that has been collected."""
        if self._watches:
            return 1.0
        if self._dates.periods:
            return self._dates.passed
        return sum(map(len, self._collected)) / self.settings.baseline_rows

    @property
    def baseline(self) -> Batch | None:
        """The healthy rows that it learned from, at today's normal, to fit again from."""
        return Batch(self._kept.rows(self._watches)) if self._kept and self._watches else None

    @property
    def plant(self) -> PlantWatch | None:
        return self._watches.plant if self._watches else None

    def watched(self) -> list[WatchedTag]:
        """Each tag's role, what explains it, and the smallest change that would raise an alarm."""
        found = {tag.name: tag for tag in self.plant.watched()} if self.plant else {}
        return [
            found.get(tag.name) or unwatched_tag(tag, self.settings, self._watches is None)
            for tag in self.tags
        ]

    @property
    def stopped(self) -> bool:
        """Whether the last reading of the running condition's tag said so."""
        return self._gate is not None and not self._gate.on

    @property
    def unlearned(self) -> list[str]:
        """The tags that began to report after the baseline, and are still being learned."""
        return self._watches.plant.learning if self._watches and self._watches.plant else []

    def retag(self, schema: Schema, settings: UnitSettings, renamed: Mapping[str, str]) -> Step:
        """Go on with tags added, removed, described anew, or `renamed` from old name to new.

        `settings` may differ only in what they say of those tags. All that is known of the others
        stays, and so do their alarms. The `paper` preset's detectors can't take a further tag.
        """
        check_tags(schema.names, settings)
        columns = {name: column for column, name in enumerate(schema.names)}
        places = np.array([columns.get(renamed.get(tag.name, tag.name), -1) for tag in self.tags])
        self.tags = tuple(SavedTag(**vars(tag)) for tag in schema.tags)
        self._settings_json = settings.model_dump_json(exclude_unset=True)
        vars(self).pop("settings", None)
        if self._gate:
            self._gate.column = int(places[self._gate.column])
        self._collected = [rearranged(rows, places, len(self.tags)) for rows in self._collected]
        self._kept = self._kept and self._kept.retagged(places, len(self.tags))
        if self._watches is None:
            return Step()
        return self._watches.retag(self.tags, places, settings, self._pace.period)

    def learn_added(self, schema: Schema, batches: Iterable[Batch]) -> Step:
        """Take a baseline from another source for the tags that have none, if it has them."""
        dates = BaselineDates.of(self.settings, schema.timezone)
        rows, _ = self._baseline_rows(schema, batches, dates)
        if self._watches is None or len(rows) < MIN_BASELINE_ROWS:
            return Step()
        return self._watches.learn_unwatched(rows)

    def learn(self, schema: Schema, batches: Iterable[Batch], own: bool = False) -> Step:
        """Take the baseline from another source, before any row is fed.

        Its rows get no place on the timeline. Unless they are known to be the unit's `own`, they
        may be a sister machine's. The settings' periods choose among them.
        """
        wanted = [tag.name for tag in self.tags if tag.name not in self.settings.ignore]
        if absent := [repr(name) for name in wanted if name not in schema.names]:
            raise InputError(
                f"the baseline has no tag {list_text(absent)}; use another baseline, or ignore it"
            )
        dates = BaselineDates.of(self.settings, schema.timezone)
        rows, pace = self._baseline_rows(schema, batches, dates)
        dates.check(len(rows))
        if len(rows) < MIN_BASELINE_ROWS:
            raise InputError(
                f"the baseline has {len(rows)} usable rows, and needs at least {MIN_BASELINE_ROWS}"
            )
        step = self._fit(rows, pace.period or self._pace.period, self.row)
        step.warnings += dates.warnings
        self._unchecked_period = pace.period  # only of a baseline that the fit has taken
        if not own and self._watches and self._watches.plant:
            self._watches.plant.borrow()
        return step

    def first_baseline(
        self, schema: Schema, batches: Iterable[Batch], elsewhere: bool
    ) -> tuple[Floats, int | None]:
        """The rows that `learn` would take from `elsewhere`, or else `feed`, and their period."""
        dates = BaselineDates.of(self.settings, schema.timezone)
        most = None if elsewhere or dates.periods else self.settings.baseline_rows
        rows, pace = self._baseline_rows(schema, batches, dates, most)
        dates.check(len(rows))
        return rows, pace.period or self._pace.period

    def recall(self, batches: Iterable[Batch]) -> None:
        """Before any row is fed, take the unit's earlier rows of periods that have not ended."""
        schema = Schema(self.tags, self._pace.period)
        self._collected = [self._baseline_rows(schema, batches, self._dates)[0]]

    def feed(self, batch: Batch, live: bool = False) -> Step:
        """Take the next rows of the timeline.

        A `live` source has rows while its machine stands too, so none of its gaps is ordinary.
        """
        if not len(batch):
            return Step()
        batch, first = _finite(batch), self.row
        self.row += len(batch)
        gaps = [] if batch.times is None else self._pace.gaps(batch.times, first)
        running = self._gate.passes(batch, first) if self._gate else np.ones(len(batch), bool)
        self._idle = None if running[-1] else "stopped"
        if np.isnan(batch.values[-1]).all():
            self._idle = "no_data"
        step = Step() if self._watches else self._collect(batch, running, first)
        if self._watches:
            running[: max(self._watches.first_row - first, 0)] = False
            self._watch(self._watches, batch, running, first, step)
        step.findings += gaps if live else self._gaps.unusual(gaps, self.first_watched_row)
        step.warnings += self._period_warnings()
        return step

    def finish(self) -> None:
        """Call at the end of a file: refuses one that ended before anything was watched."""
        if self._watches and self.row > self._watches.first_row:
            return
        if self._dates.periods and not self._watches:
            self._dates.check(sum(map(len, self._collected)))
            raise InputError(
                f"no row is left to watch after the baseline, {self._dates.text}; end it sooner, "
                "or give this file as --baseline too, to judge all its rows with hindsight"
            )
        needed = self.settings.baseline_rows
        usable = round(self.progress * needed)
        counted = f"{usable} rows" + (" with the unit running" if self._gate else "")
        cure = (
            "give a smaller --baseline-rows, or a --baseline file"
            if usable > MIN_BASELINE_ROWS
            else f"export a longer stretch: a baseline needs at least {MIN_BASELINE_ROWS} rows"
        )
        raise InputError(f"too short: it has {counted}, and the baseline takes {needed}; {cure}")

    @property
    def first_watched_row(self) -> int | None:
        return self._watches.first_row if self._watches else None

    def accept(self, key: str) -> Step:
        """Take the state behind an active finding as the new normal. Other keys do nothing."""
        return self._watches.accept(key) if self._watches else Step()

    def _baseline_rows(
        self,
        schema: Schema,
        batches: Iterable[Batch],
        dates: BaselineDates,
        most: int | None = None,
    ) -> tuple[Floats, Pace]:
        gate, pace, seen = self._new_gate(), Pace(schema.period), 0
        rows = np.empty((0, len(self.tags)))
        for given in filter(len, batches):
            batch = _finite(aligned(given, schema, self.tags))
            if batch.times is not None:
                self._gaps.learn(pace.gaps(batch.times, seen))
            usable = _has_values(batch) & (gate.passes(batch, seen) if gate else True)
            rows = np.concatenate([rows, dates.take(batch, seen, usable)[1]])
            rows, seen = rows[:most][-MAX_BASELINE_ROWS:], seen + len(batch)
            if len(rows) == most:
                break
        self._gaps.restart()
        return rows, pace

    def _new_gate(self) -> RunningGate | None:
        if not (running := self.settings.running):
            return None
        column = [tag.name for tag in self.tags].index(running.tag)
        if isinstance(running.settle, timedelta):
            return RunningGate(column, running.above, nanoseconds(running.settle), timed=True)
        return RunningGate(column, running.above, running.settle, timed=False)

    def _collect(self, batch: Batch, running: Bools, first: int) -> Step:
        taken, rows = self._dates.take(batch, first, running & _has_values(batch))
        if self._dates.periods:
            return self._collect_periods(rows, first, self._dates.rows_until_over(batch, first))
        lacking = self.settings.baseline_rows - sum(map(len, self._collected))
        taken = taken[:lacking]
        if len(taken):
            self._collected.append(rows[:lacking])
        if len(self._collected) > 64 or len(taken) == lacking:
            self._collected = [np.concatenate(self._collected)]
        if len(taken) < lacking:
            return Step()
        # If the fit refuses these rows, collecting starts again.
        return self._fit(self._collected.pop(), self._pace.period, first + int(taken[-1]) + 1)

    def _collect_periods(self, rows: Floats, first: int, until_over: int) -> Step:
        """They are learned with the first row after the last of them, which is watched."""
        over = first + until_over < self.row
        if len(rows) or over:
            self._collected.append(rows)
        if len(self._collected) > 64 or over:
            self._collected = [np.concatenate(self._collected)[-MAX_BASELINE_ROWS:]]
        if not over:
            return Step()
        # If these rows are refused, the next ones are collected as if there were no periods.
        rows, dates, self._dates = self._collected.pop(), self._dates, BaselineDates()
        dates.check(len(rows))
        step = self._fit(rows, self._pace.period, first + until_over)
        step.warnings += dates.warnings
        return step

    def _fit(self, rows: Floats, period: int | None, first_row: int) -> Step:
        self._watches, step = Watches.learn(rows, self.tags, self.settings, period, first_row)
        self._kept = KeptBaseline.of(rows, self._watches)
        return step

    @staticmethod
    def _watch(watches: Watches, batch: Batch, running: Bools, first: int, step: Step) -> None:
        places = np.flatnonzero(running)
        if not len(places):
            return
        seen = watches.feed(batch if len(places) == len(batch) else batch[running], first + places)
        step.findings += seen.findings
        step.normals += seen.normals
        step.warnings += seen.warnings
        step.expected = seen.expected
        if seen.expected is not None and len(places) < len(batch):
            step.expected = np.full(batch.values.shape, np.nan)
            step.expected[places] = seen.expected
        for name, trace in seen.traces.items():
            step.traces[name] = np.full(len(batch), np.nan)
            step.traces[name][places] = trace

    def _period_warnings(self) -> list[str]:
        learned, seen = self._unchecked_period, self._pace.period
        if not (learned and seen):
            return []
        self._unchecked_period = None
        if 2 / 3 < learned / seen < 3 / 2:
            return []
        return [
            f"The baseline has a row every {duration_text(learned)} and the data every "
            f"{duration_text(seen)}, so noise and cycles will look changed. Give both one period."
        ]


def _settings(text: str) -> UnitSettings:
    known, given = UnitSettings.model_fields, json.loads(text)  # a live unit's have more keys
    return UnitSettings.model_validate({key: given[key] for key in given if key in known})


def _finite(batch: Batch) -> Batch:
    values = contiguous(batch.values)
    if np.fmax.reduce(values, None) > LARGEST or np.fmin.reduce(values, None) < -LARGEST:
        values = np.where(np.abs(values) > LARGEST, np.nan, values)
    return Batch(values, batch.times)


def _has_values(batch: Batch) -> Bools:
    return np.isfinite(batch.values).sum(axis=1) > 0
