import numpy as np
import pytest

from models.quantiles import column_quantiles

SHARES = [0, 0.003, 0.25, 0.25, 0.5, 0.9, 1]


@pytest.mark.parametrize("digits", [0, 1, 9])
@pytest.mark.parametrize("rows", [1, 2, 3, 7, 50, 999])
def test_they_are_numpys_with_ties_and_missing_values(rows, digits):
    random = np.random.default_rng(rows)
    values = random.normal(size=(rows, 30)).round(digits)
    values[1:][random.random((rows - 1, 30)) < 0.2] = np.nan
    assert column_quantiles(values, SHARES) == pytest.approx(np.nanquantile(values, SHARES, axis=0))


def test_infinities_do_not_count_and_an_empty_column_has_none():
    values = np.array([[1, np.nan], [np.inf, -np.inf], [3, np.nan]])
    np.testing.assert_array_equal(column_quantiles(values, [0.5, 1]), [[2, np.nan], [3, np.nan]])
