import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from models.process.ewma import MultiscaleEwma
from tests.models.process.inputs import column, healthy_of, unexplained
from tests.plants import noise

ZIGZAG = column(*[0, 1] * 600)  # every move is 1
LEVELS, ROUGHNESS = slice(0, 4), slice(4, 6)


def ewma():
    return MultiscaleEwma.learn(healthy_of(ZIGZAG))[0]


def scores(detector, levels, centre=0.0, first_row=0):
    return detector.score(unexplained(levels), np.full(2, centre), first_row)[:, :, 0]


@pytest.mark.parametrize(("chart", "span"), list(enumerate([16, 64, 256, 1024])))
def test_a_level_score_is_the_ewma_of_block_means_about_the_centre(chart, span):
    levels = noise(400, 1) + 5
    means = pd.Series([0, *levels.reshape(-1, 8).mean(axis=1) - 3])
    wanted = means.ewm(span=span / 8, adjust=False).mean()[1:]
    assert_allclose(scores(ewma(), levels, centre=3)[:, chart], wanted)


@pytest.mark.parametrize(("size", "wanted"), [(0.2, 0), (1, 0), (3, 2), (100, 3)])
def test_roughness_is_the_rise_in_usual_moves_up_to_a_cap(size, wanted):
    assert_allclose(scores(ewma(), size * ZIGZAG)[-1, ROUGHNESS], wanted, atol=1e-6)


def test_one_huge_step_is_hardly_rough():
    stepped = ZIGZAG + 1000 * (np.arange(1200) > 500)[:, None]
    assert scores(ewma(), stepped)[:, ROUGHNESS].max() < 0.2


def test_a_hole_gets_no_score_and_is_passed_over():
    found = scores(ewma(), column(*[2] * 16, *[np.nan] * 16, *[2] * 8))
    assert np.isnan(found[2:4]).all()
    assert_allclose(found[4, LEVELS], scores(ewma(), column(*[2] * 24))[2, LEVELS])


def test_a_restart_forgets_the_level_and_keeps_the_roughness():
    detector = ewma()
    scores(detector, 3 * ZIGZAG + 50)
    detector.restart(0, 1.5)
    assert_allclose(scores(detector, 3 * ZIGZAG[:8], 1.5, 1200), [[0, 0, 0, 0, 2, 2]], atol=1e-6)


def test_batches_change_nothing():
    levels, detector = noise(210, 1), ewma()
    parts = [scores(detector, levels[row : row + 7], 0, row) for row in range(0, 210, 7)]
    assert_array_equal(np.concatenate(parts), scores(ewma(), levels))
