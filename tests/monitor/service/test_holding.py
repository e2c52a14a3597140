"""A target that seldom changes is scored on every row when it is held."""

import numpy as np
import pandas as pd
import pytest

from connectors.batch import SECOND, Batch, Schema, Tag
from tests.monitor.service.rig import Calm, Gated, unit_keys

CLASS = {"target": "Grade", "target_kind": "class", "detectors": ["ddm"]}
TAGS = {"Flow": "ns=2;s=Flow", "Grade": "ns=2;s=Grade"}


def graded(rows=300):
    """A grade that follows the flow, and changes every 50 rows."""
    grade = np.arange(rows) // 50 % 2
    flow = 5 * grade + np.random.default_rng(0).normal(size=rows)
    return Batch(np.c_[flow, grade], Calm().read(rows).times)


def write_baseline(path, *, timed):
    """With times, the grade is stored only when it changes."""
    batch = graded()
    frame = pd.DataFrame(batch.values, pd.to_datetime(batch.times).rename("time"), list(TAGS))
    if timed:
        frame["Grade"] = frame["Grade"].where(frame["Grade"].diff() != 0)
    frame.to_csv(path, index=timed)


@pytest.mark.parametrize("timed", [True, False])
def test_a_class_is_held_in_its_baseline_file_and_live(rig, timed):
    write_baseline(rig.folder / "healthy.csv", timed=timed)
    batch, schema = graded(120), Schema(tuple(map(Tag, TAGS)), SECOND, "UTC")
    with Gated(schema, batch, len(batch)) as server:
        rig.start(unit_keys(url=server.url, tags=TAGS, baseline="healthy.csv", **CLASS))
        rig.holds_exactly(batch)
    actual = rig.store.samples.read(rig.unit().id).traces["actual"]
    np.testing.assert_array_equal(actual, batch.values[:, 1])


@pytest.mark.usefixtures("by_hand")
@pytest.mark.parametrize(("hold", "state"), [("Current", "normal"), ("Flow", "learning")])
def test_only_holding_the_target_needs_a_new_live_baseline(rig, hold, state):
    plant = Calm()
    rig.start(unit_keys(target="Flow"))
    rig.push(plant, 220)
    rig.start(unit_keys(target="Flow", hold=[hold]))
    rig.push(plant, 10)
    assert rig.unit().status.state == state
