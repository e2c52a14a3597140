import numpy as np
import pytest
from numpy.testing import assert_array_equal

from models.process.history import History
from tests.models.process.inputs import column, rows_of


def extend(history, *values, running=None):
    levels = column(*values)
    history.extend(np.hstack([levels, -levels]), rows_of(levels, running))


def history_of(*later):
    """Eight rows of one tag, whose residual is its level negated. The baseline reads -3 to -1."""
    levels = column(-3, -2, -1)
    history = History.of(np.hstack([levels, -levels]), rows_of(levels), 8)
    extend(history, *later)
    return history


def test_rows_count_from_the_first_after_the_baseline():
    history = history_of(0, 1)
    assert (history.oldest, history.row) == (-3, 2)
    assert history.since(-1).tolist() == [[-1, 1], [0, 0], [1, -1]]


def test_only_the_latest_rows_are_held():
    history = history_of(*range(20))
    assert history.oldest == 12
    assert history.series(0, -3).tolist() == list(range(12, 20))


def test_levels_are_given_less_their_bias():
    assert history_of(*range(20)).rows(np.array([10.0]), 14, 17).levels.tolist() == [[4], [5], [6]]


def test_a_stop_has_no_signals_and_keeps_its_levels():
    history = history_of(0)
    extend(history, 1, 2, running=np.array([False, True]))
    assert_array_equal(history.since(0)[:, 0], [0, np.nan, 2])
    assert_array_equal(history.known(1, 0), [0, np.nan, -2])
    rows = history.rows(np.zeros(1), 0)
    assert (rows.levels[:, 0].tolist(), rows.running.tolist()) == ([0, 1, 2], [True, False, True])


@pytest.mark.parametrize(
    ("values", "wanted"),
    [
        ([1, np.nan, 9], [1, 9, 9]),
        ([1, np.nan, np.nan, np.nan, 9], [1, 1, 1, 9, 9]),
        ([np.nan, np.nan, 4, np.nan], [4, 4, 4, 4]),
        ([np.nan, np.nan], [np.nan, np.nan]),
    ],
)
def test_a_series_fills_a_hole_with_the_last_value_and_its_last_row_with_the_next(values, wanted):
    assert_array_equal(history_of(*values).series(0, 0), wanted)


def test_recent_moments_are_of_the_known_values():
    history = history_of(100, 2, 6, np.nan)
    assert history.recent(0, 3) == (4, 4)
    assert np.isnan(history.recent(0, 1)).all()


def test_a_signal_is_rewritten_in_order_of_time_and_alone():
    history = history_of(*range(10))
    history.rewrite([1], column(*range(50, 58)))
    assert history.since(2).T.tolist() == [list(range(2, 10)), list(range(50, 58))]
