import doctest

import numpy as np
import pandas as pd
import pytest

import models.features
from models.features import BLOCKS, SPANS, Features
from models.state import restore, save

ROWS = np.random.default_rng(0).normal([0, 50, -3], [1, 10, 0.1], (400, 3))


def test_the_features_are_the_inputs_their_hinges_and_their_averages():
    features = Features.learn(ROWS[:50])
    inside, knots = (
        np.minimum(ROWS, ROWS[:50].max(axis=0)),
        np.percentile(ROWS[:50], [25, 50, 75], 0),
    )
    hinges = [np.maximum(inside - knot, 0) for knot in knots]
    averages = [pd.DataFrame(ROWS).ewm(span=span, adjust=False).mean() for span in SPANS]
    np.testing.assert_allclose(features.expand(ROWS), np.hstack([ROWS, *hinges, *averages]))
    assert features.sources.tolist() == [0, 1, 2] * len(BLOCKS)


def test_other_knots_can_be_asked_for_and_hinges_left_unclipped():
    features = Features.learn(np.arange(11.0)[:, None], (0.1, 0.9), clip=False)
    assert features.expand(np.array([[20.0]])).tolist() == [[20, 19, 11, 20, 20]]
    assert features.kinds.tolist() == ["value", "hinge", "hinge", "average", "average"]


def test_a_missing_value_repeats_the_last_and_a_dead_column_reads_zero():
    features = Features.learn(np.array([[1, np.nan], [3, np.nan], [np.inf, np.nan]]))
    expanded = features.expand(np.array([[np.nan] * 2, [7, np.nan], [-np.inf, np.nan]]))
    assert expanded[:, 0].tolist() == expanded[:, -2].tolist() == [2, 7, 7]
    assert not expanded[:, features.sources == 1].any()


def test_batch_size_and_restoring_change_nothing():
    rows = np.where(np.random.default_rng(1).random(ROWS.shape) < 0.3, np.nan, ROWS)
    features, parts = Features.learn(rows), []
    for part in np.split(rows, [0, 1, 2, 2, 77]):
        parts.append(features.expand(part))
        features = restore(Features, save(features))
    assert np.array_equal(np.concatenate(parts), features.restarted().expand(rows))


def test_rows_of_another_width_are_refused():
    with pytest.raises(ValueError, match="take 3 inputs, not 2"):
        Features.learn(ROWS).expand(ROWS[:, :2])


def test_the_docstring_example_holds():
    outcome = doctest.testmod(models.features)
    assert outcome.failed == 0 < outcome.attempted
