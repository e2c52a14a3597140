"""The process watch of the `paper` preset: each method with its published settings."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from models.arrays import Floats
from models.change import Change, ChangeDetector
from models.columns import column_mean, column_sd, known_mean
from models.detecta.proactive import DetectA
from models.fft_auc.detector import FftAuc
from models.pettitt import Pettitt
from models.state import Saved
from monitor.alarms.evidence import Evidence
from monitor.alarms.finding import Finding
from monitor.alarms.lifecycle import AlarmLifecycle
from monitor.config.unit import UnitSettings
from monitor.config.values import span_rows
from monitor.process import explain
from monitor.process.baseline import baseline_warnings
from monitor.process.sentences import level_sentence, noise_sentence, with_others
from monitor.records.step import Step
from monitor.records.tags import SavedTags

DETECTORS = {"fft_auc": FftAuc, "detecta": DetectA, "pettitt": Pettitt}

_ACTIVE_ROWS = 350
_MOST_ACTIVE = 200  # further detections add to the latest alarm, so that memory is bounded
_SAME_ONSET = 149  # rows; DetectA places an onset only to within its block
_MOST_TAGS = 5
_NOTICEABLE = 0.2


@dataclass
class PaperWatch(Saved, key="PaperWatch"):
    """The methods report moments, not states: an alarm is active until it is accepted.

    That is after 350 rows, unless `accept_after` is given. In that time, another method's detection
    with a nearby onset adds to it.
    """

    VERSION: ClassVar[int] = 2

    detectors: dict[str, ChangeDetector]
    tags: SavedTags
    lifecycle: AlarmLifecycle
    _row: int = 0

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
        mean = known_mean(baseline)
        bands = mean[:, None] + column_sd(baseline)[:, None] * [-3, 0, 3]
        step = Step(
            normals=[explain.normal(0, names, bands)], warnings=baseline_warnings(baseline, names)
        )
        rows = _ACTIVE_ROWS
        if settings.accept_after_given:
            rows = span_rows(settings.accept_after, period, "accept_after")
        return cls(detectors, tags, AlarmLifecycle(rows)), step

    @classmethod
    def upgrade(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        lifecycle = AlarmLifecycle(_ACTIVE_ROWS)
        for finding in fields["_active"].values():
            lifecycle.open(finding)
        return fields | {"lifecycle": lifecycle}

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
            step.findings.append(self._report(name, change))
        step.findings += self._expire(self._row - 1)
        return step

    def resume(self) -> None:
        """The published methods take no notice of stops and gaps."""

    def accept(self, key: str) -> Step:
        if key not in self.lifecycle.active:
            return Step()
        return Step([self.lifecycle.close(key, self._row - 1, "accept")])

    def _expire(self, row: int) -> list[Finding]:
        ends = {key: self.lifecycle.active[key].deadline for key in self.lifecycle.overdue(row)}
        return [self.lifecycle.close(key, end or row, "accept") for key, end in ends.items()]

    def _report(self, name: str, change: Change) -> Finding:
        new, lifecycle = self._describe(name, change), self.lifecycle
        active = [alarm.finding for alarm in lifecycle.active.values()]
        for old in active:
            if name not in old.detectors and abs(old.onset_row - new.onset_row) <= _SAME_ONSET:
                return lifecycle.revise(_merged(_without_note(old), new), change.row)
        if len(active) < _MOST_ACTIVE:
            return lifecycle.open(new)
        return lifecycle.revise(replace(_without_note(active[-1]), detectors=(name,)), change.row)

    def _describe(self, name: str, change: Change) -> Finding:
        before, after = change.before, change.after
        shift, spread = _movements(before, after)
        size = np.maximum(shift, spread)
        order = np.argsort(-size.round(9), kind="stable")[:_MOST_TAGS]
        order = order[size[order] >= size[order[0]] / 2]
        before, after, first = before[:, order], after[:, order], order[0]
        tags = [self.tags[column] for column in order]
        changes = tuple(map(explain.tag_change, tags, before.T, after.T))
        names = [tag.name for tag in tags]
        kind, sentence = "correlation", "The tags' joint behaviour changed, but no level or spread"
        if size[first] > _NOTICEABLE or len(self.tags) == 1:
            lead = changes[0]
            kind, sentence = "level", level_sentence(tags[0], lead.mean_before, lead.mean_after)
            if spread[first] > shift[first]:
                kind, sentence = "noise", noise_sentence(tags[0], lead.sd_before, lead.sd_after)
            sentence = with_others(sentence, names[1:])
        curves = []
        if change.response is not None:
            curves.append(explain.curve("FFT filter response", "magnitude", change.response, 0))
        level = kind == "level"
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
            peak_row=change.row if level else None,
            actual=float(column_mean(after)[0]) if level else None,
            expected=float(column_mean(before)[0]) if level else None,
            evidence=Evidence(
                changes, statistics, (*curves,), explain.clusters(names, before, after)
            ),
        )


def _without_note(finding: Finding) -> Finding:
    """The life cycle adds its note on an escalation to every revision."""
    return replace(finding, message=finding.message.partition("; escalated")[0])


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
        score=score,
        severity=explain.severity(score),
        detectors=new.detectors,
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
