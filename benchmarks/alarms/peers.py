"""What a user would run instead. Detections up to 30 rows apart make one alarm.

An alarm names the tags that are most to blame in its first 30 rows.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from river import drift

from benchmarks.alarms import charts
from benchmarks.alarms.cases import Case, Method
from benchmarks.alarms.field import Record
from benchmarks.alarms.field_scores import Runs
from models.arrays import Bools, Floats
from models.columns import column_mean, column_sd
from monitor.evaluation.scoring import AlarmSpan

_JOIN_ROWS = 30


def _z(baseline: Floats, rows: Floats) -> Floats:
    """A missing value counts as the mean, and so does every value of a tag that never moved."""
    moved = np.fmax.reduce(baseline) > np.fmin.reduce(baseline)
    return np.nan_to_num(
        (rows - column_mean(baseline)) / np.where(moved, column_sd(baseline), np.inf)
    )


def _alarms(
    names: tuple[str, ...], detected: Bools, blame: Floats, first: int = 0
) -> list[AlarmSpan]:
    rows = np.flatnonzero(detected)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > _JOIN_ROWS) + 1) if len(rows) else []
    shares = [blame[run[run < run[0] + _JOIN_ROWS]].mean(axis=0) for run in runs]
    return [
        AlarmSpan(
            first + run[0],
            first + run[-1] + 1,
            tuple(names[i] for i in np.argsort(-share)[:3] if share[i]),
        )
        for run, share in zip(runs, shares, strict=True)
    ]


def _per_tag(build: Callable[[], Any]) -> Method:
    def method(case: Case) -> list[AlarmSpan]:
        z = _z(case.baseline, np.concatenate([case.baseline, case.values]))
        detected = np.zeros(z.shape)
        for column, series in enumerate(z.T.tolist()):
            detector = build()
            for row, value in enumerate(series):
                detector.update(value)
                detected[row, column] = detector.drift_detected
        detected = detected[len(case.baseline) :]
        return _alarms(case.names, detected.sum(axis=1) > 0, detected)

    return method


@dataclass(frozen=True)
class ChartPeer:
    learn: Callable[[Floats], charts.Chart]

    def __call__(self, case: Case) -> list[AlarmSpan]:
        chart = self.learn(_z(case.baseline, case.baseline))
        return _alarms(case.names, *chart(_z(case.baseline, case.values)))

    def on_record(self, record: Record) -> Runs:
        values, first = record.rows.values, record.baseline_rows
        chart = self.learn(_z(values[:first], values[:first]))

        def alarms(*parts: Floats) -> list[AlarmSpan]:
            z = _z(values[:first], np.concatenate(parts))
            return _alarms(record.schema.names, *chart(z), first)

        return Runs(
            alarms(values[first:]),
            {
                fault: alarms(values[first : fault.start], record.with_fault(fault).values)
                for fault in record.faults
            },
        )


CHARTS = {
    "PCA T² and Q": ChartPeer(charts.pca),
    "Autoencoder": ChartPeer(charts.autoencoder),
    "Fixed limit of 6 sd": ChartPeer(charts.fixed_limit),
}
PEERS: dict[str, Method] = {
    "river ADWIN per tag": _per_tag(drift.ADWIN),
    "river Page-Hinkley per tag": _per_tag(drift.PageHinkley),
    **CHARTS,
}
