import numpy as np
import pytest

from models.process.pettitt import PettittTest
from models.process.scores import HOP, WINDOW
from tests.models.process.inputs import healthy_of, window_of
from tests.plants import noise


def scores(levels):
    return PettittTest.learn(healthy_of(noise(1000, 2)))[0].score(window_of(levels))[0]


def test_a_plain_shift_scores_its_median_for_its_tag_alone():
    levels = noise(WINDOW, 2, seed=1) + np.array([-4, 0])
    shifted, other, *residuals = scores(levels)
    assert shifted == np.median(levels[-HOP:, 0])
    assert abs(other) < 0.1
    assert np.isnan(residuals).all()


def test_a_shift_short_of_significance_is_scaled_down():
    levels = noise(WINDOW, 2, seed=1)
    levels += 0.3 - np.median(levels[-HOP:], axis=0)
    assert 0 < scores(levels)[0] < 0.25


def test_a_few_wild_readings_score_nothing():
    levels = noise(WINDOW, 2, seed=1)
    levels[-5:, 0] = 1e6
    assert abs(scores(levels)[0]) < 0.1


@pytest.mark.parametrize(("known", "wanted"), [(HOP // 2, 5), (HOP // 2 - 1, np.nan)])
def test_half_of_the_latest_rows_have_to_be_known(known, wanted):
    levels = np.full((WINDOW, 2), 5.0)
    levels[:-known] = np.nan
    np.testing.assert_equal(scores(levels)[0], wanted)
