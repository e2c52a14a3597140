import subprocess
import sys

import numpy as np
import pytest

from connectors.batch import SECOND, Tag
from connectors.errors import InputError
from connectors.simulator import Fault, Plant
from tests import plants
from tests.monitor.target.streams import BASELINE, learn, mixed, run, soft_sensor, step


def laboratory(held=False):
    """A sample every 10 rows, whose result comes 25 rows later. The bias starts on row 2000."""
    values = soft_sensor(step(2000, 4, 4000))
    results = np.repeat(values[::10, -1], 10)
    if not held:
        results[np.arange(len(results)) % 10 > 0] = np.nan
    values[:, -1] = np.r_[np.full(25, np.nan), results[:-25]]
    return values


@pytest.mark.parametrize("held", [False, True])
def test_late_results_are_matched_to_the_rows_they_belong_to(held):
    (alarm,), fed = run(laboratory(held), target_delay="25s", period=SECOND)
    assert alarm.onset_row == 2000
    assert 2025 < alarm.raised_row < 2200
    errors = fed.traces["error"]
    assert np.flatnonzero(~np.isnan(errors))[:3].tolist() == [25, 35, 45]
    assert np.nanstd(errors[:2000]) == pytest.approx(0.5, rel=0.2)
    np.testing.assert_array_equal(errors, fed.traces["actual"] - fed.traces["prediction"])
    assert any("repeats each result" in warning for warning in fed.warnings) == held


def test_a_forgotten_delay_gets_a_warning():
    assert "no better than a constant guess" in run(laboratory())[1].warnings[0]


def test_a_tolerance_that_the_baseline_breaks_gets_a_warning():
    assert "beyond the tolerance" in run(soft_sensor(np.zeros(9)), tolerance=0.01)[1].warnings[0]


def test_a_slow_coarse_target_is_not_taken_for_held_results():
    wave = 5 * np.sin(np.arange(1000) / 80)
    assert not np.isnan(run(np.c_[wave, 50 + wave.round()])[1].traces["actual"]).any()


def test_classes_are_matched_by_name_whatever_their_numbers():
    truth = np.random.default_rng(0).integers(0, 2, 2000)
    predicted = np.where(np.arange(2000) < 1500, 2 - truth, 0)
    tags = Tag("Vision", states=("unsure", "Scrap", "good")), Tag("Grade", states=("good", "scrap"))
    (alarm,), _ = run(1.0 * np.c_[predicted, truth], tags, prediction="Vision")
    assert alarm.message == "Vision gets Grade wrong 100% of the time, up from 0%"
    assert (alarm.tags, alarm.onset_row) == (("Grade", "Vision"), 1000)


@pytest.mark.parametrize("states", [(), ("True", "False")])
def test_a_score_predicts_the_nearer_of_two_classes(states):
    truth = np.random.default_rng(0).integers(0, 2, 600)
    values = np.c_[0.2 + 0.6 * truth, 1 - truth if states else truth]
    fed = run(values, (Tag("Score"), Tag("Pass", states=states)), prediction="Score")[1]
    assert not fed.traces["error"].any()


def test_a_class_that_the_baseline_lacks_is_a_miss_and_is_then_learned():
    values = mixed(np.zeros(3000))
    values[1500:, -1] *= 2
    (alarm,), fed = run(values)
    assert 1000 < alarm.raised_row < 1100
    assert fed.traces["error"][-500:].mean() < 0.15


def test_target_kind_overrides_the_guess():
    inputs = np.random.default_rng(0).uniform(0, 9, (600, 1))
    values = np.c_[inputs, inputs.round()]
    assert set(run(values)[1].traces["error"]) <= {0, 1}
    assert run(values, target_kind="number")[1].traces["error"].min() < 0


def test_useless_columns_and_bad_values_do_no_harm():
    values = soft_sensor(step(1000, 4, 2000))
    values[[40, 700, 900], [0, 3, 1]] = np.inf, 3.4e38, -1e300
    values = np.c_[np.full(len(values), np.nan), np.full(len(values), 7.0), values]
    alarms = plants.run(values, target="F", detectors=("ddm", "eddm", "anova_c"))
    assert [alarm.onset_row for alarm in alarms] == [BASELINE + 1000]


@pytest.mark.parametrize("model", ["linear", "mlp"])
def test_a_target_with_no_other_tags_is_compared_with_its_mean(model):
    values = soft_sensor(step(300, 30, 340))[:, -1:]
    assert run(values, model=model)[0][0].onset_row == 300


def test_an_inputs_dropout_is_bridged_from_the_other_inputs():
    for seed in range(4):
        plant = Plant(seed=seed, faults=[Fault("dropout", "Current", 1000)])
        assert run(plant.read(4000).values, plant.schema.tags, target="Flow")[0] == []


def test_no_rows_are_no_news():
    values = soft_sensor([])
    assert len(learn(values).feed(values[:0]).traces["error"]) == 0


@pytest.mark.parametrize(
    ("target", "settings", "message"),
    [
        (np.full(BASELINE, 3.0), {}, "'y' is constant in the baseline"),
        (np.full(BASELINE, np.nan), {}, "'y' has 0 values in the baseline and needs 20"),
        (np.r_[np.arange(5.5, 17), np.full(488, np.nan)], {}, "has 12 values"),
        (np.repeat([3.1, 9.2, 1.7, 8.8, 8.9], 100), {}, "has 4 values that are no repeat"),
        (None, {"target_delay": 490}, "has 10 values that target_delay matches"),
        (None, {"target_delay": 10**9}, "too long for a baseline of 500 rows"),
        (None, {"target_delay": "1h"}, "the data has no times"),
        (None, {"model": "logistic"}, "too many for classes"),
    ],
)
def test_an_unusable_target_gets_a_clear_error(target, settings, message):
    values = soft_sensor([])
    if target is not None:
        values[:, -1] = target
    with pytest.raises(InputError, match=message):
        learn(values, **settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"model": "linear"}, "holds classes, not numbers"), ({"prediction": "x"}, "same kind")],
)
def test_text_classes_are_no_numbers(settings, message):
    with pytest.raises(InputError, match=message):
        learn(mixed([])[:, -2:], (Tag("x"), Tag("y", states=("good", "scrap"))), **settings)


def test_the_default_models_need_neither_torch_nor_scikit_learn():
    code = (
        "import sys; from tests.monitor.target.streams import *;"
        "run(mixed([0])); run(soft_sensor([0]));"
        "sys.exit('torch' in sys.modules or 'sklearn' in sys.modules)"
    )
    root = __file__.rpartition("tests")[0]
    assert subprocess.run([sys.executable, "-c", code], cwd=root, check=False).returncode == 0
