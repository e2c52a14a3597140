import numpy as np
import pytest

from models.process import ridge
from tests.plants import noise


def grams(terms, target):
    table = np.column_stack([terms, np.ones(len(target)), target])
    return np.array([fold.T @ fold for fold in np.array_split(table, 4)])


def test_the_inputs_that_help_are_chosen_best_first_and_no_more_than_allowed():
    rows = noise(2000, 6)
    target = rows[:, 1] + 3 * rows[:, 3] + 0.1 * rows[:, 5]
    assert ridge.select(grams(rows[:, :5], target), 1, 4)[0].tolist() == [3, 1]
    assert ridge.select(grams(rows[:, :5], target), 1, 1)[0].tolist() == [3]
    assert ridge.select(grams(rows[:, :5], rows[:, 5]), 1, 4)[0].tolist() == []


@pytest.mark.parametrize(("bend", "used"), [(0, 1), (1, 2)])
def test_an_inputs_further_terms_are_used_only_if_they_help(bend, used):
    first, second, error = noise(2000, 3).T
    terms = np.column_stack([first, np.abs(first), second, np.abs(second)])
    chosen, blocks = ridge.select(grams(terms, second + bend * np.abs(second) + error / 10), 2, 2)
    assert (chosen.tolist(), blocks) == ([1], used)


def test_weights_come_for_all_rows_and_without_each_fold():
    rows = noise(400, 2)
    target = 2 * rows[:, 1] + 5 + np.repeat([4, 0, 0, 0], 100)
    whole, without_first, *_ = ridge.solve(grams(rows, target), np.array([1]))
    assert without_first == pytest.approx([2, 5], abs=0.01)
    assert whole == pytest.approx(np.polyfit(rows[:, 1], target, 1), abs=0.01)


def test_a_terms_correlation_with_the_target_is_pearsons_and_a_constants_is_zero():
    rows = noise(400, 3) + 7
    rows[:, 2] = 0.1
    target = rows[:, 0] - 2 * rows[:, 1]
    found = [ridge.correlation(grams(rows, target), term) for term in range(3)]
    assert found[:2] == pytest.approx([np.corrcoef(one, target)[0, 1] for one in rows.T[:2]])
    assert found[2] == 0
