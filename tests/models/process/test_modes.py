import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from models.process.modes import ModeNormalizer
from tests.models.process.inputs import column
from tests.plants import noise


def switching(every=200):
    return noise(1200) + np.outer(np.arange(1200) // every % 2, [30, -20, 0])


def two_modes():
    return ModeNormalizer(column(0, 100), np.array([2.0]), np.array([0]), transit=3)


def test_with_one_mode_rows_are_z_scores():
    baseline = noise(500) * [1, 10, 0.01] + [5, -300, 2]
    rows, modes = ModeNormalizer.learn(baseline).apply(baseline)
    assert_allclose(rows, (baseline - baseline.mean(axis=0)) / baseline.std(axis=0), atol=1e-6)
    assert not modes.any()


def test_modes_are_learned_with_the_tags_that_tell_them_apart():
    normalizer = ModeNormalizer.learn(switching())
    assert_allclose(sorted(normalizer.centres.tolist()), [[0, 0, 0], [30, -20, 0]], atol=0.2)
    assert_allclose(normalizer.scale, 1, atol=0.1)
    assert normalizer.telling.tolist() == [0, 1]


@pytest.mark.parametrize(("every", "with_modes"), [(600, True), (200, False)])
def test_a_single_step_is_no_mode_and_modes_can_be_turned_off(every, with_modes):
    assert len(ModeNormalizer.learn(switching(every), with_modes).centres) == 1


def test_a_row_is_measured_from_the_nearest_mode():
    rows, modes = two_modes().apply(column(2, 104, np.nan, -6))
    assert_array_equal(rows, column(1, 2, np.nan, -3))
    assert modes.tolist() == [0, 1, 1, 0]


def test_rows_between_modes_are_missing_only_while_a_switch_could_last():
    rows, modes = two_modes().apply(column(48, 52, 48, 52, 48))
    assert_array_equal(rows, column(np.nan, np.nan, np.nan, 26, 24))
    assert not modes.any()


def test_a_row_beyond_all_modes_shows_at_once():
    assert two_modes().apply(column(140))[0].item() == 20


def test_a_constant_is_exactly_zero_until_it_moves():
    normalizer = ModeNormalizer.learn(np.full((300, 1), 0.1))
    assert normalizer.apply(column(0.1, 0.2))[0].tolist() == [[0], [1]]
