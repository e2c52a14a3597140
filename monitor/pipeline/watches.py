"""The watches of one baseline: sensor checks first, then process and model on what passes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from connectors.batch import Batch
from models.arrays import Floats, Ints
from models.state import Saved
from monitor.alarms.finding import Finding
from monitor.config.unit import UnitSettings
from monitor.pipeline.clock import Clock
from monitor.pipeline.watch import MAX_LOOKBACK, SavedTags, Step
from monitor.process.paper import PaperWatch
from monitor.process.plant import PlantWatch
from monitor.process.sensors import SensorWatch
from monitor.target.watch import ModelWatch


@dataclass
class Watches(Saved, key="Watches"):
    """Runs the watches, and puts their findings on the unit's timeline."""

    first_row: int
    clock: Clock
    watched: Ints  # the source's columns that aren't ignored
    process_columns: Ints  # places in `watched`, less a modelled target and its prediction
    sensors: SensorWatch | None = None
    process: PlantWatch | PaperWatch | None = None
    model: ModelWatch | None = None
    active: dict[str, Finding] = field(default_factory=dict)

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
        values, steps = _columns(batch.values, self.watched), []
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
            if len(self.process_columns) < batch.values.shape[1]:
                whole.expected, own = np.full(batch.values.shape, np.nan), whole.expected
                whole.expected[:, self.watched[self.process_columns]] = own
        return whole

    def accept(self, key: str) -> Step:
        if key not in self.active:
            return Step()
        by_kind = {"sensor": self.sensors, "model": self.model}
        watch = by_kind.get(self.active[key].kind, self.process)
        assert watch is not None
        return self._placed([watch.accept(key.partition(":")[2])])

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
        for moment in ("raised", "onset", "cleared", "peak", "escalated"):
            names = f"{moment}_row", f"{moment}_at"
            if (position := getattr(finding, names[0])) is None:
                continue
            # The clock forgets the rows of an old alarm, which are settled by then.
            if earlier and not self.clock.remembers(position):
                fields |= {name: getattr(earlier, name) for name in names}
            else:
                fields |= zip(names, self.clock.at(position), strict=True)
        placed = replace(finding, **fields)
        if placed.cleared_row is None:
            self.active[key] = placed
        return placed

    @property
    def plant(self) -> PlantWatch | None:
        return self.process if isinstance(self.process, PlantWatch) else None

    @property
    def in_alarm(self) -> bool:
        return any(finding.kind != "notice" for finding in self.active.values())


def _columns(values: Floats, columns: Ints) -> Floats:
    return values if len(columns) == values.shape[1] else values.take(columns, axis=1)
