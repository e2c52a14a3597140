import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from models.process.conversion import Conversion
from tests.models.process.inputs import column
from tests.plants import noise


def counter():
    return Conversion.learn(column(0, 1), ["counter"])


def test_a_counter_becomes_its_rise_across_batches():
    conversion = counter()
    assert_array_equal(conversion.apply(column(100, 103, 103)), column(np.nan, 3, 0))
    assert_array_equal(conversion.apply(column(110)), column(7))


def test_a_rate_is_missing_at_a_reset_and_after_a_hole():
    rates = counter().apply(column(100, 104, 1, 3, np.nan, 9, 10))
    assert_array_equal(rates, column(np.nan, 4, np.nan, 2, np.nan, np.nan, 1))


def test_what_was_counted_in_a_gap_belongs_to_no_row():
    conversion = counter()
    conversion.apply(column(1, 2))
    conversion.resume()
    assert_array_equal(conversion.apply(column(900, 902)), column(np.nan, 2))


def test_an_angle_passes_north_without_a_jump():
    conversion = Conversion.learn(column(350, 10, 355, 5), ["angle"])
    assert_allclose(conversion.apply(column(358, 2, 170, 190)), column(-2, 2, 170, -170))


def test_roles_are_guessed_unless_they_are_given():
    rows = np.arange(500.0)
    baseline = np.column_stack([noise(500, 1), rows, 40 * np.sin(rows / 20) % 360])
    guessed = Conversion.learn(baseline, [None] * 3)
    assert (guessed.counters.tolist(), guessed.angles.tolist()) == ([1], [2])
    assert_array_equal(Conversion.learn(baseline, ["measurement"] * 3).apply(baseline), baseline)


def test_other_tags_and_the_callers_rows_stay_as_they_are():
    values = np.array([[5.0, 1], [7, 4]])
    converted = Conversion.learn(values, [None, "counter"]).apply(values)
    assert (converted[:, 0].tolist(), values.tolist()) == ([5, 7], [[5, 1], [7, 4]])
