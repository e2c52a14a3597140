import numpy as np
import pytest
from numpy.testing import assert_array_equal

from models.process.healthy_rows import HealthyRows
from models.process.scores import HOP
from tests.models.process.inputs import rows_of

ONES = rows_of(np.ones((HOP, 2)))


def waiting(hops, rows=HOP, delay=8 * HOP, bias=0.0):
    healthy = HealthyRows.of(rows_of(np.zeros((rows, 2))), delay)
    for _ in range(hops):
        healthy.wait(np.zeros(2, bool), np.full(2, bias))
    return healthy


def admitted(healthy):
    """A row of each hop, by tag, once all have been taken in."""
    while healthy.blanked:
        healthy.admit(ONES)
    return healthy.rows.levels[::HOP].T


def numbered(first, count, width=80):
    return rows_of(np.tile(np.arange(first, first + count, dtype=float)[:, None], width))


@pytest.mark.parametrize(("rows", "hops"), [(4 * HOP, 3), (100 * HOP, 8)])
def test_rows_wait_for_half_the_history_and_no_longer_than_the_delay(rows, hops):
    assert waiting(hops - 1, rows).ripe(hurry=False) == 0
    assert waiting(hops, rows).ripe(hurry=False) == hops * HOP


def test_in_a_hurry_only_the_latest_hop_waits():
    assert [waiting(hops, 100 * HOP).ripe(hurry=True) for hops in (1, 2)] == [0, 2 * HOP]


def test_a_fault_blanks_its_tag_back_to_its_onset():
    healthy = waiting(4)
    healthy.blank(1, HOP + 10)
    assert_array_equal(admitted(healthy), [[0, 1, 1, 1, 1], [0, 1, 1, np.nan, np.nan]])


def test_a_fault_older_than_the_wait_blanks_all_that_is_waiting():
    healthy = waiting(2)
    healthy.blank(0, 50 * HOP)
    assert_array_equal(admitted(healthy), [[0, np.nan, np.nan], [0, 1, 1]])


def test_an_accepted_relation_keeps_only_rows_that_surely_came_after_it():
    healthy = waiting(4)
    healthy.keep_only(0, 3 * HOP)
    assert_array_equal(admitted(healthy), [[np.nan, np.nan, np.nan, 1, 1], [0, 1, 1, 1, 1]])


def test_rows_are_taken_less_the_bias_of_their_time_and_move_with_the_normal():
    healthy = waiting(1, bias=0.25)
    healthy.shift(0, 10)
    assert admitted(healthy).tolist() == [[10, 10.75], [0, 0.75]]


@pytest.mark.parametrize(("width", "most"), [(2, 16_384), (30, 10_000), (80, 4096)])
def test_a_long_baseline_is_thinned_evenly(width, most):
    kept = HealthyRows.of(numbered(0, 30_000, width), HOP).rows.levels[:, 0]
    assert 0.8 * most < len(kept) <= most
    assert np.histogram(kept, 3, (0, 30_000))[0].min() > len(kept) / 8


def test_a_long_stream_stays_bounded_in_order_and_keeps_its_first_and_latest_rows():
    healthy = HealthyRows.of(numbered(0, 2048), HOP)
    for first in range(2048, 100 * HOP, HOP):
        healthy.wait(np.zeros(80, bool), np.zeros(80))
        healthy.admit(numbered(first, HOP))
        assert len(healthy.levels) <= 4096
    kept = healthy.rows.levels[:, 0]
    assert (kept[0], kept[-1], healthy.seen) == (0, 100 * HOP - 1, 100 * HOP)
    assert (np.diff(kept) > 0).all()


def test_rows_after_a_cut_only_carry_the_past():
    rows = HealthyRows.of(numbered(0, 6000), HOP).rows
    cuts = np.flatnonzero(np.diff(rows.levels[:, 0]) > 1) + 1
    assert np.flatnonzero(~rows.running).tolist() == [
        cut + age for cut in cuts for age in range(32)
    ]
    assert len(cuts)


@pytest.mark.parametrize(
    ("new", "days_per_row", "stale"),
    [
        (100, 1, False),
        (200, 1 / 24, True),
        (200, 1 / 1440, False),
        (2999, 0, False),
        (3000, 0, True),
    ],
)
def test_a_new_fit_takes_days_of_new_rows_or_plenty_of_them(new, days_per_row, stale):
    healthy = waiting(0, 1000)
    healthy.seen += new
    assert healthy.is_stale(days_per_row) == stale
