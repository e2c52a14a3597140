"""The watches of one baseline: sensor checks first, then process and model on what passes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from connectors.batch import Batch
from models.arrays import Floats, Ints
from models.state import Saved
from monitor.alarms.course import staged
from monitor.alarms.finding import Finding
from monitor.config.unit import UnitSettings
from monitor.pipeline.clock import Clock
from monitor.pipeline.columns import rearranged
from monitor.process.paper import PaperWatch
from monitor.process.plant import PlantWatch
from monitor.process.sensors import SensorWatch
from monitor.records.step import MAX_LOOKBACK, Step
from monitor.records.tags import SavedTags
from monitor.target.watch import ModelWatch


@dataclass
class Watches(Saved, key="Watches"):
    """Runs the watches, and puts their findings on the unit's timeline."""

    first_row: int
    clock: Clock
    watched: Ints  # the source's columns that aren't ignored; -1 for a tag that has gone
    process_columns: Ints  # places in `watched`, less a modelled target and its prediction
    sensors: SensorWatch | None = None
    process: PlantWatch | PaperWatch | None = None
    model: ModelWatch | None = None
    active: dict[str, Finding] = field(default_factory=dict)
    _retagged: bool = False

    @classmethod
    def learn(
        cls,
        baseline: Floats,
        tags: SavedTags,
        settings: UnitSettings,
        period: int | None,
        first_row: int,
    ) -> tuple[Watches, Step]:
        settings = settings.for_baseline(len(baseline))
        watched = [index for index, tag in enumerate(tags) if tag.name not in settings.ignore]
        tags, baseline = tuple(tags[index] for index in watched), baseline.take(watched, axis=1)
        modelled = (settings.target, settings.prediction) if settings.error_detectors else ()
        columns = [index for index, tag in enumerate(tags) if tag.name not in modelled]
        watches = cls(first_row, Clock(period or 1), np.array(watched), np.array(columns, np.int64))
        if settings.detectors is None:
            watches.sensors = SensorWatch.learn(baseline, tags, settings)
            baseline = watches.sensors.in_range(baseline)
        if settings.error_detectors:
            watches.model = ModelWatch.learn(baseline, tags, settings, period)
            if watches.sensors and watches.model.columns.classify:
                watches.sensors.allow_resting(modelled)
        chosen, rows = tuple(tags[index] for index in columns), baseline.take(columns, axis=1)
        step = Step()
        if columns and settings.process_detectors:
            kind = PlantWatch if settings.preset == "plant" else PaperWatch
            watches.process, step = kind.learn(rows, chosen, settings, period)
        step.normals = [replace(normal, row=first_row) for normal in step.normals]
        return watches, step

    def feed(self, batch: Batch, rows: Ints) -> Step:
        """Take rows on which the unit runs; `rows` are their places on the timeline."""
        seams = self.clock.advance(rows, batch.times)
        values, steps = self._watched_values(batch.values), []
        if self.sensors:
            values, step = self.sensors.screen(values)
            steps.append(step)
        if self.process:
            screened = _columns(values, self.process_columns)
            for index, part in enumerate(np.split(screened, seams) if len(seams) else [screened]):
                if index:
                    self.process.resume()
                steps.append(self.process.feed(part))
        if self.model:
            steps.append(self.model.feed(values))
        whole = self._placed(steps)
        if parts := [step.expected for step in steps if step.expected is not None]:
            whole.expected = parts[0] if len(parts) == 1 else np.concatenate(parts)
            if self._retagged or len(self.process_columns) < batch.values.shape[1]:
                whole.expected = rearranged(whole.expected, self.sources, batch.values.shape[1])
        return whole

    def accept(self, key: str) -> Step:
        if key not in self.active:
            return Step()
        by_kind = {"sensor": self.sensors, "model": self.model}
        watch = by_kind.get(self.active[key].kind, self.process)
        assert watch is not None
        return self._placed([watch.accept(key.partition(":")[2])])

    @property
    def sources(self) -> Ints:
        """The source's column for each of the process watch's, or -1."""
        return self.watched[self.process_columns]

    def retag(
        self, tags: SavedTags, places: Ints, settings: UnitSettings, period: int | None
    ) -> Step:
        """Go on with a source of these `tags`. `places` has each old column's new one, or -1.

        The watches keep their columns. One whose tag has gone is missing from now on, as after a
        dropout, and new tags get further columns, which are learned like any that report late.
        """
        moved = np.where(self.watched < 0, -1, places[self.watched])
        new = np.setdiff1d(np.arange(len(tags)), places).tolist()
        new = [column for column in new if tags[column].name not in settings.ignore]
        self.watched, self._retagged = np.array([*moved, *new], np.int64), True
        self.process_columns = np.r_[self.process_columns, len(moved) : len(self.watched)]
        steps, sources = [], self.sources
        if self.sensors:
            steps.append(
                self.sensors.retag(*_named(self.sensors.tags, self.watched, tags), settings)
            )
        if self.model:
            modelled = settings.target, settings.prediction
            self.model.alarms.story.tags = tuple(filter(None, modelled))
        if self.process is None and new and settings.process_detectors:
            self.process = PlantWatch.unlearned(_named((), sources, tags)[0], settings, period)
            self.process.row = self.clock.fed
        if isinstance(self.process, PaperWatch):
            self.process.tags, _ = _named(self.process.tags, sources, tags)
        elif self.process:
            steps.append(self.process.retag(*_named(self.process.tags, sources, tags), settings))
        return self._placed_on_last_row(steps)

    def learn_unwatched(self, baseline: Floats) -> Step:
        if not self.plant:
            return Step()
        rows = self._watched_values(baseline)
        rows = self.sensors.in_range(rows) if self.sensors else rows
        step = self.plant.learn_unwatched(_columns(rows, self.process_columns))
        return self._placed_on_last_row([step])

    def _watched_values(self, values: Floats) -> Floats:
        if not self._retagged:
            return _columns(values, self.watched)
        return np.where(self.watched < 0, np.nan, values.take(self.watched, axis=1))

    def _placed_on_last_row(self, steps: list[Step]) -> Step:
        """For what happens between rows, perhaps before the first."""
        row = self.clock.at(self.clock.fed - 1)[0] if self.clock.fed else self.first_row
        whole = self._placed([replace(step, normals=[]) for step in steps])
        whole.normals = [replace(normal, row=row) for step in steps for normal in step.normals]
        return whole

    def _placed(self, steps: list[Step]) -> Step:
        whole = Step()
        for step in steps:
            whole.findings += [self._place(finding) for finding in step.findings]
            whole.normals += [replace(n, row=self.clock.at(n.row)[0]) for n in step.normals]
            whole.traces |= step.traces
            whole.warnings += step.warnings
        return whole

    def _place(self, finding: Finding) -> Finding:
        key = f"{self.first_row}:{finding.key}"
        earlier = self.active.pop(key, None)
        onset = max(finding.onset_row, finding.raised_row - MAX_LOOKBACK, 0)
        finding = replace(finding, onset_row=onset)
        series = finding.series and f"{self.first_row}:{finding.series}"
        fields: dict[str, Any] = {"key": key, "series": series}
        for moment in ("raised", "onset", "cleared", "peak", "escalated", "revised"):
            names = f"{moment}_row", f"{moment}_at"
            if (position := getattr(finding, names[0])) is None:
                continue
            # The clock forgets the rows of an old alarm, which are settled by then.
            if earlier and not self.clock.remembers(position):
                fields |= {name: getattr(earlier, name) for name in names}
            else:
                fields |= zip(names, self.clock.at(position), strict=True)
        placed = staged(replace(finding, **fields), earlier)
        if placed.cleared_row is None:
            self.active[key] = placed
        return placed

    @property
    def plant(self) -> PlantWatch | None:
        return self.process if isinstance(self.process, PlantWatch) else None

    @property
    def in_alarm(self) -> bool:
        return any(finding.kind != "notice" for finding in self.active.values())


def _named(known: SavedTags, sources: Ints, tags: SavedTags) -> tuple[SavedTags, list[int]]:
    """A watch's tags, taken from a source's, and those of its columns that have none there."""
    named = tuple(known[index] if at < 0 else tags[at] for index, at in enumerate(sources.tolist()))
    return named, np.flatnonzero(sources < 0).tolist()


def _columns(values: Floats, columns: Ints) -> Floats:
    return values if len(columns) == values.shape[1] else values.take(columns, axis=1)
