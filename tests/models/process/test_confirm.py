import numpy as np
import pytest

from models.process.confirm import FEWEST_ROWS, confirm
from tests.plants import noise


def stepped(size, rows=432, onset=400, seed=0):
    return noise(rows, 2, seed) + np.outer(np.arange(rows) >= onset, [size, 0])


@pytest.mark.parametrize("augment", [False, True])
def test_a_plain_step_is_confirmed(augment):
    verdict = confirm(stepped(8), 400, 431, augment)
    assert verdict.auc.value > 0.97 > verdict.auc.limit
    assert verdict.row == 431


def test_the_auc_is_the_share_of_pairs_that_the_scores_put_in_order():
    verdict = confirm(stepped(1.5), 400, 431, False)
    before, after = verdict.scores[:-32], verdict.scores[-32:, None]
    assert verdict.auc.value == pytest.approx(np.mean((after > before) + (after == before) / 2))


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_not_confirmed(seed):
    assert confirm(stepped(0, seed=seed), 400, 431, False).auc.ratio < 1


def test_a_tag_that_often_makes_such_steps_has_a_higher_limit():
    features = stepped(1.8)
    steady = confirm(features, 400, 431, False).auc
    features[:300, 0] += 4 * (np.arange(300) // 100 % 2)
    restless = confirm(features, 400, 431, False).auc
    assert restless.value == steady.value
    assert restless.ratio < 1 < steady.ratio


@pytest.mark.parametrize("onset", [FEWEST_ROWS - 1, 432 - FEWEST_ROWS + 1])
def test_too_few_rows_on_either_side_give_no_verdict(onset):
    assert confirm(stepped(8, onset=onset), onset, 431, False) is None


def test_a_tags_unit_changes_nothing():
    features = stepped(1.5)
    assert (
        confirm(1000 * features - 7, 400, 431, False).auc == confirm(features, 400, 431, False).auc
    )
