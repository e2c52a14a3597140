import numpy as np
import pytest

from models.process.diagnosis import EventWindow, diagnose
from tests.plants import noise

ONSET = 256
AGE = np.arange(768) - ONSET
AFTER = AGE >= 0
NOISE, OTHER = noise(768, 2).T


def diagnosis(away, shifted=True, sudden=True, **partner):
    """Of a tag that should read 50."""
    return diagnose(
        EventWindow(
            50 + away, np.full(768, 50.0), away, ONSET, shifted, not shifted, sudden, 1.0, **partner
        )
    )


@pytest.mark.parametrize("size", [-6, 3, 100])
def test_a_step_is_a_level_change_of_its_height(size):
    found = diagnosis(NOISE + size * AFTER)
    assert (found.change, found.before, found.lasted) == ("level", 50, None)
    assert found.after == pytest.approx(50 + size, abs=0.3, rel=0.005)


def test_a_ramp_is_a_drift_to_where_it_has_got():
    found = diagnosis(NOISE + 20 * AFTER * AGE / 512, sudden=False)
    assert found.change == "drift"
    assert found.after == pytest.approx(70, abs=1.5)


def test_a_short_ramp_is_a_level_change():
    assert diagnosis(NOISE + 20 * np.clip(AGE / 30, 0, 1)).change == "level"


def test_a_dip_is_told_at_its_worst_with_its_length():
    found = diagnosis(0.1 * NOISE - np.interp(AGE, [-1, 0, 20, 39, 40], [0, 20, 30, 20, 0]))
    assert (found.change, found.peak, found.lasted) == ("level", ONSET + 20, 40)
    assert found.after == pytest.approx(20, abs=0.3)


@pytest.mark.parametrize("factor", [4, 0.2])
def test_a_change_of_noise_has_the_spreads_on_both_sides(factor):
    found = diagnosis(NOISE * np.where(AFTER, factor, 1), shifted=False)
    assert found.change == "noise"
    assert (found.before, found.after) == pytest.approx((1, factor), rel=0.1)


def test_noise_on_a_wandering_tag_is_told_as_scatter():
    found = diagnosis(10 * np.sin(AGE / 40) + NOISE * np.where(AFTER, 3, 1), shifted=False)
    assert (found.change, found.scatter) == ("noise", True)
    assert (found.before, found.after) == pytest.approx((1, 3), rel=0.1)


@pytest.mark.parametrize("shifted", [False, True])
def test_an_oscillation_has_its_amplitude_and_cycle_whichever_detector_saw_it(shifted):
    found = diagnosis(NOISE + 3 * AFTER * np.sin(2 * np.pi * AGE / 24), shifted)
    assert found.change == "oscillation"
    assert (found.after, found.cycle_rows) == pytest.approx((3, 24), rel=0.05)


def test_a_reversed_relation_is_a_change_of_correlation():
    away = 0.8 * OTHER * np.where(AFTER, -1, 1) + 0.6 * NOISE
    found = diagnosis(away, shifted=False, partner=OTHER, correlation=0.8)
    assert found.change == "correlation"
    assert (found.before, found.after) == pytest.approx((0.8, -0.8), abs=0.05)
