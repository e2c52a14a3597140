import numpy as np
import pytest

from models.roles import is_angle, is_counter, is_reset, is_stepped
from tests.plants import noise, run

ROWS = np.arange(1000.0)


def energy():
    return np.cumsum(np.random.default_rng(0).uniform(0, 5, len(ROWS)))


@pytest.mark.parametrize(
    "column",
    [energy(), ROWS / 60, energy() % 600, np.where(ROWS % 7 == 0, np.nan, energy())],
    ids=["energy", "hours", "resets", "holes"],
)
def test_a_tag_that_only_rises_but_for_resets_is_a_counter(column):
    assert is_counter(column)


@pytest.mark.parametrize(
    "column",
    [
        np.full(1000, 5.0),
        np.full(1000, np.nan),
        ROWS[:30],
        ROWS + 3 * np.random.default_rng(0).standard_normal(1000),
        energy() - 100,
        80 - 60 * np.exp(-ROWS / 400),
        np.interp(ROWS, [0, 200, 450, 700, 999], [10, 11, 15, 15.5, 21]),
        ROWS % 2,
    ],
    ids=["constant", "dead", "short", "noisy", "negative", "warm-up", "interpolated", "heartbeat"],
)
def test_other_tags_that_rise_are_no_counters(column):
    assert not is_counter(column)


@pytest.mark.parametrize("period", [4, 16, 24, 256])
@pytest.mark.parametrize("lost", [0, 0.03])
def test_a_sequence_number_that_wraps_is_harmless(period, lost):
    numbers = np.cumsum(1 + (np.random.default_rng(0).random(2000) < lost)) % period
    assert run(np.column_stack([noise(2000, 1), numbers]), baseline_rows=1000) == []


def test_a_reset_is_a_fall_to_near_zero():
    after = np.array([0, 10, 60, -1, 101, np.nan])
    assert is_reset(np.full(6, 100.0), after).tolist() == [True, True, False, False, False, False]


@pytest.mark.parametrize("lowest", [0, -180])
def test_a_direction_that_wraps_is_an_angle(lowest):
    assert is_angle(40 * np.sin(ROWS / 20) % 360 + lowest)


@pytest.mark.parametrize(
    "column",
    [180 + 175 * np.sin(ROWS / 20), ROWS % 100, ROWS % 360 + 500, np.full(5, np.nan)],
    ids=["never wraps", "short of a turn", "outside a turn", "dead"],
)
def test_other_tags_are_no_angles(column):
    assert not is_angle(column)


def test_a_stepped_tag_rests_at_three_levels_or_more():
    assert is_stepped(np.repeat([50.0, 60, 55, 50], 100))
    assert not is_stepped(np.repeat([0.0, 1, 0, 1], 100))
    assert not is_stepped(np.repeat([50.0, 60, 55], 100))
    assert not is_stepped(ROWS // 5)
