import numpy as np
from numpy.testing import assert_array_equal

from models.process.spikes import SpikeFilter, without_spikes
from tests.models.process.inputs import column

CALM = column(*[0, 1] * 50)  # every move is 1, so one above 4 is wild


def screened(*values):
    return SpikeFilter.learn(CALM).screen(column(*values))


def test_a_single_wild_reading_is_withheld():
    assert_array_equal(screened(0, 50, 1, 0), column(0, np.nan, 1, 0))


def test_a_step_loses_only_its_first_row():
    assert_array_equal(screened(0, 50, 51, 50), column(0, np.nan, 51, 50))


def test_a_move_of_four_usual_ones_passes():
    assert_array_equal(screened(0, 4, 0), column(0, 4, 0))


def test_a_tag_that_keeps_leaping_is_heard():
    assert_array_equal(screened(0, 50, 0, 50, 0, 50), column(0, np.nan, 0, 50, 0, 50))


def test_after_calm_rows_the_next_spike_is_withheld_too_whatever_the_batches():
    values, spikes = column(0, 50, *[0] * 8, -50, 0), SpikeFilter.learn(CALM)
    passed = np.concatenate([spikes.screen(row[None]) for row in values])
    assert np.flatnonzero(np.isnan(passed)).tolist() == [1, 10]


def test_a_baseline_loses_its_spikes_and_keeps_its_steps():
    baseline = CALM.copy()
    baseline[20] = 500
    baseline[60:] += 500
    assert np.flatnonzero(without_spikes(baseline) != baseline).tolist() == [20]
