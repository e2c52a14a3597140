import numpy as np
import pytest

from models.process.scores import WINDOW
from models.process.spectrum import Spectrum, envelope, strongest_line
from tests.models.process.inputs import healthy_of, window_of
from tests.plants import noise


def sine(amplitude, cycle, rows=WINDOW):
    return amplitude * np.sin(2 * np.pi * np.arange(rows) / cycle)[:, None]


def scores(*windows, baseline=None):
    """With little noise, the least amplitude that counts is half a standard deviation."""
    (spectrum,) = Spectrum.learn(
        healthy_of(0.01 * noise(1024, 1) if baseline is None else baseline)
    )
    hiss = 0.001 * noise(WINDOW, 1, seed=1)
    return [spectrum.score(window_of(one + hiss))[0, 0] for one in windows]


def test_a_line_scores_its_amplitude_over_the_least_and_half_that_at_first():
    assert scores(sine(0.75, 16), sine(0.75, 16), sine(0, 16)) == pytest.approx(
        [0.75, 1.5, 0], abs=0.01
    )


def test_a_healthy_cycle_is_no_line_and_a_new_one_beside_it_is():
    baseline = sine(1.4, 32, 1024) + 0.01 * noise(1024, 1)
    usual, new = scores(sine(1.4, 32), sine(1.4, 32) + sine(2, 8), baseline=baseline)
    assert usual < 0.25
    assert new == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(
    "window",
    [
        20.0 * (np.arange(WINDOW) > 128)[:, None],
        10 * noise(WINDOW, 1),
        sine(5, 200),
        sine(np.nan, 8),
    ],
    ids=["step", "noise", "wander", "missing"],
)
def test_other_changes_are_no_lines(window):
    assert max(scores(window, window)) < 1


def test_a_short_baseline_shows_no_spectrum():
    assert scores(sine(9, 16), baseline=noise(300, 1)) == [0]


@pytest.mark.parametrize("cycle", [8, 23.5, 60])
def test_the_strongest_line_has_the_sines_cycle_and_amplitude(cycle):
    assert strongest_line(sine(3, cycle, 500)[:, 0] + 70) == pytest.approx((cycle, 3), rel=0.02)


def test_a_tag_that_alternates_swings_by_half_its_range():
    assert strongest_line(np.array([4.0, 6] * 50)) == pytest.approx((2, 1))


def test_the_envelope_rises_where_the_oscillation_begins():
    found = envelope(sine(2, 20, 1000)[:, 0] * (np.arange(1000) >= 500), 20)
    assert found[[300, 500, 700]] == pytest.approx([0, 1, 2], abs=0.1)
