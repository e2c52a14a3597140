from math import nan

import numpy as np
import pandas as pd
import pytest

from connectors.errors import InputError
from connectors.files import ReadOptions
from monitor.config.reading import open_unit_table
from monitor.config.unit import UnitSettings

CLASS = {"target": "Grade", "target_kind": "class"}
HELD, LEFT = [2, 2, 2, 3, 3, 3], [2, nan, nan, 3, nan, nan]


def grades(settings, *, timed=True, **flags):
    frame = pd.DataFrame({"Flow": np.arange(6) / 7, "Grade": LEFT})
    if timed:
        frame.index = pd.date_range("2024-03-01", periods=6, freq="s")
    with open_unit_table(frame, UnitSettings(**settings), ReadOptions(**flags)) as table:
        return next(table.batches()).values[:, 1]


@pytest.mark.parametrize(
    ("settings", "flags", "expected"),
    [
        ({}, {}, LEFT),
        ({"hold": ["Grade"]}, {}, HELD),
        ({"hold": ["Grade"]}, {"sparse": "Grade"}, LEFT),
        ({"sparse": ["Grade"]}, {"hold": "all"}, LEFT),
        ({"sparse": ["Grade"]}, {"hold": "Grade"}, HELD),
        ({"hold": ["Absent"], "ignore": ["Absent"]}, {}, LEFT),
        (CLASS | {"period": "1s"}, {}, HELD),
        (CLASS, {}, LEFT),
    ],
)
def test_a_tag_is_held_as_it_is_live_unless_a_flag_names_it(settings, flags, expected):
    np.testing.assert_array_equal(grades(settings, **flags), expected)


def test_without_times_only_the_flag_is_refused():
    np.testing.assert_array_equal(grades({"hold": ["Grade"]}, timed=False), LEFT)
    with pytest.raises(InputError, match="has no times"):
        grades({"hold": ["Grade"]}, timed=False, hold="Flow")


def test_a_misspelt_tag_is_refused():
    with pytest.raises(InputError, match="did you mean 'Grade'"):
        grades({"hold": ["Grde"]})
