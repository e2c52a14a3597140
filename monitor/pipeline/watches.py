"""The watches of one baseline: sensor checks first, then process and model on what passes."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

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
        return self._placed(steps)

    def accept(self, key: str) -> Step:
        if key not in self.active:
            return Step()
        by_kind = {"sensor": self.sensors, "process": self.process, "model": self.model}
        watch = by_kind[self.active[key].kind]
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
        (raised_row, raised_at), (onset_row, onset_at) = map(
            self.clock.at, (finding.raised_row, onset)
        )
        # The clock forgets the rows of an old alarm, whose onset is settled by then.
        if earlier and not self.clock.remembers(onset):
            raised_row, raised_at = earlier.raised_row, earlier.raised_at
            onset_row, onset_at = earlier.onset_row, earlier.onset_at
        cleared_row, cleared_at = (
            (None, None) if finding.cleared_row is None else self.clock.at(finding.cleared_row)
        )
        placed = replace(
            finding, key=key, raised_row=raised_row, raised_at=raised_at, onset_row=onset_row,
            onset_at=onset_at, cleared_row=cleared_row, cleared_at=cleared_at,
        )  # fmt: skip
        if cleared_row is None:
            self.active[key] = placed
        return placed


def _columns(values: Floats, columns: Ints) -> Floats:
    return values if len(columns) == values.shape[1] else values.take(columns, axis=1)
