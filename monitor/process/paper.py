"""The process watch of the `paper` preset: each method with its published settings."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from models.arrays import Floats
from models.change import Change, ChangeDetector
from models.columns import column_mean, column_sd
from models.detecta.proactive import DetectA
from models.fft_auc.detector import FftAuc
from models.pettitt import Pettitt
from models.state import Saved
from monitor.alarms.evidence import Evidence
from monitor.alarms.finding import Finding
from monitor.config.unit import UnitSettings
from monitor.pipeline.watch import SavedTags, Step
from monitor.process import explain
from monitor.process.baseline import baseline_warnings

DETECTORS = {"fft_auc": FftAuc, "detecta": DetectA, "pettitt": Pettitt}

_ACTIVE_ROWS = 350
_SAME_ONSET = 149  # rows; DetectA places an onset only to within its block
_MOST_TAGS = 5
_NOTICEABLE = 0.2


@dataclass
class PaperWatch(Saved, key="PaperWatch"):
    """The methods report moments, not states: an alarm is active for a fixed number of rows.

    In that time, another method's detection with a nearby onset adds to it.
    """

    detectors: dict[str, ChangeDetector]
    tags: SavedTags
    _row: int = 0
    _active: dict[str, Finding] = field(default_factory=dict)

    @classmethod
    def learn(
        cls, baseline: Floats, tags: SavedTags, settings: UnitSettings, period: int | None
    ) -> tuple[PaperWatch, Step]:
        options = {"fft_auc": {"form": settings.fft.filter, "augment": settings.fft.augment}}
        detectors: dict[str, ChangeDetector] = {
            name: DETECTORS[name](**options.get(name, {})) for name in settings.process_detectors
        }
        for detector in detectors.values():
            detector.learn(baseline)
        names = [tag.name for tag in tags]
        mean = np.where(np.isfinite(baseline).any(axis=0), column_mean(baseline), np.nan)
        bands = mean[:, None] + column_sd(baseline)[:, None] * [-3, 0, 3]
        step = Step(
            normals=[explain.normal(0, names, bands)], warnings=baseline_warnings(baseline, names)
        )
        return cls(detectors, tags), step

    def feed(self, values: Floats) -> Step:
        found = [
            (name, change)
            for name, detector in self.detectors.items()
            for change in detector.update(values)
        ]
        self._row += len(values)
        step = Step()
        for name, change in sorted(found, key=lambda item: item[1].row):
            step.findings += self._expire(change.row)
            finding = self._finding(name, change)
            self._active[finding.key] = finding
            step.findings.append(finding)
        step.findings += self._expire(self._row - 1)
        return step

    def resume(self) -> None:
        """The published methods take no notice of stops and gaps."""

    def accept(self, key: str) -> Step:
        return Step([self._clear(key, self._row - 1)])

    def _expire(self, row: int) -> list[Finding]:
        ends = {key: finding.raised_row + _ACTIVE_ROWS for key, finding in self._active.items()}
        return [self._clear(key, end) for key, end in ends.items() if end <= row]

    def _clear(self, key: str, row: int) -> Finding:
        return replace(self._active.pop(key), cleared_row=row, cleared_by="accept")

    def _finding(self, name: str, change: Change) -> Finding:
        new = self._describe(name, change)
        for old in self._active.values():
            if name not in old.detectors and abs(old.onset_row - new.onset_row) <= _SAME_ONSET:
                return _merged(old, new)
        return new

    def _describe(self, name: str, change: Change) -> Finding:
        before, after = change.before, change.after
        shift, spread = _movements(before, after)
        size = np.maximum(shift, spread)
        order = np.argsort(-size.round(9), kind="stable")[:_MOST_TAGS]
        order = order[size[order] >= size[order[0]] / 2]
        before, after, first = before[:, order], after[:, order], order[0]
        tags = [self.tags[column] for column in order]
        changes = tuple(
            map(explain.tag_change, tags, column_mean(before), column_sd(before), after.T)
        )
        names = [tag.name for tag in tags]
        kind, sentence = "correlation", "The tags' joint behaviour changed, but no level or spread"
        if size[first] > _NOTICEABLE or len(self.tags) == 1:
            kind, sentence = "level", explain.level_sentence(tags[0], changes[0])
            if spread[first] > shift[first]:
                kind, sentence = (
                    "noise",
                    explain.noise_sentence(changes[0], before[:, 0], after[:, 0]),
                )
            sentence = explain.with_others(sentence, names[1:])
        curves = []
        if change.response is not None:
            curves.append(explain.curve("FFT filter response", "magnitude", change.response, 0))
        score = round(max(outcome.ratio for outcome in change.outcomes), 2)
        statistics = explain.statistics({name: change.outcomes})
        return Finding(
            key=f"{name}-{change.row}",
            kind="process",
            change=kind,
            severity=explain.severity(score),
            score=score,
            tags=tuple(names),
            detectors=(name,),
            message=sentence,
            raised_row=change.row,
            onset_row=max(change.onset, 0),
            confirmed=name == "fft_auc",
            evidence=Evidence(
                changes, statistics, (*curves,), explain.clusters(names, before, after)
            ),
        )


def _merged(old: Finding, new: Finding) -> Finding:
    best = new if new.confirmed or old.detectors == ("detecta",) else old  # by its onset
    later, score = new.raised_row - old.raised_row, max(old.score, new.score)
    curves = tuple(
        replace(curve, offsets=tuple(offset + later for offset in curve.offsets))
        for curve in new.evidence.curves
    )
    statistics = old.evidence.statistics + new.evidence.statistics
    return replace(
        best,
        key=old.key,
        raised_row=old.raised_row,
        onset_row=min(best.onset_row, old.raised_row),
        score=score,
        severity=explain.severity(score),
        detectors=old.detectors + new.detectors,
        evidence=replace(best.evidence, statistics=statistics, curves=old.evidence.curves + curves),
    )


def _movements(before: Floats, after: Floats) -> tuple[Floats, Floats]:
    """How far each column's mean and spread moved, in its pooled spread."""
    sd_before, sd_after = column_sd(before), column_sd(after)
    pooled = np.hypot(sd_before, sd_after) + 1e-9 * column_sd(np.concatenate([before, after]))
    known = np.isfinite(before).any(axis=0) & np.isfinite(after).any(axis=0)
    pooled = np.where(known & (pooled > 0), pooled, np.inf)
    shift = np.abs(column_mean(after) - column_mean(before))
    return shift / pooled, np.abs(sd_after - sd_before) / pooled
