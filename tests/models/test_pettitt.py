import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from models.pettitt import Pettitt, mid_ranks, pettitt, pettitt_limit
from tests.plants import noise


@given(st.lists(st.integers(0, 5), min_size=2, max_size=30))
def test_k_is_the_largest_sum_of_signs_across_a_split(numbers):
    series = np.array(numbers, float)
    sums = [abs(np.sign(series[:t, None] - series[t:]).sum()) for t in range(1, len(series))]
    assert pettitt(series) == (np.argmax(sums) + 1, max(sums))
    np.testing.assert_array_equal(mid_ranks(series), stats.rankdata(series))


def test_the_limit_holds_its_level_on_independent_data():
    share = np.mean(
        [pettitt(series)[1] > pettitt_limit(200, 0.05) for series in noise(200, 2000).T]
    )
    assert 0.025 < share < 0.06


def test_a_step_is_reported_once_at_its_row():
    values = noise(2000)
    values[1210:, 1] += 2
    (change,) = Pettitt().update(values)
    assert abs(change.onset - 1210) <= 5
    assert change.row < 1300


def test_both_ends_of_a_short_pulse_are_reported_and_seldom_twice():
    counts = []
    for seed in range(50):
        values = noise(600, seed=seed)
        values[300 + seed : 360 + seed, 0] += 3
        counts.append(len(Pettitt().update(values)))
    assert min(counts) == 2
    assert sum(counts) <= 102
