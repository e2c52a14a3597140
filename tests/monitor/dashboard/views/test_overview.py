"""Each unit's state, and the overview."""

import pytest

from connectors.errors import InputError
from monitor.dashboard.views.condition import Fleet
from monitor.dashboard.views.overview import headline, overview
from monitor.store.retiring import retire
from tests.monitor.dashboard.plants import VIEWER, add_unit, alarm, replayed, rows


@pytest.mark.parametrize(
    ("state", "word", "says"),
    [
        ("normal", "Normal", "The unit is normal"),
        ("learning", "Learning", "Learning what is normal"),
        ("stopped", "Stopped", "No active alarms"),
        ("no_data", "No data", "1 unit not being watched"),
        ("disconnected", "Disconnected", "1 unit not being watched"),
        ("error", "be watched", "1 unit not being watched"),
    ],
)
def test_only_a_watched_healthy_unit_is_called_normal(store, lease, state, word, says):
    add_unit(lease, "pump", state=state, count=0, progress=0.4)
    assert headline(Fleet.read(store)) == says
    html = overview(store, VIEWER, Fleet.read(store)).html
    assert f"{word}</span>" in html
    assert ("40%" in html) == (state == "learning")
    lease.close()
    assert headline(Fleet.read(store)) == "1 unit not being watched"


def test_a_retired_unit_is_not_missed_until_a_service_runs_it_again(store, lease):
    add_unit(lease, "kept", count=10)
    with store.lease(3600) as other:
        unit = add_unit(other, "sold", count=10)
        with pytest.raises(InputError, match="no service runs"):
            retire(store.database, unit, "operator")
    retire(store.database, unit, "operator")
    assert headline(Fleet.read(store)) == "The unit is normal"
    assert store.journal.of_unit(unit)[-1].who == "operator"
    with store.lease(3600) as other:
        add_unit(other, "sold", count=0)
    assert headline(Fleet.read(store)) == "1 unit not being watched"


def test_the_most_urgent_units_come_first_and_replays_not_at_all(store, lease):
    add_unit(lease, "a calm", count=10)
    add_unit(lease, "b low", alarm("a", 20, severity="low"), state="alarm", count=30)
    add_unit(lease, "c high", alarm("a", 20, severity="high"), state="alarm", count=30)
    replayed(store, rows(0, 50), alarm("in the replay", 20))
    fleet = Fleet.read(store)
    assert [each.unit.name for each in fleet.conditions] == ["c high", "b low", "a calm"]
    assert fleet.unacknowledged == 2
    assert "in the replay" not in overview(store, VIEWER, fleet).html


def test_in_a_large_plant_only_units_with_nothing_to_tell_shrink(store, lease):
    for number in range(12):
        add_unit(lease, f"calm {number}", count=10)
    add_unit(lease, "doubtful", count=10, problems={"Flow": "bad quality"})
    html = overview(store, VIEWER, Fleet.read(store)).html
    assert (html.count('class="tile"'), html.count("<article"), html.count("<svg")) == (12, 1, 13)
