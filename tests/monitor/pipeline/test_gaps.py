import numpy as np
import pytest

from connectors.batch import SECOND, Batch, Schema, Tag
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline

SCHEMA = Schema((Tag("a"),))
SHIFTS = {row: 200 + row % 7 * 30 for row in range(100, 3000, 100)}


def rows(gaps, count=3000):
    """`gaps` has the seconds that are missing before a row."""
    waits = np.ones(count, np.int64)
    waits[list(gaps)] += np.array(list(gaps.values()), np.int64)
    return Batch(np.random.default_rng(0).normal(size=(count, 1)), np.cumsum(waits) * SECOND)


def reported(batch, size=3000, live=False, baseline=None):
    pipeline, found = Pipeline.start(SCHEMA, UnitSettings(detectors=["pettitt"])), []
    if baseline:
        pipeline.learn(SCHEMA, [baseline])
    for first in range(0, len(batch), size):
        found += pipeline.feed(batch[first : first + size], live).findings
        pipeline = Pipeline.restore(pipeline.save())
    return [one.raised_row for one in found if one.kind == "data_gap"]


@pytest.mark.parametrize("size", [3000, 250, 97])
def test_of_a_machines_stops_only_far_longer_ones_are_reported(size):
    assert reported(rows(SHIFTS | {250: 9000, 2250: 5000}), size) == [250, 2250]


def test_a_live_unit_reports_every_gap():
    assert reported(rows(SHIFTS), live=True) == list(SHIFTS)


def test_a_habit_that_begins_after_the_baseline_is_reported_three_times():
    late = {row: wait for row, wait in SHIFTS.items() if row >= 1000}
    assert reported(rows(late)) == [1000, 1100, 1200]
    assert reported(rows(late), baseline=rows(SHIFTS)) == []


def test_rare_gaps_never_become_ordinary():
    rare = dict.fromkeys(range(200, 12_000, 2000), 12)
    assert reported(rows(rare, 12_000)) == list(rare)
