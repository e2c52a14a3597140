"""A change has to matter, the record stays true, and nothing becomes normal unseen."""

import numpy as np
import pytest

from connectors.batch import Batch
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline
from tests.plants import alarms, latest, noise, run, schema_of


def precise(rows):
    """Tags that read 1000 with a spread of 0.5, so that 1% of the reading is 20 spreads."""
    return 1000 + 0.5 * noise(rows)


def test_a_plain_change_too_small_to_matter_is_a_notice_until_it_grows():
    values = precise(2400)
    values[800:, 0] += 5
    values[1300:, 0] += 30
    notice, alarm = run(values, accept_after=0)
    assert (notice.kind, notice.onset_row, notice.cleared_by) == ("notice", 800, "alarm")
    assert (alarm.kind, alarm.onset_row) == ("process", 1300)


def test_min_change_makes_it_an_alarm():
    values = precise(1200)
    values[800:, 0] += 5
    assert [found.kind for found in run(values, min_change={"A": 2})] == ["process"]


def test_accepted_small_steps_add_up_to_an_alarm():
    values = precise(9000)
    values[:, 0] += 7 * (np.arange(9000) // 1000)
    found = run(values, accept_after=300)
    assert [one.kind for one in found[:3]] == ["notice"] * 3
    assert 4000 <= alarms(found)[0].raised_row < 6100


def test_a_repair_after_an_accepted_fault_is_no_alarm():
    values = noise(4000) + 50
    values[800:2500, 0] += 10
    (alarm,) = alarms(run(values, accept_after=500))
    assert alarm.cleared_by == "accept"


def test_a_change_that_is_still_growing_is_not_accepted():
    values = noise(9000) + 50
    values[1200:, 0] += np.minimum(np.arange(7800), 3000) / 100
    (alarm,) = alarms(run(values, baseline_rows=1000, accept_after=400))
    assert (alarm.cleared_by, alarm.escalated_row is None) == ("accept", False)
    assert alarm.cleared_row > 4200
    assert alarm.first_message != alarm.message


def test_a_recurring_dip_is_a_series():
    values = noise(3000) + 50
    values[800:, 0] -= 15 * (np.arange(2200) % 500 < 18)
    found = run(values)
    assert [one.occurrence for one in found] == [1, 2, 3, 4, 5]
    assert {one.series for one in found[1:]} == {found[0].key}


def test_a_later_event_leaves_an_earlier_sentence_alone():
    values = noise(3000) + 50
    values[800:, 0] += 8
    (alone,) = run(values[:1500], accept_after=0)
    values[1500:, 0] += 40
    first, _ = run(values, accept_after=0)
    assert first.first_message == alone.first_message
    assert first.actual == pytest.approx(alone.actual, abs=2)


@pytest.mark.parametrize(
    ("named", "fired"), [(("fft_auc",), "ewma"), (("ewma",), "ewma"), (("detecta",), "detecta")]
)
def test_a_slow_drift_credits_only_what_fired(named, fired):
    values = noise(3000) + 50
    values[1500:, 0] += np.arange(1500) / 200
    (alarm,) = alarms(run(values, baseline_rows=1000, detectors=named))
    assert (alarm.detectors, alarm.confirmed) == ((fired,), False)


def test_a_column_that_never_had_a_value_is_a_warning_and_is_learned_once_it_reports():
    values = noise(2500) + 50
    values[:900, 2] = np.nan
    values[2000:, 2] += 20
    step = Pipeline.start(schema_of(3), UnitSettings()).feed(Batch(values))
    assert "Too few values in the baseline to watch C" in step.warnings[0]
    assert [(one.tags, one.onset_row) for one in latest(step.findings)] == [(("C",), 2000)]


def test_a_unit_keeps_its_baseline_at_the_present_normal():
    values = noise(3000) + 50
    values[800:, 0] += 10
    pipeline = Pipeline.start(schema_of(3), UnitSettings(accept_after=500))
    pipeline.feed(Batch(values))
    kept = Pipeline.restore(pipeline.save()).baseline.values
    assert kept - values[:500] == pytest.approx(np.tile([10, 0, 0], (500, 1)), abs=0.4)
