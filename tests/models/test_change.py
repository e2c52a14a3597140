import numpy as np

from models.change import Windows


def test_windows_reach_into_earlier_rows_but_not_past_a_skip_made_within_the_batch():
    windows, seen = Windows(4, 2), {}
    windows.prime(np.arange(-9.0, 0)[:, None])
    for row, window in windows.cut(np.arange(9.0)[:, None]):
        seen[row] = window[:, 0].tolist()
        if row == 3:
            windows.skip_before(3)
    assert seen == {1: [-2, -1, 0, 1], 3: [0, 1, 2, 3], 5: [3, 4, 5], 7: [4, 5, 6, 7]}
