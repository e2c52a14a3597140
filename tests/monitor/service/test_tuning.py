"""Settings that were changed on the dashboard."""

import pytest

from monitor.service.start import forecast
from tests.monitor.service.rig import Calm, step, unit_keys

pytestmark = pytest.mark.usefixtures("by_hand")


def smallest(rig):
    return rig.store.coverage.get(rig.unit().id).tags[0].smallest_change


def test_a_tuning_overrules_the_config_until_it_is_dropped(rig):
    plant, keys = Calm(faults=[step(start=500)]), unit_keys(min_change={"Flow": 2})
    rig.start(keys)
    rig.push(plant, 400)
    unit = rig.unit().id
    rig.store.tuning.change(unit, {"min_change": {"Flow": 500.0, "Gone": 1.0}}, "shift-a")
    rig.until(lambda: smallest(rig) == pytest.approx(500))
    rig.start(keys)
    rig.push(plant, 200)
    assert (rig.unit().settings["min_change"], rig.alarms()) == ({"Flow": 500}, [])
    told = forecast(rig.store, rig.config(keys))["pump"]
    assert told.startswith("would keep its baseline")
    assert "The least change of Flow is 500" in told

    rig.store.tuning.drop(unit, "shift-b")
    rig.until(lambda: rig.unit().settings["min_change"] == {"Flow": 2})
    assert [entry.who for entry in rig.store.tuning.history(unit)] == ["shift-b", "shift-a"]


def test_periods_from_the_dashboard_take_the_place_of_a_baseline_file(rig):
    rows = [Calm().schema.names, *Calm().read(99).values]
    (rig.folder / "old.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    rig.start(unit_keys(baseline="old.csv"))
    rig.push(Calm(), 400)
    chosen = {"baseline_periods": [["2025-01-01T08:01:00+00:00", "2025-01-01T08:05:00+00:00"]]}
    rig.store.tuning.change(rig.unit().id, chosen, "shift-a")
    rig.until(lambda: "from its stored rows of 2025-01-01 08:01" in "".join(rig.unit().notes))
