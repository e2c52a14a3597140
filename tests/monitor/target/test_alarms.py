"""Model alarms keep the rules that all alarms keep."""

import numpy as np
import pytest

from models.state import restore, save
from monitor.target.watch import ModelWatch
from tests.monitor.target.streams import BASELINE, learn, mixed, run, soft_sensor, step

ROWS = 3000
each_adaptation = pytest.mark.parametrize("adaptation", ["none", "active", "passive"])


def ramp(rows, sizes, length=ROWS):
    return np.interp(np.arange(length), rows, sizes)


@each_adaptation
@pytest.mark.parametrize("preset", ["plant", "paper"])
def test_accept_after_zero_accepts_nothing(adaptation, preset):
    values = soft_sensor(step(200, 3, ROWS))
    alarms, _ = run(values, adaptation=adaptation, preset=preset, accept_after=0)
    assert any(alarm.cleared_by is None for alarm in alarms)
    assert all(alarm.cleared_by != "accept" for alarm in alarms)


@each_adaptation
def test_an_alarm_that_is_never_accepted_clears_on_the_repair(adaptation):
    values = soft_sensor(step(200, 3, ROWS, stop=2000))
    (alarm,), _ = run(values, adaptation=adaptation, accept_after=0)
    assert (alarm.cleared_by, alarm.cleared_row) == ("return", pytest.approx(2110, abs=20))


@pytest.mark.parametrize("seed", range(12))
def test_a_fault_that_alarms_alone_also_alarms_on_top_of_another(seed):
    random = np.random.default_rng(seed)
    first, second = random.choice([-1, 1], 2) * random.uniform([8, 2], [30, 3.5])
    start = int(random.integers(400, 2000))
    settings = {
        "adaptation": ["none", "active"][seed % 2],
        "accept_after": [0, 300, 9000][seed % 3],
    }
    (alone,), _ = run(soft_sensor(step(start, second, ROWS), seed), **settings)
    both = soft_sensor(step(200, first, ROWS) + step(start, second, ROWS), seed)
    (earlier, later), _ = run(both, **settings)
    assert start <= later.raised_row <= alone.raised_row + 60
    assert later.actual - later.expected == pytest.approx(second, abs=1.6)
    assert earlier.peak_row < start
    assert float(earlier.message.split()[5]) == pytest.approx(abs(first), abs=0.6)


@pytest.mark.parametrize("start", [235, 1500], ids=["at once", "during a ramp"])
def test_a_jump_is_its_own_alarm_while_the_first_fault_is_still_being_measured(start):
    first = step(200, 15, ROWS) if start < 300 else ramp([200, ROWS], [0, 10])
    (_, later), _ = run(soft_sensor(first + step(start, 4, ROWS)), adaptation="none")
    assert later.onset_row == start
    assert later.raised_row < start + 60


def test_a_classifier_that_gets_worse_again_raises_a_second_alarm():
    values = mixed(step(500, 0.3, ROWS) + step(1500, 0.6, ROWS))
    (first, second), _ = run(values, adaptation="none", accept_after=0)
    assert 500 < first.raised_row < 1500 < second.raised_row < 1650
    assert (second.actual, second.expected) == (None, None)


@pytest.mark.parametrize("adaptation", ["none", "active"])
def test_a_growing_error_is_one_alarm_that_escalates_and_is_not_accepted(adaptation):
    values = soft_sensor(ramp([200, ROWS], [0, 8]))
    (alarm,), fed = run(values, adaptation=adaptation, accept_after=100)
    assert alarm.cleared_by is None
    assert alarm.first_message == fed.findings[0].message
    assert alarm.raised_row < alarm.escalated_row < alarm.peak_row
    assert alarm.message.count("; escalated from medium to high") == 1
    assert float(alarm.message.split()[5]) > 6.5


def test_the_sentence_and_the_peak_are_those_of_the_worst_stretch():
    values = soft_sensor(ramp([200, 800, 900, 1500], [0, 6, 6, 0]))
    (alarm,), fed = run(values, adaptation="none")
    assert alarm.cleared_by == "return"
    assert float(alarm.message.split()[5]) == pytest.approx(6, abs=0.5)
    assert 700 < alarm.peak_row < 1000
    traces = fed.traces["actual"], fed.traces["prediction"]
    assert (alarm.actual, alarm.expected) == pytest.approx([one[alarm.peak_row] for one in traces])


@each_adaptation
@pytest.mark.parametrize("rows", [1, 25, 1000], ids=["sudden", "steep", "slow"])
def test_a_repair_after_acceptance_is_no_alarm_and_a_relapse_is(adaptation, rows):
    offset = ramp([199, 200, 1500, 1500 + rows], [0, 4, 4, 0], 4000) + step(3300, 4, 4000)
    (first, again), _ = run(soft_sensor(offset), adaptation=adaptation, accept_after=300)
    assert (first.cleared_by, first.cleared_row < 1500) == ("accept", True)
    assert (again.onset_row, again.series, again.occurrence) == (3300, first.key, 2)


@each_adaptation
def test_a_classifiers_repair_is_no_alarm(adaptation):
    values = mixed(step(200, 1, ROWS, stop=2000))
    (alarm,), _ = run(values, adaptation=adaptation, accept_after=600)
    assert alarm.cleared_by == "accept"


@pytest.mark.parametrize("repaired", [0, 1])
def test_of_two_faults_the_one_that_is_repaired_clears(repaired):
    stops = [None, None]
    stops[repaired] = 1500
    offset = step(200, 3, ROWS, stops[0]) + step(800, 8, ROWS, stops[1])
    alarms, _ = run(soft_sensor(offset), adaptation="none", accept_after=0)
    assert [alarm.cleared_by for alarm in alarms] == [stop and "return" for stop in stops]


def test_a_fault_just_after_a_repair_is_not_taken_for_part_of_it():
    offset = step(200, 4, ROWS, stop=1500) + step(1520, -9, ROWS)
    (_, later), _ = run(soft_sensor(offset), adaptation="none", accept_after=300)
    assert 1520 < later.raised_row < 1600


@pytest.mark.parametrize("size", [1.0, 1.5, 6.0])
def test_only_detectors_that_fired_on_the_change_are_credited(size):
    for seed in range(8):
        fed = run(soft_sensor(step(1000, size, 1400), seed), adaptation="none")[1]
        alarm = fed.findings[0]
        curve = alarm.evidence.curves[1]
        late = np.array(curve.offsets) + alarm.raised_row >= 950
        fired = {name for name, levels in curve.series.items() if 2 in np.array(levels)[late]}
        assert {*alarm.detectors} <= fired


def test_a_detector_that_is_still_warming_up_is_not_credited_and_hides_nothing():
    values = soft_sensor(step(200, 15, ROWS) + step(300, 3, ROWS))
    (_, later), _ = run(values, adaptation="none", detectors=("bfdd",))
    assert (later.onset_row, later.detectors) == (300, ("cusum",))


@pytest.mark.parametrize("adaptation", ["none", "active", "passive"])
def test_overlapping_faults_do_not_depend_on_batches_or_restoring(adaptation):
    offset = step(100, 6, 1800, 900) + step(135, 4, 1800, 1400) + ramp([400, 700], [0, 5], 1800)
    values, settings = soft_sensor(offset), {"adaptation": adaptation, "accept_after": 350}
    watch, found = learn(values, **settings), []
    for index, part in enumerate(np.split(values[BASELINE:], np.arange(3, 1800, 3))):
        found += watch.feed(part).findings
        if index % 10 == 0:
            watch = restore(ModelWatch, save(watch))
    assert len(found) > 3
    assert found == run(values, **settings)[1].findings
