"""Tests a model on each result before learning from it, and raises an alarm when it goes stale."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from connectors.batch import Tag
from models.adaptation.active import Retrainer
from models.arrays import Floats, Ints
from models.model_errors.judge import HISTORY, ErrorJudge, Misfit, rising
from models.model_errors.prequential import Prequential
from models.model_errors.votes import PublishedVote, Signal
from models.model_errors.yardstick import Yardstick
from models.predictors import Predictor
from models.ring import Ring
from models.state import Saved
from monitor.alarms.finding import Finding
from monitor.config.unit import UnitSettings
from monitor.config.values import span_rows
from monitor.pipeline.watch import Step
from monitor.target.baseline import doubts, finest_error, train
from monitor.target.columns import TargetColumns, check_results
from monitor.target.explain import TargetStory

# Log likelihood ratios. At 12, independent misses at their upper bound alarm once in 10^6 results.
_STRICTNESS = {"low": 18.0, "normal": 12.0, "high": 8.0}
_ABRUPT = 50  # results; a change that shows within them is taken for a step
_SLOW_WAIT = 20  # set on the Mixed stream, with changes of 2000 to 20000 rows
_MOST_PATIENCE = 8  # times accept_after between two looks at an error that keeps growing


@dataclass
class ModelAlarm(Saved, key="ModelAlarm"):
    """An active alarm. `stale` is the model that raised it, if retraining may replace that."""

    finding: Finding
    deadline: int
    stale: Predictor | None


@dataclass
class ModelWatch(Saved, key="ModelWatch"):
    """The model changes, and alarms clear, only at fixed counts of results.

    Between two such counts any number of rows is handled as one array, and that is why the size of
    a batch makes no difference. With no `model`, the plant's own prediction is watched.
    """

    columns: TargetColumns
    model: Predictor | None
    passive: bool
    retrainer: Retrainer | None
    judge: ErrorJudge
    prequential: Prequential
    story: TargetStory
    accept_after: int
    warnings: list[str] = field(default_factory=list)
    alarm: ModelAlarm | None = None
    row: int = 0

    @classmethod
    def learn(
        cls, baseline: Floats, tags: tuple[Tag, ...], settings: UnitSettings, period: int | None
    ) -> ModelWatch:
        delay = span_rows(settings.target_delay, period, "target_delay")
        columns = TargetColumns.learn(baseline, tags, settings, delay)
        target, classify = tags[columns.target], columns.classify
        # On a copy, because the rows to be watched need not follow on from the baseline.
        inputs, results = copy.deepcopy(columns).pair(baseline)
        inputs, results = inputs[~np.isnan(results)], results[~np.isnan(results)]
        check_results(results, target, _which(settings, columns.held))
        model = retrainer = None
        if settings.prediction is None:
            name = settings.model or ("logistic" if classify else "linear")
            model, predictions = train(name, inputs, results, classify)
            if settings.adaptation == "active":
                retrainer = Retrainer.after(name, classify, inputs, len(results))
        else:
            predictions = inputs[:, 0]
        errors, plant = columns.errors(results, predictions), settings.preset == "plant"
        finest = None if classify else finest_error(results)
        yardstick = Yardstick.learn(errors, finest, settings.tolerance, cautious=plant)
        strictness = _STRICTNESS[settings.sensitivity] if plant else None
        prequential = Prequential(settings.error_fading, settings.error_window)
        prequential.update(np.abs(errors))
        names = tuple(filter(None, (settings.target, settings.prediction)))
        rows = Ring(np.zeros(HISTORY, np.int64), len(errors))
        held = f"{target.name} repeats each result until the next, so only its changes are tested."
        return cls(
            columns,
            model,
            settings.adaptation == "passive",
            retrainer,
            ErrorJudge.learn(errors, yardstick, settings.error_detectors, strictness),
            prequential,
            TargetStory(names, target.unit, delay, len(errors), rows),
            span_rows(settings.accept_after, period, "accept_after"),
            [held] * columns.held + doubts(target.name, results, errors, yardstick),
        )

    def feed(self, values: Floats) -> Step:
        step, self.warnings = Step(warnings=self.warnings), []
        inputs, results = self.columns.pair(values)
        predictions, errors = np.empty(len(values)), np.empty(len(values))
        if self.model is None:
            predictions[:] = inputs[:, 0]
        elif self.passive:
            predictions = self.model.follow(inputs, results)
        pending, start = np.flatnonzero(~np.isnan(results)), 0
        while start < len(values):
            wanted = self._next_count() - self.judge.count
            at = pending[:wanted]
            part = slice(start, at[-1] + 1 if len(at) == wanted else len(values))
            if self.model is not None and not self.passive:
                predictions[part] = self.model.predict(inputs[part])
            errors[part] = self.columns.errors(results[part], predictions[part])
            if not len(at):
                break
            at = at[: self._take(at, inputs, results, errors, step)]
            pending, start = pending[len(at) :], int(at[-1]) + 1
        self.row += len(values)
        if inputs.shape[1]:
            predictions[np.isnan(inputs[:, 0])] = np.nan
        step.traces = {
            "prediction": predictions,
            "actual": results,
            "error": errors,
            "prequential": self.prequential.update(np.abs(errors)),
        }
        return step

    def accept(self, key: str) -> Step:
        step = Step()
        if self.alarm and self.alarm.finding.key == key and self.judge.misfit:
            self._accept(self.judge.misfit, self.row - 1, step)
        return step

    def _next_count(self) -> int:
        """The count of results at which something other than a signal can next happen."""
        count = self.judge.due
        if self.retrainer and self.retrainer.due is not None:
            count = min(count, self.retrainer.due)
        return count

    def _take(self, at: Ints, inputs: Floats, results: Floats, errors: Floats, step: Step) -> int:
        """Judge the results on the rows `at`, up to the first that brings something about."""
        if self.alarm:
            # Until the deadline, or the first result after it that has enough others before it.
            late = int(np.searchsorted(at, self.alarm.deadline - self.row))
            at = at[: max(late + 1, self._enough() - self.judge.count)]
        taken, signal = self.judge.scan(errors[at])
        at = at[:taken]
        self.story.rows.extend(self.row + at)
        if self.retrainer:
            self.retrainer.remember(inputs[at], results[at])
        row = self.row + int(at[-1])
        if signal:
            self._raise(signal, row, step)
        if self.judge.count >= self.judge.due:
            self._check_recovery(row, step)
            self.judge.review()
        self._check_deadline(row, step)
        self._retrain()
        return taken

    def _raise(self, signal: Signal, row: int, step: Step) -> None:
        self._clear(row, "accept", step)
        misfit = self.judge.open(signal)
        finding = self.story.finding(self.judge, signal, misfit.onset)
        step.findings.append(finding)
        # A change that was slow to show needs longer to show whether it has ended.
        shown = self.story.rows.since(signal.start)
        wait = _SLOW_WAIT * (row - int(shown[0])) if len(shown) > _ABRUPT else 0
        self.alarm = ModelAlarm(finding, row + self._patience(wait), None)
        if self.retrainer:
            self.alarm.stale = self.model
            self.retrainer.begin(misfit.onset)
            if isinstance(self.judge.vote, PublishedVote):
                self.judge.vote.restart()

    def _check_recovery(self, row: int, step: Step) -> None:
        judge, misfit = self.judge, self.judge.misfit
        if not (self.alarm and misfit):
            return
        start, healthy = judge.count - misfit.proof, judge.yardstick.now
        if self.alarm.stale and self.retrainer:
            stale = self._stale_errors(misfit)
            if healthy.explains(stale[-misfit.proof :]):
                self.model = self.alarm.stale
                if judge.yardstick.first.explains(stale[-misfit.proof :]):
                    self.retrainer.due = None
                judge.errors.rewrite(stale[-misfit.proof :])
                judge.settle(start)
                self._clear(row, "return", step)
                return
            if rising(stale):
                return  # The change is still under way, and would raise the next alarm.
        if healthy.explains(judge.errors.since(start)):
            adapted = self.passive or self.retrainer is not None
            judge.settle(start, widen=adapted)
            self._clear(row, "accept" if adapted else "return", step)

    def _stale_errors(self, misfit: Misfit) -> Floats:
        """The errors since the onset, as they would be with no retraining."""
        if not (self.alarm and self.alarm.stale and self.retrainer):
            return self.judge.errors.since(misfit.onset)
        inputs, results = self.retrainer.since(misfit.onset)
        return self.columns.errors(results, self.alarm.stale.predict(inputs))

    def _enough(self) -> int:
        """The count of results at which a misfit has lasted long enough to learn from."""
        return self.judge.misfit.onset + 2 * self.judge.fewest if self.judge.misfit else 0

    def _check_deadline(self, row: int, step: Step) -> None:
        alarm, misfit = self.alarm, self.judge.misfit
        if alarm and misfit and row >= alarm.deadline and self.judge.count >= self._enough():
            if misfit.still_growing(self._stale_errors(misfit)):
                alarm.deadline = row + self._patience(row - alarm.finding.onset_row)
            else:
                self._accept(misfit, row, step)

    def _patience(self, rows: int) -> int:
        return min(max(rows, self.accept_after), _MOST_PATIENCE * self.accept_after)

    def _accept(self, misfit: Misfit, row: int, step: Step) -> None:
        self.judge.settle((misfit.onset + self.judge.count) // 2, widen=True)
        self._clear(row, "accept", step)

    def _clear(self, row: int, by: Literal["return", "accept"], step: Step) -> None:
        if self.alarm:
            step.findings.append(replace(self.alarm.finding, cleared_row=row, cleared_by=by))
            self.alarm = None

    def _retrain(self) -> None:
        """Refit until the training set is full and the error is as low as on the baseline."""
        retrainer, judge = self.retrainer, self.judge
        if retrainer is None or retrainer.due is None or judge.count < retrainer.due:
            return
        self.model = retrainer.refit() or self.model
        recent = judge.errors.since(judge.count - HISTORY // 8)
        if retrainer.full and not self.alarm and judge.yardstick.first.explains(recent):
            retrainer.due = None


def _which(settings: UnitSettings, held: bool) -> str:
    """Why fewer results count than the baseline seems to hold."""
    if settings.prediction:
        return f" with a value of {settings.prediction!r} to match"
    return " that are no repeat of the last" if held else " that target_delay matches to a row"
