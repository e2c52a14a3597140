"""Tests a model on each result before learning from it, and raises an alarm when it goes stale."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from connectors.batch import Tag
from models.arrays import Floats, Ints
from models.model_errors.baseline import ErrorBaseline
from models.model_errors.monitor import HISTORY, ErrorMonitor
from models.model_errors.prequential import Prequential
from models.model_errors.votes import DriftSignal
from models.ring import Ring
from models.state import Saved
from monitor.alarms.finding import Finding
from monitor.alarms.lifecycle import AlarmLifecycle
from monitor.config.unit import UnitSettings
from monitor.config.values import span_rows
from monitor.records.step import Step
from monitor.target.alarms import ModelAlarms
from monitor.target.baseline import doubts, finest_error, first_model
from monitor.target.columns import TargetColumns, check_results
from monitor.target.explain import TargetExplainer
from monitor.target.history import ErrorHistory
from monitor.target.model import TargetModel
from monitor.target.upgrade import upgrade_watch

# Log likelihood ratios. At 12, independent misses at their upper bound alarm once in 10^6 results.
_STRICTNESS = {"low": 18.0, "normal": 12.0, "high": 8.0}


@dataclass
class ModelWatch(Saved, key="ModelWatch"):
    """The model changes, and alarms clear, only at fixed counts of results or rows.

    Between two such counts any number of rows is handled as one array, and that is why the size of
    a batch makes no difference.
    """

    VERSION: ClassVar[int] = 2

    columns: TargetColumns
    model: TargetModel
    monitor: ErrorMonitor
    alarms: ModelAlarms
    prequential: Prequential
    warnings: list[str] = field(default_factory=list)
    row: int = 0

    @classmethod
    def learn(
        cls, baseline: Floats, tags: tuple[Tag, ...], settings: UnitSettings, period: int | None
    ) -> ModelWatch:
        delay = span_rows(settings.target_delay, period, "target_delay")
        columns = TargetColumns.learn(baseline, tags, settings, delay)
        target, plant = tags[columns.target], settings.preset == "plant"
        # On a copy, because the rows to be watched need not follow on from the baseline.
        inputs, results = copy.deepcopy(columns).pair(baseline)
        check_results(results[~np.isnan(results)], target, _which(settings, columns.held))
        model, results, predictions = first_model(columns, inputs, results, settings)
        errors = columns.errors(results, predictions)
        finest = None if columns.classify else finest_error(results)
        normal = ErrorBaseline.learn(errors, finest, settings.tolerance, cautious=plant)
        strictness = _STRICTNESS[settings.sensitivity] if plant else None
        prequential = Prequential(settings.error_fading, settings.error_window)
        prequential.update(np.abs(errors))
        names = tuple(filter(None, (settings.target, settings.prediction)))
        rows = Ring(np.zeros(HISTORY, np.int64), len(errors))
        story = TargetExplainer(
            names, target.unit, delay, len(errors), rows, Ring(np.zeros(HISTORY), len(errors))
        )
        lifecycle = AlarmLifecycle(span_rows(settings.accept_after, period, "accept_after"))
        held = f"{target.name} repeats each result until the next, so only its changes are tested."
        return cls(
            columns,
            model,
            ErrorMonitor.learn(errors, normal, settings.error_detectors, strictness, model.adapts),
            ModelAlarms(lifecycle, story),
            prequential,
            [held] * columns.held + doubts(target.name, results, errors, normal),
        )

    @classmethod
    def upgrade(cls, fields: dict[str, Any], version: int) -> dict[str, Any]:
        return upgrade_watch(fields)

    def feed(self, values: Floats) -> Step:
        step, self.warnings = Step(warnings=self.warnings), []
        inputs, results = self.columns.pair(values)
        predictions, errors = np.empty(len(values)), np.empty(len(values))
        pending, start = np.flatnonzero(~np.isnan(results)), 0
        while start < len(values):
            stop = self._next_stop(pending, start, len(values))
            part, at = slice(start, stop), pending[: np.searchsorted(pending, stop)]
            predictions[part] = self.model.predict(inputs[part], results[part])
            errors[part] = self.columns.errors(results[part], predictions[part])
            taken, signal = self.monitor.scan(errors[at]) if len(at) else (0, None)
            at, stop = at[:taken], int(at[taken - 1]) + 1 if signal else stop
            self.model.learn(inputs[start:stop], results[start:stop])
            if taken:
                self.alarms.story.remember(self.row + at, results[at])
                step.findings += self._decide(signal, self.row + int(at[-1]))
            pending, start = pending[taken:], stop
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
        return Step(self.alarms.accept(self._history, key, self.row - 1))

    @property
    def _history(self) -> ErrorHistory:
        return ErrorHistory(self.columns, self.model, self.monitor)

    def _next_stop(self, pending: Ints, start: int, end: int) -> int:
        """The end of the rows in which nothing but a signal can happen. `pending` have results."""
        count = self.monitor.count
        wanted = min(self.monitor.due, self.model.due or self.monitor.due) - count
        if deadline := self.alarms.deadline(self.monitor):
            late = int(np.searchsorted(pending, deadline[0] - self.row))
            wanted = min(wanted, max(late + 1, deadline[1] - count))
        stop = int(pending[max(wanted, 1) - 1]) + 1 if max(wanted, 1) <= len(pending) else end
        return min(stop, start + self.model.blocks.left) if self.model.blocks else stop

    def _decide(self, signal: DriftSignal | None, row: int) -> list[Finding]:
        history, alarms = self._history, self.alarms
        found = alarms.signal(history, signal, row) if signal else []
        if self.monitor.count >= self.monitor.due:
            found += alarms.review(history, row)
        found += alarms.check_deadlines(history, row)
        self._retrain()
        return found

    def _retrain(self) -> None:
        """Refit until the training set is full and the error is as low as on the baseline."""
        model, monitor = self.model, self.monitor
        if model.retrainer is None or model.due is None or monitor.count < model.due:
            return
        model.predictor = model.retrainer.refit() or model.predictor
        recent = monitor.errors.since(monitor.count - HISTORY // 8)
        # An alarm that is never accepted must not keep the model learning the next fault.
        closes = self.alarms.lifecycle.accept_after
        pending = monitor.active and (closes or not monitor.active[-1].refitted)
        if model.retrainer.full and not pending and monitor.baseline.first.explains(recent):
            model.stop_retraining()


def _which(settings: UnitSettings, held: bool) -> str:
    """Why fewer results count than the baseline seems to hold."""
    if settings.prediction:
        return f" with a value of {settings.prediction!r} to match"
    return " that are no repeat of the last" if held else " that target_delay matches to a row"
