"""A model alarm's sentence and evidence."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from models.arrays import Floats
from models.model_errors.healthy import tamed
from models.model_errors.judge import ErrorJudge
from models.model_errors.votes import ConfirmedVote, Signal
from models.ring import Ring
from models.state import Saved
from monitor.alarms.evidence import Curve, Evidence, Statistic
from monitor.alarms.finding import Finding
from monitor.pipeline.watch import MAX_LOOKBACK

_POINTS = 120
_BEFORE = 1000  # results that show what the error was
_SEVERE = 4.0  # times the earlier error


@dataclass
class TargetStory(Saved, key="TargetStory"):
    """What turns results into an engineer's rows and words.

    `tags` are the target and, if there is one, the prediction. `rows` holds the row on which each
    result came, from result `first` on: those before it are the baseline's.
    """

    tags: tuple[str, ...]
    unit: str
    delay: int
    first: int
    rows: Ring

    def finding(self, judge: ErrorJudge, signal: Signal, onset: int) -> Finding:
        after = judge.errors.since(onset)
        before = judge.errors.since(max(judge.calm, onset - _BEFORE), onset)
        rows = self.rows.since(onset)
        row = int(rows[-1])
        message, was, now = self._sentence(judge, before, after)
        confirmed = isinstance(judge.vote, ConfirmedVote)
        return Finding(
            key=f"model-{row}",
            kind="model",
            change="error",
            severity="low" if now <= was else "high" if now >= _SEVERE * was else "medium",
            score=signal.score,
            tags=self.tags,
            detectors=signal.detectors,
            message=message,
            raised_row=row,
            onset_row=max(int(rows[0]) - self.delay, row - MAX_LOOKBACK, 0),
            evidence=Evidence(
                statistics=_statistics(judge, signal) if confirmed else (),
                curves=self._curves(judge, onset, row),
            ),
        )

    def _sentence(
        self, judge: ErrorJudge, before: Floats, after: Floats
    ) -> tuple[str, float, float]:
        subject = self.tags[1] if len(self.tags) > 1 else "The model"
        healthy, finest = judge.yardstick.now, judge.yardstick.finest
        if finest is None:
            was, now = float(before.mean()) if len(before) else healthy.rate, float(after.mean())
            trend = "up from" if round(now, 2) > round(was, 2) else "against"
            text = f"{subject} gets {self.tags[0]} wrong {now:.0%} of the time, {trend} {was:.0%}"
            return text, was, now
        was = _rms(tamed(before, finest)) if len(before) else healthy.scale or 0.0
        now, bias, unit = _rms(after), float(after.mean()), f" {self.unit}".rstrip()
        trend = "up from" if float(_figure(now)) > float(_figure(was)) else "against"
        text = (
            f"{subject} misses {self.tags[0]} by {_figure(now)}{unit} (RMS), "
            f"{trend} {_figure(was if was > 1e-3 * finest else 0.0)}{unit}"
        )
        if abs(bias) > 0.7 * now:
            text += f", and reads {_figure(abs(bias))}{unit} too {'low' if bias > 0 else 'high'}"
        return text, was, now

    def _curves(self, judge: ErrorJudge, onset: int, row: int) -> tuple[Curve, Curve]:
        """Results are pooled into points: the mean of their errors, the highest of their levels."""
        start = max(self.first, judge.count - max(2 * _POINTS, 3 * (judge.count - onset)))
        errors, rows = judge.errors.since(start), self.rows.since(start)
        numeric = not judge.yardstick.classify
        pool = max(math.ceil(len(errors) / _POINTS), 1 if numeric else min(10, len(errors) // 8))
        ends = np.arange(len(errors), 0, -pool)[::-1]
        starts = np.r_[0, ends[:-1]]
        offsets = tuple((rows[ends - 1] - row).tolist())
        means = np.add.reduceat(np.abs(errors), starts) / (ends - starts)
        levels = np.maximum.reduceat(judge.levels.since(start), starts).T.astype(float)
        return (
            Curve(
                f"Model error on {self.tags[0]}",
                (self.unit or "absolute error") if numeric else "miss rate",
                offsets,
                {"error": tuple(means.tolist())},
                judge.yardstick.limit(pool),
            ),
            Curve(
                "Error detectors",
                "0 stable, 1 warning, 2 drift",
                offsets,
                dict(zip(judge.vote.names, map(tuple, levels.tolist()), strict=True)),
            ),
        )


def _statistics(judge: ErrorJudge, signal: Signal) -> tuple[Statistic, ...]:
    counted = "misses" if judge.yardstick.classify else "gross errors"
    name = f"Excess of {counted if signal.by_rate else 'squared error'}, over its limit"
    return (Statistic("cusum", name, signal.score, 1.0),)


def _rms(errors: Floats) -> float:
    return math.sqrt(np.mean(errors**2))


def _figure(value: float) -> str:
    return f"{value:.0f}" if 100 <= value < 1e9 else f"{value:.3g}"
