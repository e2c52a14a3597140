import numpy as np
import pytest
from numpy.testing import assert_array_equal

from models.process.history import History
from models.process.scores import HOP, WINDOW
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


def long_history():
    """Two tags that read a hundredth of the row. The ring has wrapped, and row 300 is a stop."""
    levels = np.tile(np.arange(-100.0, 400)[:, None], 2) / 100
    rows = rows_of(levels, np.arange(-100, 400) != 300)
    history = History.of(np.hstack([levels, -levels])[:100], rows[:100], 300)
    history.extend(np.hstack([levels, -levels])[100:], rows[100:])
    return history


def test_a_hops_means_and_counts_are_of_its_running_rows():
    means, counts = long_history().hop_means(190)
    wanted = np.setdiff1d(np.arange(190, 190 + HOP), [300]).mean() / 100
    assert means == pytest.approx([wanted, wanted, -wanted, -wanted])
    assert counts.tolist() == [HOP - 1] * 4


def test_a_window_is_measured_from_the_centre_and_a_wild_value_is_clipped():
    nothing = np.zeros(2, bool)
    window = long_history().window(120, np.array([1.0, 0, 0, 100]), nothing, nothing)
    assert window.signals[[0, -1]] == pytest.approx(
        np.array([[0.2, 1.2, -1.2, -30], [2.75, 3.75, -3.75, -30]])
    )
    assert np.flatnonzero(np.isnan(window.signals).any(axis=1)).tolist() == [300 - 120]
    assert len(window.modes) == WINDOW


def test_a_window_lacks_the_rows_before_a_tag_was_calm_but_keeps_a_steady_tags_residual():
    history = long_history()
    history.calm_from[[0, 3]] = 130, 140
    window = history.window(120, np.zeros(4), np.array([False, True]), np.zeros(2, bool))
    assert np.isnan(window.signals[:100]).sum(axis=0).tolist() == [10, 20, 0, 20]
