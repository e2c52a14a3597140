"""The model that a unit gets with no configuration, and DetectA's adaptation of it."""

import numpy as np
import pytest
from scipy.signal import lfilter

from connectors.errors import InputError
from models.state import restore, save
from monitor.target.watch import ModelWatch
from tests.monitor.target.streams import BASELINE, learn, run, soft_sensor, step

NOISE = 0.2


def bearing(shape, rows=3000, seed=0):
    """Load, ambient, a tag of no use, and a temperature that swings by many times its noise."""
    random = np.random.default_rng(seed)
    load, ambient, other = lfilter([0.44], [1, -0.9], random.normal(size=(3, rows)))
    lagged, bent = lfilter([1 / 15], [1, -14 / 15], 8 * load), 5 * np.abs(ambient)
    heat = {"lag": lagged + ambient, "bend": load + bent, "both": lagged + bent}[shape]
    return np.c_[load, ambient, other, 60 + heat + NOISE * random.normal(size=rows)]


def two_classes(shift, seed=0):
    random, shift = np.random.default_rng(seed), np.r_[np.zeros(BASELINE), shift]
    labels = random.integers(0, 2, len(shift))
    return np.c_[random.normal(size=(len(shift), 2)) + np.outer(5 * labels + shift, [1, 0]), labels]


def rms(fed):
    return np.sqrt(np.nanmean(fed.traces["error"] ** 2))


def in_parts(values, **settings):
    watch, steps = learn(values, **settings), []
    cuts = np.cumsum(np.random.default_rng(0).choice([0, 1, 7, 64, 129], 40))
    for part in np.split(values[BASELINE:], cuts):
        steps.append(watch.feed(part))
        watch = restore(ModelWatch, save(watch))
    findings = [finding for fed in steps for finding in fed.findings]
    return findings, np.concatenate([fed.traces["prediction"] for fed in steps])


@pytest.mark.parametrize("shape", ["lag", "bend", "both"])
def test_a_target_that_lags_or_bends_fits_with_no_configuration(shape):
    values = bearing(shape)
    alarms, fed = run(values)
    assert alarms == []
    assert rms(fed) < 3 * NOISE < rms(run(values, model="linear")[1]) / 4


def test_a_rise_within_the_targets_swing_is_found_where_a_line_misses_it():
    values = bearing("both")
    values[2000:, -1] += 3
    (alarm,), _ = run(values)
    assert alarm.onset_row == 2000 - BASELINE
    assert run(values, model="linear")[0] == []


def test_a_straight_relation_keeps_the_linear_model():
    values = soft_sensor(np.zeros(200))
    ours, linear = (run(values, model=name)[1].traces["error"] for name in (None, "linear"))
    assert np.array_equal(ours, linear)


def test_lags_work_with_late_sparse_results_and_holes_at_any_batch_size():
    values = bearing("both")
    values[2000:, -1] += 6
    values[:, -1] = np.where(np.arange(3000) % 3, np.nan, np.roll(values[:, -1], 12))
    values[np.random.default_rng(1).random(3000) < 0.02, 0] = np.nan
    (alarm,), fed = run(values, target_delay=12)
    assert 1512 < alarm.raised_row < 1600
    findings, predictions = in_parts(values, target_delay=12)
    assert findings == fed.findings
    np.testing.assert_array_equal(predictions, fed.traces["prediction"])


def test_a_class_with_a_curved_border_gets_bends():
    inputs = np.random.default_rng(0).normal(size=(1500, 2))
    values = np.c_[inputs, np.abs(inputs[:, 0]) > 0.7]
    assert run(values)[1].traces["error"].mean() < 0.06


def test_detecta_adapts_a_units_classifier_and_the_change_is_still_reported():
    values = two_classes(step(630, 4, 2000))
    (alarm,), fed = run(values, adaptation="detecta")
    assert (630 < alarm.raised_row < 700, alarm.cleared_by) == (True, "accept")
    assert fed.traces["error"][1000:].mean() < 0.02
    assert run(values, adaptation="none")[1].traces["error"][1000:].mean() > 0.3


def test_detecta_mends_a_shift_without_labels_at_any_batch_size():
    values = two_classes(step(600, 2.5, 2000))
    truth = values[BASELINE:, -1].copy()
    values[BASELINE + 550 :, -1] = np.nan
    fed = run(values, adaptation="detecta")[1]
    wrong = fed.traces["prediction"] != truth
    assert wrong[700:].mean() < 0.03 < 0.15 < wrong[600:700].mean()
    np.testing.assert_array_equal(
        in_parts(values, adaptation="detecta")[1], fed.traces["prediction"]
    )


def test_detecta_refuses_a_number():
    with pytest.raises(InputError, match="too many for classes; the adaptation detecta works on"):
        learn(soft_sensor([]), adaptation="detecta")
