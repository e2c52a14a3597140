"""What is said about a unit."""

from dataclasses import replace

import pytest

from connectors.batch import SECOND
from monitor.dashboard.views.unit import facts
from tests.monitor.dashboard.plants import SCHEMA, add_unit, replayed, rows


@pytest.mark.parametrize(("seconds", "text"), [(150, "150s"), (0.25, "250ms"), (3600, "1h")])
def test_a_units_period_is_shown_exactly(store, lease, seconds, text):
    schema = replace(SCHEMA, period=int(seconds * SECOND))
    unit = store.units.get(add_unit(lease, "pump", count=0, schema=schema))
    assert facts(unit)["Period"] == text


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("/home/Private, Inc/week.csv", "week.csv"),
        ("/data/pump 1, week.csv, /data/b.csv", "pump 1, week.csv, b.csv"),
        (r"C:\Private, Inc\a.csv, D:\b.csv, \\host\share\c.csv", "a.csv, b.csv, c.csv"),
    ],
)
def test_a_replays_source_names_files_and_no_folder(store, source, shown):
    assert facts(store.units.get(replayed(store, rows(0, 10), source=source)))["Source"] == shown
