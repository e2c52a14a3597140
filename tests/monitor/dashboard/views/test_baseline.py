"""Stretches that are dragged or typed."""

from dataclasses import replace

import pytest

from connectors.batch import SECOND, Batch
from connectors.errors import InputError
from monitor.config.unit import UnitSettings
from monitor.dashboard.views.baseline import Choice
from monitor.dashboard.views.extent import typed_position
from monitor.dashboard.views.render import Viewer
from tests.monitor.dashboard.plants import SCHEMA, VIEWER, add_unit, replayed, rows
from tests.monitor.store.records import time_of


@pytest.mark.parametrize("timed", [True, False])
def test_stretches_are_joined_held_to_the_samples_and_read_back_from_the_settings(store, timed):
    batch, schema = rows(0, 900), SCHEMA if timed else replace(SCHEMA, period=None, timezone=None)
    unit = store.units.get(replayed(store, batch if timed else Batch(batch.values), schema=schema))
    at, choice = time_of if timed else int, Choice()
    for start, end in ((-50, 100), (500, 2000), (200, 80), (1000, 1100)):
        choice = choice.marked(unit, "healthy", at(start), at(end))
    choice = choice.marked(unit, "left_out", at(10), at(20))
    assert choice == Choice(((at(0), at(200)), (at(500), at(899))), ((at(10), at(20)),))
    assert Choice.of(unit, UnitSettings(**choice.tuning(unit)), False) == choice
    assert choice.without("healthy", at(0)).healthy == ((at(500), at(899)),)


def test_a_typed_time_is_on_the_clock_that_the_page_shows(store, lease):
    unit, tokyo = store.units.get(add_unit(lease, "pump", count=9)), Viewer(0, "Asia/Tokyo")
    assert typed_position("2025-01-01T17:00:05", unit, tokyo) == time_of(5) * 1000 // SECOND
    with pytest.raises(InputError, match="a date and time like"):
        typed_position("noon", unit, VIEWER)
