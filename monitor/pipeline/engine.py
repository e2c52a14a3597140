"""One unit's pipeline: collect a baseline, then watch."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from connectors.batch import Batch, Schema
from connectors.errors import InputError
from models import state
from models.arrays import Bools, Floats
from monitor.alarms.wording import duration_text, list_text
from monitor.config.tags import check_tags
from monitor.config.unit import MIN_BASELINE_ROWS, UnitSettings
from monitor.config.values import nanoseconds
from monitor.pipeline.collector import BaselineCollector, finite, stored_settings
from monitor.pipeline.columns import rearranged
from monitor.pipeline.dates import BaselineDates
from monitor.pipeline.gaps import GapDetector
from monitor.pipeline.kept import KeptBaseline
from monitor.pipeline.watches import Watches
from monitor.process.plant import PlantWatch
from monitor.process.upgrade import StoredPlantWatch
from monitor.process.watched import WatchedTag, unwatched_tag
from monitor.records.step import PipelineState, Step
from monitor.records.tags import SavedTag


@dataclass
class Pipeline(BaselineCollector, state.Saved, key="Pipeline"):
    """Turns batches into findings, the same ones however the rows are split.

    >>> from connectors.simulator import Fault, Plant
    >>> plant = Plant(faults=[Fault("dropout", "Flow", start=600)])
    >>> pipeline = Pipeline.start(plant.schema, UnitSettings())
    >>> [finding.tags for finding in pipeline.feed(plant.read(700)).findings]
    [('Flow',)]
    """

    VERSION: ClassVar[int] = 2

    _watches: Watches | None = None
    _idle: Literal["stopped", "no_data"] | None = None
    _unchecked_period: int | None = None  # of a baseline from elsewhere
    _kept: KeptBaseline | None = None

    @classmethod
    def start(cls, schema: Schema, settings: UnitSettings) -> Pipeline:
        check_tags(schema.names, settings)
        tags = tuple(SavedTag(**vars(tag)) for tag in schema.tags)
        period = schema.period or (nanoseconds(settings.period) if settings.period else None)
        pipeline = cls(tags, settings.model_dump_json(exclude_unset=True), GapDetector(period))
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
        watches.process, healthy = watches.process.refitted(
            stored_settings(fields["_settings_json"])
        )
        rows = np.full((len(healthy), len(fields["tags"])), np.nan)
        rows[:, watches.watched[watches.process_columns]] = healthy
        return fields | {"_kept": KeptBaseline.of(rows, watches)}

    def save(self) -> bytes:
        return state.save(self)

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

    def feed(self, batch: Batch, live: bool = False) -> Step:
        """Take the next rows of the timeline.

        A `live` source has rows while its machine stands too, so none of its gaps is ordinary.
        """
        if not len(batch):
            return Step()
        batch, first = finite(batch), self.row
        self.row += len(batch)
        gaps = [] if batch.times is None else self._pace.gaps(batch.times, first)
        running = self._gate.passes(batch, first) if self._gate else np.ones(len(batch), bool)
        self._idle = None if running[-1] else "stopped"
        if np.isnan(batch.values[-1]).all():
            self._idle = "no_data"
        step = Step()
        if not self._watches and (baseline := self._collect(batch, running, first)):
            step = self._fit(baseline.rows, self._pace.period, baseline.first_row)
            step.warnings += baseline.warnings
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
