import numpy as np
import pytest
from numpy.testing import assert_array_equal

from monitor.store import blocks, quantising

NAN, INF = np.nan, np.inf


def samples(*values):
    return blocks.Block(np.arange(len(values))[None, None], np.array([[values]], float))


def test_a_bucket_has_the_lowest_highest_sum_and_count_of_its_known_values():
    buckets = blocks.roll_up(samples(3, NAN, -1, NAN, NAN, NAN, INF), 3)
    assert buckets.index[0].tolist() == [[0, 3, 6], [2, 5, 6]]
    assert_array_equal(buckets.data[:, 0].T, [[-1, 3, 2, 2], [NAN, NAN, 0, 0], [INF, INF, INF, 1]])


def test_buckets_of_buckets_are_those_of_the_samples():
    block = samples(*np.where(np.arange(100) % 17 < 5, NAN, np.arange(100) * 7 % 23))
    assert_array_equal(
        blocks.roll_up(blocks.roll_up(block, 4), 32).data, blocks.roll_up(block, 32).data
    )


@pytest.mark.parametrize("size", [1e-20, 1, 1e30])
def test_rounding_errs_by_a_quarter_of_the_usual_move_and_keeps_counts_and_holes(size):
    series = np.array([np.tile([0.3, 1.3], 50) * size, np.arange(100)], np.float32)
    series[0, [7, 8]] = NAN, -INF
    back = quantising.unpack(memoryview(quantising.pack(series, counts=1)), 2, 100)
    assert np.flatnonzero(np.isnan(back[0])).tolist() == [7, 8]
    assert 0 < np.nanmax(np.abs(back[0] - series[0])) <= size / 4
    assert back[1].tolist() == list(range(100))
