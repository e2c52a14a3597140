from dataclasses import replace

import numpy as np
import pytest

from models.process.clusters import ClusterTests
from models.process.scores import WINDOW
from tests.models.process.inputs import healthy_of, window_of
from tests.plants import noise

RHO = 0.8


def exact(rho=RHO):
    """A window with means of 0 and variances of 1, where tags 0 and 1 correlate by just `rho`."""
    waves = np.sqrt(2) * np.sin(2 * np.pi * np.outer(np.arange(WINDOW), [20, 33, 47]) / WINDOW)
    waves[:, 1] = rho * waves[:, 0] + np.sqrt(1 - rho**2) * waves[:, 1]
    return waves


def scores(levels, suspects=()):
    """The shares of T² and of M, by tag."""
    (tests,) = ClusterTests.learn(healthy_of(np.tile(exact(), (4, 1)), groups=[[0, 1]]))
    return tests.score(window_of(levels, suspects))[:, :3]


def test_a_window_like_the_baseline_scores_nothing():
    assert scores(exact()) == pytest.approx(np.zeros((2, 3)), abs=1e-9)


def test_a_share_of_t2_is_the_shift_that_the_group_does_not_explain():
    shifts, spreads = scores(exact() + np.array([1, 0, -2]))
    assert shifts == pytest.approx([1, -RHO, -2], abs=0.02)
    assert spreads == pytest.approx([0, 0, 0], abs=1e-9)


def test_a_lone_tags_share_of_m_follows_its_variance_ratio():
    assert scores(exact() * [1, 1, 2])[1] == pytest.approx([0, 0, 4 - np.log(4) - 1], abs=0.03)


def test_a_reversed_correlation_shows_in_m_alone():
    shifts, spreads = scores(exact(-RHO))
    wanted = (1 + 3 * RHO**2) / (1 - RHO**2) - 1
    assert spreads == pytest.approx([wanted, wanted, 0], rel=0.08, abs=1e-9)
    assert shifts == pytest.approx([0, 0, 0], abs=1e-9)


def test_a_suspect_spoils_no_other_tags_share():
    assert scores(exact() + np.array([3, 0, 0]), [0])[0] == pytest.approx([3, 0, 0], abs=1e-9)


def test_a_tag_that_is_mostly_missing_is_left_out_of_its_group():
    levels = exact() + np.array([0, 1, 0])
    levels[100:, 0] = np.nan
    assert scores(levels)[0] == pytest.approx([np.nan, 1, 0], abs=1e-9, nan_ok=True)


def test_too_few_rows_get_no_score():
    levels = exact()
    levels[50:] = np.nan
    assert np.isnan(scores(levels)).all()


def test_each_mode_is_compared_with_its_own_spread():
    modes = np.repeat([0, 1], 1024)
    healthy = healthy_of(noise(2048, 2) * np.where(modes, 3, 1)[:, None])
    healthy = replace(healthy, modes=modes, centres=np.array([[0.0, 0], [40, 0]]))
    (tests,), wide = ClusterTests.learn(healthy), window_of(3 * noise(WINDOW, 2, seed=1))
    assert tests.score(replace(wide, modes=np.ones(WINDOW, np.int64)))[1, :2].max() < 0.1
    assert tests.score(wide)[1, :2] == pytest.approx(9 - np.log(9) - 1, rel=0.3)
