"""The process watch of the `plant` preset."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from models.arrays import Floats
from models.columns import z_scored
from models.plant.detector import Band, News, PlantDetector
from models.plant.lifecycle import Ending
from models.plant.options import PlantOptions
from models.plant.report import Report
from models.plant.spectrum import strongest_line
from models.state import Saved
from monitor.alarms.evidence import Curve, Evidence, TagChange
from monitor.alarms.finding import Finding
from monitor.alarms.wording import number_text, rows_text, with_unit
from monitor.config.unit import UnitSettings
from monitor.config.values import span_rows
from monitor.pipeline.watch import SavedTag, SavedTags, Step
from monitor.process import explain
from monitor.process.baseline import baseline_warnings

_STRICTNESS = {"low": 1.3, "normal": 1.0, "high": 0.9}
_LATEST_ROWS = 256


def plant_options(settings: UnitSettings, period: int | None) -> PlantOptions:
    chosen = settings.process_detectors
    fft_auc = "fft_auc" in chosen
    return PlantOptions(
        strictness=_STRICTNESS[settings.sensitivity],
        accept_after=span_rows(settings.accept_after, period, "accept_after"),
        patient=not settings.accept_after_given,
        relearn_rows=settings.baseline_rows,
        form=settings.fft.filter,
        augment=settings.fft.augment,
        filters=fft_auc,
        spectrum=fft_auc,
        network=fft_auc,
        detecta="detecta" in chosen,
        pettitt="pettitt" in chosen,
    )


@dataclass
class PlantWatch(Saved, key="PlantWatch"):
    """Puts names, units and words to what the plant detector finds."""

    detector: PlantDetector
    tags: SavedTags
    period: int | None
    _active: dict[str, Finding] = field(default_factory=dict)

    @classmethod
    def learn(
        cls, baseline: Floats, tags: SavedTags, settings: UnitSettings, period: int | None
    ) -> tuple[PlantWatch, Step]:
        detector = PlantDetector.learn(baseline, plant_options(settings, period))
        watch = cls(detector, tags, period)
        step = watch._step([detector.band()])
        step.warnings = baseline_warnings(baseline, [tag.name for tag in tags])
        return watch, step

    def feed(self, values: Floats) -> Step:
        return self._step(self.detector.update(values))

    def resume(self) -> None:
        self.detector.resume()

    def accept(self, key: str) -> Step:
        return self._step(self.detector.accept(int(key.removeprefix("process-"))))

    def _step(self, news: list[News]) -> Step:
        step = Step()
        for item in news:
            if isinstance(item, Band):
                bands = np.column_stack([item.low, item.centre, item.high])
                names = [tag.name for tag in self.tags]
                step.normals.append(explain.normal(item.row, names, bands))
            elif isinstance(item, Ending):
                finding = self._active.pop(f"process-{item.number}")
                step.findings.append(replace(finding, cleared_row=item.row, cleared_by=item.cause))
            else:
                finding = self._finding(item)
                self._active[finding.key] = finding
                step.findings.append(finding)
        return step

    def _finding(self, report: Report) -> Finding:
        event, tags = report.event, [self.tags[column] for column in report.columns]
        assert event.raised is not None
        settled = [_settled(values, event.change) for values in report.after.T]
        changes = tuple(map(explain.tag_change, tags, report.normal, report.normal_sd, settled))
        names = [tag.name for tag in tags[: len(event.blamed)]]
        sentence = explain.with_others(self._sentence(report, tags, changes[0]), names[1:])
        if event.change == "correlation":
            names = [tag.name for tag in tags]
        earlier = self._active.get(f"process-{event.number}")
        return Finding(
            key=f"process-{event.number}",
            kind="process",
            change=event.change,
            severity=explain.severity(report.score),
            score=round(report.score, 2),
            tags=tuple(names),
            detectors=event.detectors,
            message=sentence,
            raised_row=event.raised,
            onset_row=event.onset,
            confirmed=event.confirmed,
            evidence=Evidence(
                changes[: len(names)],
                explain.statistics(report.outcomes),
                _curves(report, event.raised),
                explain.clusters([tag.name for tag in tags], report.before, report.after)
                or (earlier.evidence.clusters if earlier else None),
            ),
        )

    def _sentence(self, report: Report, tags: list[SavedTag], change: TagChange) -> str:
        tag = tags[0]
        match report.event.change:
            case "noise":
                return explain.noise_sentence(change, report.before[:, 0], report.after[:, 0])
            case "oscillation":
                latest = z_scored(report.after[-2 * _LATEST_ROWS :, :1])[:, 0]
                size = number_text(strongest_line(latest)[1] * change.sd_after)
                cycle = rows_text(report.event.cycle_rows, self.period)
                return (
                    f"{tag.name} began to oscillate by ±{with_unit(size, tag.unit)}, every {cycle}"
                )
            case "correlation" if report.partner is not None:
                pair = [0, report.columns.index(report.partner)]
                was, now = (
                    report.usual_correlation,
                    z_scored(report.after[:, pair]).prod(axis=1).mean(),
                )
                return (
                    f"{tag.name} no longer moves with {tags[pair[1]].name} as it did: their "
                    f"correlation went from {was:.2f} to {now:.2f}"
                )
        return explain.level_sentence(tag, change, gradual=report.event.change == "drift")


def _settled(after: Floats, change: str) -> Floats:
    """The later known values, which show where a change has settled or a drift has got to."""
    known = after[np.isfinite(after)]
    return known[len(known) // 3 :][-_LATEST_ROWS // (4 if change == "drift" else 1) :]


def _curves(report: Report, raised: int) -> tuple[Curve, ...]:
    title = f"Filter response: {report.response_name}"
    curves = [
        explain.curve(title, "multiple of the limit", report.response, report.row - raised, 1.0)
    ]
    if (scores := report.event.scores) is not None:
        title = "The network's score for rows it was not trained on"
        curves.append(
            explain.curve(title, "score for “after”", scores, report.event.scored_at - raised)
        )
    return tuple(curves)
