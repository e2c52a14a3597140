"""Pérez 2018, tables 6 and 8: detection of four abrupt changes in a learner's errors."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from river.tree import HoeffdingTreeClassifier

from benchmarks.papers.perez_published import PUBLISHED
from benchmarks.papers.streams import delays, perez_stream, watched
from benchmarks.papers.tables import print_table
from models.arrays import Floats
from models.drift import DETECTORS, DRIFT, STABLE
from models.predictors.inputs import InputCoder
from models.predictors.naive_bayes import NaiveBayes

Learner = Callable[[slice], Floats]
"""Predicts, then learns, each of these rows of its stream."""

_STREAMS = ("Mixed", "Agrawal", "LED", "Waveform")
_NOMINAL = {"Mixed": [0, 1], "Agrawal": [3, 4, 5], "LED": list(range(24)), "Waveform": []}
_ROWS = 500_000
# Rows in a run, runs of Mixed, and runs of each other stream.
_SCALED_DOWN = {"naive Bayes": (_ROWS, 10, 2), "Hoeffding tree": (50_000, 2, 1)}
_IN_TIME = 2000  # the thesis's 2% of a concept, also where concepts are scaled down
_CHUNK = 256
_BASELINE = 1000
_UNTUNED_RUNS = range(100, 110)


def naive_bayes(name: str, stream: Floats) -> Callable[[], Learner]:
    columns = list(range(stream.shape[1] - 1))
    many_valued = np.isin(columns, _NOMINAL[name]) & (stream[:, :-1].max(axis=0) > 1)
    inputs = InputCoder.learn(stream[:5000], columns, many_valued).code(stream)
    binary, classes = np.asarray(np.isin(inputs, (0, 1)).all(axis=0)), np.unique(stream[:, -1])

    def fresh() -> Learner:
        model = NaiveBayes.empty(binary, classes)
        return lambda rows: model.follow(inputs[rows], stream[rows, -1])

    return fresh


def hoeffding_tree(name: str, stream: Floats) -> Callable[[], Learner]:
    def follow(tree: HoeffdingTreeClassifier, rows: slice) -> Floats:
        predictions = []
        for *values, label in stream[rows].tolist():
            inputs = dict(enumerate(values))
            predictions.append(tree.predict_one(inputs))
            tree.learn_one(inputs, int(label))
        return np.array(predictions, np.float64)

    return lambda: partial(follow, HoeffdingTreeClassifier(nominal_attributes=_NOMINAL[name]))


def drift_rows(labels: Floats, fresh: Callable[[], Learner], detector_name: str) -> list[int]:
    """On each drift, a learner trained on the rows since the warning takes over."""
    found: list[int] = []
    learner, detector, start, warned = fresh(), DETECTORS[detector_name](), 0, 0
    while start < len(labels):
        rows = slice(start, start + _CHUNK)
        levels = detector.update(1.0 * (learner(rows) != labels[rows]))
        if drift := DRIFT in levels:
            levels = levels[: np.argmax(levels == DRIFT) + 1]
        if len(stable := np.flatnonzero(levels == STABLE)):
            warned = start + int(stable[-1]) + 1
        start += len(levels)
        if drift:
            found.append(start - 1)
            learner, detector = fresh(), DETECTORS[detector_name]()
            learner(slice(warned, start))
            warned = start
    return found


def run(streams: Path, full: bool) -> None:
    plant_table()
    for learner in _SCALED_DOWN:
        table(learner, *((_ROWS, 10, 10) if full else _SCALED_DOWN[learner]))


def plant_table() -> None:
    """The whole model watch on Mixed. Its naive Bayes is retrained after each alarm."""
    changes = list(range(_ROWS // 5, _ROWS, _ROWS // 5))
    watches = {"anova_c": ("anova_c",), "ddm, eddm, anova_c": None}
    found: dict[str, list[int | None]] = {name: [] for name in watches}
    false = dict.fromkeys(watches, 0)
    for index in _UNTUNED_RUNS:
        stream = perez_stream("Mixed", _ROWS, index)
        for name, detectors in watches.items():
            alarms, _ = watched(stream, _BASELINE, model="naive_bayes", detectors=detectors)
            late, others = delays([_BASELINE + a.raised_row for a in alarms], changes, _IN_TIME)
            found[name] += late
            false[name] += others
    caught = {name: [delay for delay in found[name] if delay is not None] for name in watches}
    print_table(
        f"Pérez: Mixed under `plant`, {len(_UNTUNED_RUNS)} runs of {_ROWS:,} rows",
        ("Detectors", "Mean delay", "Longest", "Missed", "False"),
        (
            (name, f"{np.mean(late):.0f}", max(late), found[name].count(None), false[name])
            for name, late in caught.items()
        ),
    )


def table(learner: str, rows: int, mixed_runs: int, other_runs: int) -> None:
    runs = dict.fromkeys(_STREAMS, other_runs) | {"Mixed": mixed_runs}
    print_table(
        f"Pérez: {learner}, runs of {rows:,} rows, counts per 10 runs, ours (thesis)",
        ("Stream", "Detector", "Delay", "Missed", "False", "MCC"),
        (row for name in _STREAMS for row in _rows(learner, name, rows, runs[name])),
    )


def _rows(learner: str, name: str, rows: int, runs: int) -> Iterator[tuple[str, ...]]:
    published = PUBLISHED[learner, name]
    changes = list(range(rows // 5, rows, rows // 5))
    found: dict[str, list[int | None]] = {detector: [] for detector in published}
    false = dict.fromkeys(published, 0)
    for index in range(runs):
        stream = perez_stream(name, rows, index)
        fresh = (naive_bayes if learner == "naive Bayes" else hoeffding_tree)(name, stream)
        for detector in published:
            late, others = delays(drift_rows(stream[:, -1], fresh, detector), changes, _IN_TIME)
            found[detector] += late
            false[detector] += others
    for detector, theirs in published.items():
        caught = [delay for delay in found[detector] if delay is not None]
        missed = len(found[detector]) - len(caught)
        ours = (
            f"{np.mean(caught):.0f}" if caught else "–",
            f"{missed * 10 / runs:.0f}",
            f"{false[detector] * 10 / runs:.0f}",
            f"{_mcc(len(caught), false[detector], missed, rows * runs):z.2f}",
        )
        cells = (f"{a} ({b})" for a, b in zip(ours, (*theirs[:3], f"{theirs[3]:.2f}"), strict=True))
        yield f"{name} ×{runs}", detector, *cells


def _mcc(caught: int, false: int, missed: int, rows: int) -> float:
    quiet = rows - caught - false - missed
    spread = math.sqrt((caught + false) * (caught + missed) * (quiet + false) * (quiet + missed))
    return (caught * quiet - false * missed) / spread if spread else 0.0
