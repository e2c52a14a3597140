import numpy as np
import pytest

from models.process.options import Options
from models.process.regression import Regression
from tests.models.process.inputs import rows_of
from tests.plants import noise


def plant(rows=900, seed=0):
    """Tag 0 is the sum of tags 1 and 2. Tag 3 is a rough copy of tag 1, and tag 4 is on its own."""
    a, b, c, d, e = noise(rows, 5, seed).T
    return np.column_stack([a + b + 0.1 * c, a, b, a + 0.5 * d, e])


def learned(levels, loaded=False, **options):
    width = levels.shape[1]
    options = Options(**{"roles": (None,) * width} | options)
    return Regression.learn(rows_of(levels), np.full(width, loaded), options)[0]


def residuals(regression, *row):
    """Of a row that follows an average one."""
    return regression.afresh(np.array([np.zeros(len(row)), row]))[1]


def suspect(regression, *tags):
    return regression.suspect(
        np.isin(np.arange(5), tags), rows_of(plant()), rows_of(plant()[-256:])
    )


def test_a_residual_is_the_reading_less_what_the_others_say():
    regression = learned(plant())
    assert residuals(regression, 3, 1, 0.5, 1, 0)[0] == pytest.approx(1.5, abs=0.02)
    assert regression.unexplained[0] == pytest.approx(0.1 / np.sqrt(2), rel=0.1)


def test_a_tag_on_its_own_has_no_residual():
    regression = learned(plant())
    assert regression.related.tolist() == [True, True, True, True, False]
    assert np.isnan(residuals(regression, 0, 0, 0, 0, 0)).tolist() == [False] * 4 + [True]


def test_a_set_point_is_not_explained_and_regression_can_be_turned_off():
    assert learned(plant(), roles=("setpoint", None, None, None, None)).usual[0] is None
    assert not learned(plant(), regression=False).related.any()


@pytest.mark.parametrize("reading", [np.nan, 40])
def test_an_input_that_is_missing_or_far_out_leaves_no_residual(reading):
    found = residuals(learned(plant()), 0, 0, reading, 0, 0)
    assert np.isnan(found[0])
    assert found[3] == pytest.approx(0, abs=0.1)


def test_a_tag_that_is_far_out_keeps_its_own_residual():
    assert residuals(learned(plant()), 40, 0, 0, 0, 0)[0] == pytest.approx(40, abs=0.05)


def test_a_tag_that_reads_high_lowers_the_residuals_that_it_feeds():
    assert learned(plant()).effect([1])[[0, 1, 4]] == pytest.approx([-1, 1, 0], abs=0.02)


def test_a_stand_in_does_without_a_suspect_and_admits_its_larger_errors():
    regression = learned(plant())
    assert 0 in suspect(regression, 1)
    assert sorted(regression.models[0].inputs) == [2, 3]
    assert residuals(regression, 0, 30, 0, 0, 0)[0] == pytest.approx(0, abs=0.1)
    # The copy leaves a fifth of tag 1's variance, on top of the noise.
    assert regression.models[0].errors[0] == pytest.approx(np.sqrt(0.2 + 0.01), rel=0.1)
    assert regression.inflation[0] > 4


def test_the_usual_models_return_once_nothing_is_suspect():
    regression, later = learned(plant()), plant(50, seed=1)
    before = regression.afresh(later)
    suspect(regression, 1)
    suspect(regression)
    np.testing.assert_array_equal(regression.afresh(later), before)
    assert regression.inflation.tolist() == [1] * 5


def test_looking_afresh_leaves_the_lags_of_the_stream_alone():
    looked, untouched, later = learned(plant()), learned(plant()), plant(20, seed=1)
    looked.afresh(later + 3)
    np.testing.assert_array_equal(looked.expand(later), untouched.expand(later))


def test_under_an_unseen_condition_only_a_gross_residual_is_given():
    ambient = np.random.default_rng(0).uniform(-1, 1, 900)
    levels = np.column_stack([ambient + 0.1 * noise(900, 1, seed=1)[:, 0], ambient])
    regression = learned(levels, loaded=True, roles=(None, "condition"))
    assert residuals(regression, 1, 0.5)[0] == pytest.approx(0.5, abs=0.03)
    assert np.isnan(residuals(regression, -1.3, -1.8)[0])
    assert residuals(regression, 8.2, -1.8)[0] == pytest.approx(10, abs=0.1)
