import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from models.fft_auc.filter import highpass
from models.process.highpass import TAPS, HighPass
from tests.models.process.inputs import column, healthy_of
from tests.plants import noise


def filter_of(every=1):
    return next(one for one in HighPass.learn(healthy_of(noise(10, 1))) if one.every == every)


def scores(detector, levels, first_row=0):
    return detector.score(np.hstack([levels, levels]), np.zeros(2), first_row)[:, 0, 0]


@pytest.mark.parametrize("every", [1, 4, 16])
def test_a_score_is_the_padded_fft_filters_newest_output_scaled_to_a_step(every):
    levels = noise(80 * every, 1, memory=0.9) + 100
    means = levels.reshape(-1, every).mean(axis=1, keepdims=True)
    unit_step = highpass(column(*[0] * (TAPS - 1), 1), 1 / 50)[-1, 0]
    wanted = [highpass(means[end - TAPS : end], 1 / 50)[-1, 0] for end in range(41, 81)]
    assert_allclose(scores(filter_of(every), levels)[40:] * unit_step, wanted, atol=1e-9)


def test_a_step_scores_its_height_and_then_fades_without_ringing():
    found = scores(filter_of(), column(*[10] * 30, *[7] * 30))
    assert_allclose(found[[29, 30, 59]], [0, -3, 0], atol=1e-9)
    assert (np.diff(found[30:]) > -1e-9).all()


def test_the_first_samples_get_no_score():
    assert_allclose(scores(filter_of(), column(*[500] * 8)), [np.nan] * 6 + [0, 0], atol=1e-9)


@pytest.mark.parametrize(("hole", "wanted"), [(3, 5), (10, np.nan)])
def test_a_step_is_seen_across_a_short_hole_only(hole, wanted):
    found = scores(filter_of(), column(*[0] * 30, *[np.nan] * hole, 5))
    assert_allclose(found[30:], [np.nan] * hole + [wanted])


@pytest.mark.parametrize(("level", "wanted"), [(20, 1), (np.nan, np.nan)])
def test_after_a_restart_it_measures_from_the_new_level(level, wanted):
    detector = filter_of()
    scores(detector, noise(30, 1))
    detector.restart(0, level)
    assert_allclose(scores(detector, column(21), 30), [wanted])


def test_batches_change_nothing():
    levels, detector = noise(210, 1), filter_of(4)
    parts = [scores(detector, levels[row : row + 7], row) for row in range(0, 210, 7)]
    assert_array_equal(np.concatenate(parts), scores(filter_of(4), levels))
