import numpy as np
import pytest

from models.features import Features
from models.process.selection import MOST_INPUTS, Training
from tests.models.process.inputs import rows_of
from tests.plants import noise


def fitted(target, others, barred=(), **options):
    """The target is tag 0."""
    levels = np.column_stack([target, others])
    allowed = ~np.isin(np.arange(levels.shape[1]), barred)
    return Training(rows_of(levels), Features.learn(levels)).fit(0, allowed, **options)


def error(size, rows=2000):
    return size * noise(rows, 1, seed=9)[:, 0]


def test_it_finds_the_true_inputs_their_weights_and_the_noise():
    others = noise(2000, 5)
    model, residuals = fitted(3 + others @ [0, 0.8, 0, -0.5, 0] + error(0.1), others)
    assert model.inputs.tolist() == [2, 4]
    assert model.weights.tolist() == [pytest.approx([0.8, -0.5], abs=0.01)]
    assert (model.intercept, model.errors[0]) == pytest.approx((3, 0.1), abs=0.01)
    assert (model.gain(4), model.gain(1)) == pytest.approx((-0.5, 0), abs=0.01)
    assert residuals == pytest.approx(error(0.1), abs=0.03)


def test_unrelated_tags_explain_nothing():
    assert not len(fitted(error(1), noise(2000, 12))[0].inputs)


def test_a_model_has_a_bounded_number_of_inputs():
    others = noise(2000, 9)
    assert len(fitted(others.sum(axis=1), others)[0].inputs) == MOST_INPUTS


def test_a_barred_tag_is_no_input():
    others = noise(2000, 2)
    assert fitted(others.sum(axis=1), others, barred=[1])[0].inputs.tolist() == [2]


def test_a_twin_is_left_out_while_other_tags_explain_enough():
    cause = noise(2000, 1)[:, 0]
    target = cause + error(0.45)
    others = np.column_stack([target + 0.01 * noise(2000, 1, seed=3)[:, 0], cause])
    model, _ = fitted(target, others)
    assert (model.inputs.tolist(), model.twins.tolist()) == ([2], [1])
    assert fitted(target, others, enough=0.1)[0].inputs[0] == 1


def test_a_twin_is_used_where_nothing_else_helps():
    others = noise(2000, 2)
    assert fitted(others[:, 0] + error(0.01), others)[0].inputs.tolist() == [1]


def test_a_tag_that_lags_is_explained_down_to_its_noise():
    load = noise(3000, 1, memory=0.8)[:, 0]
    heat = np.convolve(load, 0.06 * 0.94 ** np.arange(200))[:3000]
    model, _ = fitted(heat + error(0.05, 3000), load)
    assert model.errors[0] < 0.07
    assert model.gain(1) == pytest.approx(1, abs=0.07)


def test_a_bend_is_followed_given_enough_rows():
    load = noise(2000, 1)[:, 0]
    target = np.maximum(load, 0) + error(0.05)
    assert fitted(target, load)[0].errors[0] < 0.06
    assert len(fitted(target[:500], load[:500])[0].weights) == 1


def test_a_tag_that_is_mostly_missing_is_no_input():
    others = noise(2000, 3)
    target = others[:, 0] + others[:, 1]
    others[600:, 0] = np.nan
    assert fitted(target, others)[0].inputs.tolist() == [2]


def test_a_hole_in_an_input_leaves_no_residual_and_no_bias():
    load = noise(2000, 1)[:, 0]
    target = load + error(0.5)
    load[500:700] = np.nan
    model, residuals = fitted(target, load)
    assert np.flatnonzero(np.isnan(residuals)).tolist() == list(range(500, 700))
    assert model.gain(1) == pytest.approx(1, abs=0.04)
