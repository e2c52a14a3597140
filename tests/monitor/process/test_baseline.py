import numpy as np
import pytest

from connectors.batch import Tag
from connectors.errors import InputError
from monitor.config.unit import UnitSettings
from monitor.process.baseline import baseline_warnings, tag_profiles
from tests.plants import noise, run

ROW = np.arange(600)[:, None]


def test_min_change_and_ranges_reach_the_profiles_by_name():
    values = 100 + noise(600)
    values[:400, 1] = -9999
    tags = (Tag("A"), Tag("B"), Tag("C", states=("Off", "On")))
    settings = UnitSettings(min_change={"A": 7}, ranges={"B": (0, 200)})
    assert tag_profiles(values, tags, settings).min_change == pytest.approx([7, 1, 0], rel=0.01)


def test_min_change_of_an_unknown_tag_is_refused():
    with pytest.raises(InputError, match="min_change: there is no tag 'Z'"):
        run(noise(100), min_change={"Z": 1})


@pytest.mark.parametrize(
    ("shape", "text"), [(ROW > 200, "a change in A, near its row 201"), (ROW / 600, "wander of A")]
)
def test_only_steps_and_wander_that_matter_get_a_warning(shape, text):
    moves = 10 * shape + noise(600, 1)
    (warning,) = baseline_warnings(100 + moves, ["A"])
    assert text in warning
    assert baseline_warnings(10_000 + moves, ["A"]) == []
