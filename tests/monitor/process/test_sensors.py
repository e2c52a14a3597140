from pathlib import Path

import numpy as np
import pytest

from connectors.batch import Batch
from connectors.simulator import Fault, Historian, Plant
from models import state
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline
from monitor.process.sensors import SensorWatch
from monitor.records.tags import SavedTag
from tests.plants import latest, noise, run, schema_of, simulate


def watch_of(baseline, **settings):
    tags = tuple(SavedTag(tag.name) for tag in schema_of(baseline.shape[1]).tags)
    return SensorWatch.learn(baseline, tags, UnitSettings(**settings))


def screened(values, baseline_rows=500, **settings):
    """What passes after the baseline, and the alarms, whose rows count from there."""
    passed, step = watch_of(values[:baseline_rows], **settings).screen(values[baseline_rows:])
    return passed, latest(step.findings)


@pytest.mark.parametrize("kind", ["stuck", "dropout"])
@pytest.mark.parametrize("tag", ["Flow", "Temperature", "Vibration"])
def test_a_failed_sensor_is_no_process_change_and_clears_when_it_is_back(kind, tag):
    (alarm,) = simulate(6800, Fault(kind, tag, 5500, 600))
    assert (alarm.kind, alarm.change, alarm.tags) == ("sensor", kind, (tag,))
    assert 5490 <= alarm.onset_row <= 5500
    assert 6100 <= alarm.cleared_row < 6130


def test_a_value_out_of_range_is_a_sensor_fault():
    values = noise(1000)
    values[700:, 1] = 850
    (alarm,) = run(values, ranges={"B": (-20, 20)})
    assert (alarm.kind, alarm.raised_row, alarm.onset_row) == ("sensor", 702, 700)
    assert alarm.message == "B reads 850, outside its range of -20 to 20"


def test_tags_that_fail_together_share_an_alarm_until_all_are_back():
    values = noise(1200, 4)
    values[700:800, 0] = values[700:900, 2] = np.nan
    (alarm,) = run(values)
    assert (alarm.message, alarm.cleared_row) == ("A and C stopped reporting", 909)


def test_a_quantised_tag_at_rest_is_not_stuck():
    values = noise(5000)
    values[:, 0] = np.round(20.5 + 0.1 * values[:, 0] - 0.5 * (np.arange(5000) > 800))
    assert [alarm for alarm in run(values) if alarm.kind == "sensor"] == []


def test_a_slow_analyser_neither_sticks_nor_drops_out():
    values = noise(6000)
    values[:, 0] = np.repeat(values[::40, 0], 40)
    values[np.arange(6000) % 40 != 0, 1] = np.nan
    assert run(values, baseline_rows=2000) == []


@pytest.mark.parametrize("kind", ["step", "correlation"])
def test_one_failed_sensor_does_not_blind_its_neighbours(kind):
    alarms = simulate(7000, Fault("dropout", "Current", 5300), Fault(kind, "Flow", 6000))
    assert [(alarm.kind, alarm.tags[0]) for alarm in alarms] == [
        ("sensor", "Current"),
        ("process", "Flow"),
    ]


def test_an_accepted_fault_is_not_raised_again_while_it_lasts():
    values = noise(2000)
    values[700:1000, 0] = values[1003:, 0] = np.nan
    pipeline = Pipeline.start(schema_of(3), UnitSettings())
    (alarm,) = pipeline.feed(Batch(values[:800])).findings
    assert pipeline.accept(alarm.key).findings[0].cleared_by == "accept"
    assert latest(pipeline.feed(Batch(values[800:])).findings) == []


def test_named_detectors_run_without_the_sensor_checks():
    values = noise(1000)
    values[700:, 1] = np.nan
    assert run(values, detectors=("fft_auc",)) == []


@pytest.mark.parametrize(("change", "value"), [("dropout", np.nan), ("stuck", 0.3), ("range", 99)])
def test_an_accepted_check_is_armed_again_once_the_sensor_is_back(change, value):
    values = noise(1000)
    values[100:300, 0] = values[600:, 0] = value
    watch = watch_of(noise(500, seed=1), ranges={"A": (-20, 20)})
    (first,) = watch.screen(values[:200])[1].findings
    watch.accept(first.key)
    (second,) = watch.screen(values[200:])[1].findings
    assert (second.change, second.onset_row) == (change, pytest.approx(600, abs=1))
    assert (second.series, second.occurrence) == (first.key, 2)


def test_a_sensor_alarm_is_never_accepted_by_time_and_hides_no_other():
    values = noise(9000)
    values[600:, 0] = values[8000:, 1] = np.nan
    values[7000:, 2] = 0.25
    assert [(a.message, a.actual, a.cleared_row) for a in screened(values, accept_after=50)[1]] == [
        (f"A stopped reporting; its last value was {values[599, 0]:.7g}", None, None),
        ("C is stuck at 0.25", 0.25, None),
        (f"B stopped reporting; its last value was {values[7999, 1]:.7g}", None, None),
    ]


