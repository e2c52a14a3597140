import numpy as np
import pytest

from models.process.reference import Reference
from models.process.scores import HOP
from tests.plants import noise


def reference(pace, level=0.0):
    """Of two signals, with so long a history that only `pace` lets them move."""
    return Reference(*np.full((2, 2), level), np.ones(2), np.full(2, pace), 10**7, 1e7)


def follow(one, means, hops, free=(True, True)):
    for _ in range(hops):
        one.follow(np.array(means, float), np.array(free))
    return one.level


def test_a_steady_signal_is_held_at_its_mean():
    signals = noise(6000, 2) + 7
    learned = Reference.learn(signals, np.zeros(2))
    assert learned.level == pytest.approx(signals.mean(axis=0))
    assert follow(learned, [12, 2], 10) == pytest.approx([7, 7], abs=0.15)


def test_a_signal_that_wandered_may_go_on_at_three_times_its_pace():
    learned = Reference.learn(0.001 * np.arange(6000.0)[:, None], np.zeros(1))
    assert learned.pace == pytest.approx([0.003])
    assert learned.level == pytest.approx([0.5], abs=0.001)  # the first sixth's mean


def test_the_weather_may_move_a_signal_by_a_standard_deviation_a_day():
    learned = Reference.learn(2 * noise(6000, 2), np.array([1 / 144, 0]))
    assert learned.pace == pytest.approx([2 / 144, 0], rel=0.05)


def test_the_level_follows_no_faster_than_its_pace():
    reach = 10 * HOP * 1e-4
    assert follow(reference(1e-4), [50, -50], 10) == pytest.approx([reach, -reach], rel=1e-4)


def test_the_level_settles_on_a_new_mean():
    assert follow(reference(1.0), [3, -1], 300) == pytest.approx([3, -1], abs=0.001)


def test_a_signal_that_is_missing_or_in_alarm_is_not_followed():
    assert follow(reference(1.0), [np.nan, 9], 10, free=(True, False)).tolist() == [0, 0]


def test_a_shifted_level_is_not_drawn_back():
    one = reference(1.0)
    one.shift(0, 5)
    assert follow(one, [5, 0], 3).tolist() == [5, 0]


@pytest.mark.parametrize(("widen", "pace"), [(False, 0.1), (True, 0.5)])
def test_a_new_fit_keeps_the_tags_levels_and_replaces_the_residuals(widen, pace):
    new = reference(0.5, level=9.0)
    new.keep_levels(reference(0.1, level=2.0), 1, np.array([widen]))
    assert (new.level.tolist(), new.pace.tolist()) == ([2, 9], [pace, 0.5])
