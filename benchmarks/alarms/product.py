"""plantwatch on a case or a field record: whole, and with one part of the detector switched off."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from unittest import mock

from benchmarks.alarms.cases import Case
from benchmarks.alarms.field import AddedFault, Record
from benchmarks.alarms.field_scores import Runs, Sized
from connectors.batch import Batch, Schema, Tag
from monitor.config.unit import UnitSettings
from monitor.evaluation.backtest import raised
from monitor.evaluation.scoring import AlarmSpan
from monitor.pipeline.engine import Pipeline
from monitor.process import plant

_BATCH_ROWS = 10_000


@dataclass(frozen=True)
class Product:
    """The `switches` are no settings, since no user should need them."""

    settings: dict[str, Any] = field(default_factory=dict)
    switches: dict[str, Any] = field(default_factory=dict)
    _runs: dict[Record, Runs] = field(default_factory=dict)  # which several tables may need

    def __call__(self, case: Case) -> list[AlarmSpan]:
        schema = Schema(tuple(map(Tag, case.names)))
        with self._switched():
            pipeline = Pipeline.start(schema, UnitSettings(**self.settings))
            pipeline.learn(schema, [Batch(case.baseline)], own=True)
            latest = {one.key: one for one in pipeline.feed(Batch(case.values)).findings}
        return raised(latest.values(), len(case.values))

    def on_record(self, record: Record) -> Runs:
        if record not in self._runs:
            with self._switched():
                self._runs[record] = self._run(record)
        return self._runs[record]

    def _run(self, record: Record) -> Runs:
        """Each fault's run resumes from the clean one, as that stood when the fault began."""
        settings = UnitSettings(**self.settings, baseline_periods=((0, record.baseline_rows - 1),))
        pipeline, end = Pipeline.start(record.schema, settings), len(record.rows)
        clean: dict[str, Sized] = {}
        faulty: dict[AddedFault, Sequence[AlarmSpan]] = {}
        for fault in sorted(record.faults, key=lambda fault: fault.start):
            clean |= _alarms(pipeline, record.rows[pipeline.row : fault.start], end)
            resumed = Pipeline.restore(pipeline.save())
            faulty[fault] = [*_alarms(resumed, record.with_fault(fault), end).values()]
        clean |= _alarms(pipeline, record.rows[pipeline.row :], end)
        return Runs([*clean.values()], faulty)

    def _switched(self) -> contextlib.AbstractContextManager[Any]:
        usual = plant.plant_options
        return mock.patch.object(
            plant, "plant_options", lambda *given: replace(usual(*given), **self.switches)
        )


def _alarms(pipeline: Pipeline, rows: Batch, end: int) -> dict[str, Sized]:
    """Those that these rows raise or change, by their keys. An active one lasts to the `end`."""
    return {
        finding.key: Sized(alarm.row, alarm.cleared, alarm.tags, finding.actual, finding.expected)
        for first in range(0, len(rows), _BATCH_ROWS)
        for finding in pipeline.feed(rows[first : first + _BATCH_ROWS]).findings
        for alarm in raised([finding], end)
    }


def plantwatch(**settings: Any) -> Product:
    return Product(settings)


def without(**switches: Any) -> Product:
    return Product(switches=switches)


DEFAULTS = plantwatch()
ABLATIONS: dict[str, Product] = {
    "Everything": DEFAULTS,
    "No FFT high-pass": without(methods=("ewma", "spectrum", "detecta")),
    "No EWMA": without(methods=("fft_auc", "spectrum", "detecta")),
    "No FFT spectrum": without(methods=("fft_auc", "ewma", "detecta")),
    "No network": without(network=False),
    "No DetectA tests": without(methods=("fft_auc", "ewma", "spectrum")),
    "No DetectA modes": without(modes=False),
    "No regression": without(regression=False),
    "No stops": without(stops=False),
    "No sensor checks": plantwatch(detectors=("fft_auc", "detecta")),
}