def test_a_range_alarm_keeps_its_first_sentence_and_ends_with_its_worst_value():
    values = noise(1000)
    values[700:750, 1], values[730, 1] = 30, -85
    (alarm,) = screened(values, ranges={"B": (-20, 20)})[1]
    assert alarm.first_message == "B reads 30, outside its range of -20 to 20"
    assert alarm.message == "B reads -85, outside its range of -20 to 20"
    assert (alarm.actual, alarm.peak_row) == (-85, 230)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("case", ["zero", "zero within its noise", "new limit", "known limit"])
def test_a_tag_at_rest_on_a_limit_passes_whole_and_is_not_stuck(case, sign):
    live, row = noise(3000, 1, memory=0.9), np.arange(3000)[:, None]
    values = sign * {
        "zero": np.where(row < 1000, 30 + live, 0),
        "zero within its noise": np.where(row < 1000, live, 0),
        "new limit": np.minimum(90 + live + np.maximum(row - 1000, 0) / 50, 100),
        "known limit": np.minimum(99 + live + 9 * (row > 1000), 100),
    }[case]  # fmt: skip
    passed, alarms = screened(values)
    assert alarms == []
    np.testing.assert_array_equal(passed, values[500:])


def test_a_valve_that_rested_on_its_limit_can_still_freeze_elsewhere():
    values = np.minimum(99 + noise(1200, 1), 100)
    values[100:400], values[1000:] = 100, 98.5
    (alarm,) = screened(values)[1]
    assert (alarm.message, alarm.raised_row) == ("A is stuck at 98.5", 520)


@pytest.mark.parametrize("shift", [0, 30])
def test_a_freeze_is_withheld_from_its_first_rows_also_after_a_process_change(shift):
    values = 50 + noise(3000, 1)
    values[600:] += shift
    values[2500:] = 50.5 + shift
    passed, (alarm,) = screened(values)
    assert (alarm.change, alarm.onset_row) == ("stuck", 2001)
    assert np.isnan(passed[2002:]).all()


@pytest.mark.parametrize("historian", [Historian(30), Historian(400, 2, hold=True)])
def test_a_flat_stretch_of_a_compressed_tag_is_not_stuck(historian):
    plant = Plant(1, faults=[Fault("stuck", "Flow", 3000)], historian={"Flow": historian})
    values = plant.read(9000).values
    passed, alarms = screened(values, 2000)
    assert alarms == []
    np.testing.assert_array_equal(passed, values[2000:])


def test_an_analyser_that_misses_many_of_its_turns_is_stuck():
    values = noise(2000, 1)[np.minimum(np.arange(2000), 1000) // 5]
    assert [alarm.change for alarm in screened(values)[1]] == ["stuck"]


def test_a_column_that_never_had_a_value_is_one_warning_and_no_alarm():
    values = noise(3000) * [1, np.nan, 1]
    step = Pipeline.start(schema_of(3), UnitSettings()).feed(Batch(values))
    assert step.findings == []
    assert len(step.warnings) == 1
    assert " B " in step.warnings[0]


@pytest.mark.parametrize("batch", [1500, 37])
def test_a_column_that_begins_to_report_is_learned_and_checked(batch):
    values = noise(1500, 2)
    values[:50, 0] = values[55:300, 0] = values[700:800, 0] = np.nan
    values[1000:, 0] = 0.5
    watch, steps = watch_of(noise(500, 2) * [np.nan, 1]), []
    for start in range(0, 1500, batch):
        steps.append(watch.screen(values[start : start + batch])[1])
        watch = state.restore(SensorWatch, state.save(watch))
    alarms = latest(finding for step in steps for finding in step.findings)
    assert [(a.change, a.raised_row) for a in alarms] == [("dropout", 719), ("stuck", 1020)]
    assert [warning for step in steps for warning in step.warnings] == [
        "A has begun to report, and its sensor is now checked."
    ]


def test_the_alarms_in_a_checkpoint_of_0_1_0_stay_active_until_their_sensors_are_back():
    # Saved by 0.1.0 after 100 rows. From row 50 on, A and B were missing, C read 0.5, and D read
    # 99, outside its range of -20 to 20. E had been missing for 10 rows.
    saved = Path(__file__).with_name("sensor-watch-0.1.0.npz").read_bytes()
    watch = state.restore(SensorWatch, saved)
    values = noise(200, 5)
    values[:50, :4] = np.nan, np.nan, 0.5, 99
    values[:80, 1] = values[:, 4] = np.nan
    alarms = latest(watch.screen(values)[1].findings)
    assert [(a.change, a.tags, a.onset_row, a.cleared_row) for a in alarms] == [
        ("range", ("D",), 50, 159),
        ("dropout", ("A", "B"), 50, 189),
        ("stuck", ("C",), 51, 159),
        ("dropout", ("E",), 90, None),
    ]
    assert all(alarm.first_message == alarm.message for alarm in alarms)
