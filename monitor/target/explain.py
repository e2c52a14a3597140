"""A model alarm's sentence and evidence."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from models.arrays import Floats, Ints
from models.model_errors.episode import DriftEpisode
from models.model_errors.healthy import tamed
from models.model_errors.monitor import ErrorMonitor
from models.model_errors.shapes import rms
from models.model_errors.votes import DriftSignal
from models.ring import Ring
from models.state import Saved
from monitor.alarms.evidence import Curve, Evidence, Statistic
from monitor.alarms.finding import Finding, Severity
from monitor.records.step import MAX_LOOKBACK

_POINTS = 120
_BEFORE = 1000  # results that show what the error was
_SEVERE = 4.0  # times the earlier error


@dataclass
class TargetExplainer(Saved, key="TargetStory"):
    """What turns results into an engineer's rows and words.

    `tags` are the target and, if there is one, the prediction. `rows` holds the row on which each
    of the `results` came, from result `first` on: those before it are the baseline's.
    """

    VERSION: ClassVar[int] = 2

    tags: tuple[str, ...]
    unit: str
    delay: int
    first: int
    rows: Ring
    results: Ring

    @classmethod
    def upgrade(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        rows = fields["rows"]
        return fields | {"results": Ring(np.full(len(rows.slots), np.nan), rows.count)}

    def remember(self, rows: Ints, results: Floats) -> None:
        self.rows.extend(rows)
        self.results.extend(results)

    def finding(self, monitor: ErrorMonitor, signal: DriftSignal, episode: DriftEpisode) -> Finding:
        onset, finest = episode.onset, episode.normal.finest
        before = monitor.errors.since(max(episode.calm, onset - _BEFORE), onset)
        if len(before):
            episode.usual = float(before.mean()) if finest is None else _tame_rms(before, episode)
        rows = self.rows.since(onset)
        row = int(rows[-1])
        finding = Finding(
            key=f"model-{row}",
            kind="model",
            change="error",
            severity="low",
            score=signal.score,
            tags=self.tags,
            detectors=signal.detectors,
            message="",
            raised_row=row,
            onset_row=max(int(rows[0]) - self.delay, row - MAX_LOOKBACK, 0),
            evidence=Evidence(
                statistics=_statistics(monitor, signal) if monitor.confirms else (),
                curves=self._curves(monitor, onset, row),
            ),
        )
        errors = monitor.errors.since(onset)
        return self.describe(finding, episode, monitor.count - len(errors), errors)

    def describe(
        self, finding: Finding, episode: DriftEpisode, start: int, errors: Floats
    ) -> Finding:
        """The finding as these errors show it. The first of them is that of result `start`."""
        normal, subject = episode.normal, self.tags[1] if len(self.tags) > 1 else "The model"
        rows = self.rows.since(start)
        if normal.finest is None:
            was, now = normal.now.rate if episode.usual is None else episode.usual, errors.mean()
            trend = "up from" if round(now, 2) > round(was, 2) else "against"
            text = f"{subject} gets {self.tags[0]} wrong {now:.0%} of the time, {trend} {was:.0%}"
            peak_row = int(rows[len(errors) - 1])
            return replace(finding, message=text, severity=_severity(was, now), peak_row=peak_row)
        scatter = normal.now.scale or 0.0 if episode.usual is None else episode.usual
        was, now, bias = math.hypot(scatter, normal.centre), rms(errors), float(errors.mean())
        unit = f" {self.unit}".rstrip()
        trend = "up from" if float(_figure(now)) > float(_figure(was)) else "against"
        text = (
            f"{subject} misses {self.tags[0]} by {_figure(now)}{unit} (RMS), "
            f"{trend} {_figure(was if was > 1e-3 * normal.finest else 0.0)}{unit}"
        )
        if abs(bias) > 0.7 * now:
            text += f", and reads {_figure(abs(bias))}{unit} too {'low' if bias > 0 else 'high'}"
        residuals = normal.residuals(errors)
        # On the side of the bias, so that the two figures agree with the sentence.
        shift = float(residuals.mean())
        side = np.sign(shift if abs(shift) > 0.7 * rms(residuals) else residuals)
        peak = int(np.argmax(side * residuals))
        actual = float(self.results.since(start)[peak])
        return replace(
            finding,
            message=text,
            severity=_severity(scatter, rms(residuals)),
            peak_row=int(rows[peak]),
            actual=None if math.isnan(actual) else actual,
            expected=None if math.isnan(actual) else actual - float(residuals[peak]),
        )

    def _curves(self, monitor: ErrorMonitor, onset: int, row: int) -> tuple[Curve, Curve]:
        """Results are pooled into points: the mean of their errors, the highest of their levels."""
        start = max(self.first, monitor.count - max(2 * _POINTS, 3 * (monitor.count - onset)))
        errors, rows = monitor.errors.since(start), self.rows.since(start)
        numeric = not monitor.baseline.classify
        pool = max(math.ceil(len(errors) / _POINTS), 1 if numeric else min(10, len(errors) // 8))
        ends = np.arange(len(errors), 0, -pool)[::-1]
        starts = np.r_[0, ends[:-1]]
        offsets = tuple((rows[ends - 1] - row).tolist())
        sizes = np.abs(monitor.baseline.residuals(errors))
        means = np.add.reduceat(sizes, starts) / (ends - starts)
        biased = ", less its bias" if monitor.baseline.centre else ""
        levels = np.maximum.reduceat(monitor.levels.since(start), starts).T.astype(float)
        return (
            Curve(
                f"Model error on {self.tags[0]}{biased}",
                (self.unit or "absolute error") if numeric else "miss rate",
                offsets,
                {"error": tuple(means.tolist())},
                monitor.baseline.limit(pool),
            ),
            Curve(
                "Error detectors",
                "0 stable, 1 warning, 2 drift",
                offsets,
                dict(zip(monitor.vote.names, map(tuple, levels.tolist()), strict=True)),
            ),
        )


def _statistics(monitor: ErrorMonitor, signal: DriftSignal) -> tuple[Statistic, ...]:
    counted = "misses" if monitor.baseline.classify else "gross errors"
    name = f"Excess of {counted if signal.by_rate else 'squared error'}, over its limit"
    return (Statistic("cusum", name, signal.score, 1.0),)


def _tame_rms(errors: Floats, episode: DriftEpisode) -> float:
    return rms(tamed(episode.normal.residuals(errors), episode.normal.finest or 0.0))


def _severity(was: float, now: float) -> Severity:
    return "low" if now <= was else "high" if now >= _SEVERE * was else "medium"


def _figure(value: float) -> str:
    return f"{value:.0f}" if 100 <= value < 1e9 else f"{value:.3g}"
