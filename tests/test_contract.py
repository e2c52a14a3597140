"""What every detector, and the whole pipeline, promises."""

import dataclasses
import functools
import itertools
from collections.abc import Callable

import numpy as np
import pytest

from connectors.batch import SECOND, Batch
from connectors.simulator import Fault, Plant
from models import state
from models.drift import DETECTORS as ERROR_DETECTORS
from models.process.monitor import ProcessMonitor
from models.process.options import Options
from models.sensors import SensorChecks
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline
from monitor.process.paper import DETECTORS as WINDOW_DETECTORS
from tests.plants import latest, noise

BASELINE, ROWS = 400, 1900


@dataclasses.dataclass(frozen=True)
class Subject:
    """`feed` gives a list of results, and `digest` makes all of them comparable."""

    start: Callable
    feed: Callable
    rows: Callable
    digest: Callable = list


def plain(value):
    if dataclasses.is_dataclass(value):
        return {key: plain(item) for key, item in vars(value).items()}
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    return repr(value)


def plant_rows():
    faults = [
        Fault("step", "Flow", 800, 700, size=-8),
        Fault("dropout", "Level", 1000, 60),
        Fault("stuck", "Vibration", 1150, 90),
        Fault("noise", "Coolant", 1600, size=4),
    ]
    return Plant(seed=3, faults=faults).read(ROWS).values


def error_rows():
    rate = np.repeat([0.05, 0.5, 0.1, 0.6], [900, 300, 400, 300])
    return (np.random.default_rng(0).random(ROWS) < rate).astype(float)


def after_baseline(detector, values):
    return detector, values[BASELINE:]


def error_subject(kind):
    return Subject(
        lambda values: (kind(), values),
        lambda detector, values: detector.update(values).tolist(),
        error_rows,
        lambda levels: [(row, level) for row, level in enumerate(levels) if level],
    )


def window_subject(kind):
    def start(values):
        detector = kind()
        detector.learn(values[:BASELINE])
        return after_baseline(detector, values)

    return Subject(start, lambda detector, values: map(plain, detector.update(values)), plant_rows)


def pipeline_subject(**settings):
    def start(values):
        # Jitter, and a gap.
        times = np.arange(ROWS) * SECOND + np.random.default_rng(0).integers(0, SECOND // 4, ROWS)
        times[1300:] += 600 * SECOND
        schema = dataclasses.replace(Plant().schema, period=None)
        pipeline = Pipeline.start(schema, UnitSettings(baseline_rows=BASELINE, **settings))
        return pipeline, Batch(values, times)

    return Subject(start, lambda pipeline, batch: pipeline.feed(batch).findings, plant_rows, latest)


def start_process_monitor(values):
    options = Options(("fft_auc", "ewma", "spectrum", "detecta", "pettitt"))
    return after_baseline(ProcessMonitor.learn(values[:BASELINE], options), values)


def turns(monitor, values):
    return [
        (monitor.row, turn.what, turn.event.onset, turn.event.state)
        for found in monitor.update(values)
        for turn in found
    ]


def start_sensor_checks(values):
    low, high = np.full(8, 0.0), np.full(8, 100.0)
    return after_baseline(SensorChecks.learn(values[:BASELINE], low, high), values)


SUBJECTS = {
    **{name: error_subject(kind) for name, kind in ERROR_DETECTORS.items()},
    **{name: window_subject(kind) for name, kind in WINDOW_DETECTORS.items()},
    "process monitor": Subject(start_process_monitor, turns, plant_rows),
    "pipeline, accepting": pipeline_subject(accept_after=150),
    "sensor checks": Subject(
        start_sensor_checks, lambda d, values: map(plain, d.screen(values)[1]), plant_rows
    ),
    "pipeline": pipeline_subject(),
    "pipeline, paper": pipeline_subject(preset="paper", detectors=("detecta", "pettitt")),
    "pipeline, running": pipeline_subject(running={"tag": "Level", "above": 52.5, "settle": "5s"}),
    "pipeline, target": pipeline_subject(target="Flow"),
}
each_subject = pytest.mark.parametrize("name", SUBJECTS)


def results(name, cuts=(), restore=False, values=None):
    subject = SUBJECTS[name]
    part, rows = subject.start(subject.rows() if values is None else values)
    found, edges = [], [0, *(cut for cut in cuts if cut < len(rows)), len(rows)]
    for start, stop in itertools.pairwise(edges):
        found += subject.feed(part, rows[start:stop])
        if restore:
            part = state.restore(type(part), state.save(part))
    return subject.digest(found)


@functools.cache
def at_once(name):
    found = results(name)
    assert found, "the data must set the detector off, or the comparison shows nothing"
    return found


@each_subject
def test_one_row_at_a_time_gives_the_same(name):
    assert results(name, range(1, ROWS)) == at_once(name)


@each_subject
def test_uneven_and_empty_batches_give_the_same(name):
    cuts = np.cumsum(np.random.default_rng(1).choice([0, 1, 7, 64, 129, 300], 40))
    assert results(name, cuts.tolist()) == at_once(name)


@each_subject
def test_saving_and_restoring_changes_nothing(name):
    # Every row around a fault's start, on both numberings, and a stride through the rest.
    cuts = sorted({*range(0, ROWS, 37), *range(396, 424), *range(798, 824)})
    assert results(name, cuts, restore=True) == at_once(name)


@each_subject
def test_missing_values_do_not_blind_it(name):
    values = SUBJECTS[name].rows()
    values[np.random.default_rng(2).random(values.shape) < 0.1] = np.nan
    found = results(name, values=values)
    assert found
    assert results(name, range(50, ROWS, 50), values=values) == found


@pytest.mark.parametrize("name", WINDOW_DETECTORS)
@pytest.mark.parametrize("failed", [[1], [0, 1, 2]], ids=["one tag", "every tag"])
def test_an_outage_is_no_change_and_does_not_hide_one(name, failed):
    values = noise(ROWS, seed=3)
    values[:, 1] = values[:, 1] > 1
    values[300:380, failed] = values[700:1200, failed] = values[1450:1480, failed] = np.nan
    values[1600:, 0] += 3
    detector = WINDOW_DETECTORS[name]()
    detector.learn(values[:BASELINE])
    onsets = [BASELINE + change.onset for change in detector.update(values[BASELINE:])]
    assert onsets == [pytest.approx(1600, abs=10)]


@pytest.mark.parametrize("name", [name for name in SUBJECTS if name != "pipeline, target"])
def test_constant_input_raises_nothing(name):
    values = SUBJECTS[name].rows()
    values[:] = 0.0 if values.ndim == 1 else 55.1
    found = results(name, values=values)
    assert [item for item in found if getattr(item, "kind", "") != "data_gap"] == []
