import numpy as np
import pytest

from models.process.changepoint import (
    Shift,
    added_spread,
    level_shift,
    likeliest_onset,
    spread,
    spread_shift,
    stands_out,
)
from models.process.scores import COVARIANCE, LEVEL, LINE, ROUGHNESS, Chart
from tests.plants import noise

ROWS = np.arange(400)
AFTER, NOISE = ROWS >= 300, noise(400, 1)[:, 0]


@pytest.mark.parametrize("level", [None, 10.0])
@pytest.mark.parametrize("sign", [-1, 0])
def test_a_step_and_a_ramp_are_told_apart_and_dated(sign, level):
    assert likeliest_onset(10.0 - 3 * AFTER, sign, level) == (300, False)
    assert likeliest_onset(10 - 0.1 * np.maximum(ROWS - 299, 0), sign, level) == (300, True)


@pytest.mark.parametrize("seed", range(3))
def test_a_steps_onset_is_the_split_with_the_least_squared_error(seed):
    series = noise(400, 1, seed)[:, 0] + 1.5 * AFTER
    errors = [at * series[:at].var() + (400 - at) * series[at:].var() for at in range(1, 400)]
    assert likeliest_onset(series, 0) == (1 + np.argmin(errors), False)


def test_a_single_row_is_its_own_onset():
    assert likeliest_onset(np.array([3.0]), 1) == (0, False)


def test_a_sudden_shift_is_measured_from_the_rows_before_and_a_lasting_one_from_normal():
    series = 1.0 + 5 * AFTER
    assert level_shift(series, Chart("", "", LEVEL, 4, sudden=True), 1, 0.0) == Shift(100, 1, 6)
    assert level_shift(series, Chart("", "", LEVEL, 64), 1, 0.0) == Shift(100, 0, 6)


def test_a_shift_older_than_the_series_is_not_in_view():
    assert not level_shift(np.full(400, 5.0), Chart("", "", LEVEL, 64), 1, 0.0).in_view


@pytest.mark.parametrize(
    ("measure", "factor"), [(ROUGHNESS, 4), (COVARIANCE, 4), (COVARIANCE, 0.1)]
)
def test_a_change_of_spread_is_dated_and_sized(measure, factor):
    shift = spread_shift(NOISE * np.where(AFTER, factor, 1), Chart("", "", measure, 256))
    assert shift.rows == pytest.approx(100, abs=8)
    assert (shift.before, shift.after) == pytest.approx((1, factor), rel=0.2)


def test_an_oscillation_is_dated_by_its_envelope():
    shift = spread_shift(NOISE + 4 * np.sin(ROWS / 2) * AFTER, Chart("", "", LINE, 256))
    assert shift.rows == pytest.approx(100, abs=8)
    assert shift.after == pytest.approx(3, rel=0.1)


def test_roughness_is_the_noises_sd_whatever_steps_and_ramps_there_are():
    assert spread(2 * NOISE + 100 * AFTER + ROWS, ROUGHNESS) == pytest.approx(2, rel=0.1)


def test_a_step_stands_out_of_noise_and_not_out_of_earlier_steps():
    shift, series = Shift(100, 0, 5), NOISE + 5 * AFTER
    assert stands_out(series, shift, 16, 1.0)
    assert not stands_out(series + 5 * (ROWS // 100 == 1), shift, 16, 1.0)
    assert not stands_out(series[290:], shift, 16, 1.0)


def test_more_of_the_same_ramp_does_not_stand_out():
    assert not stands_out(0.05 * ROWS + 0.1 * NOISE, Shift(100, 15, 20, ramp=True), 16, 1.0)


def test_spreads_add_in_squares():
    assert added_spread(3, 5) == added_spread(5, 3) == 8
