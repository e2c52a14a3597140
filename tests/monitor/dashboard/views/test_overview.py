"""Each unit's state, and the overview."""

import re

import pytest

from connectors.errors import InputError
from monitor.dashboard.views.condition import Fleet
from monitor.dashboard.views.overview import headline, overview
from monitor.dashboard.views.unit import unit_head
from monitor.records.coverage import Coverage, TagCoverage
from monitor.store.retiring import retire
from tests.monitor.dashboard.plants import VIEWER, add_unit, alarm, replayed, rows
from tests.monitor.store.records import series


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


def test_a_unit_shows_as_changed_until_the_change_is_acknowledged(store, lease):
    kept = alarm("the step", 20, 40, cleared_by="accept")
    unit = add_unit(lease, "pump", kept, alarm("n", 45, kind="notice"), count=50)
    add_unit(lease, "fan", kept, alarm("b", 45), state="alarm", count=50)
    assert headline(Fleet.read(store)) == "1 unit in alarm, 2 units changed"
    html = overview(store, VIEWER, Fleet.read(store)).html
    assert (html.count("The new normal since"), html.count("<b>Changed</b>")) == (1, 1)
    assert "Flow fell at the step" in unit_head(store, VIEWER, store.units.get(unit)).html
    store.alarms.acknowledge([1], "operator")
    assert [each.name for each in Fleet.read(store).conditions] == ["medium", "normal"]
    assert "callout" not in unit_head(store, VIEWER, store.units.get(unit)).html


def test_a_series_does_not_crowd_other_alarms_out_of_the_overview(store, lease):
    add_unit(lease, "pump", alarm("first", 20, 30), *series(10, alarm), count=50)
    html = overview(store, VIEWER, Fleet.read(store)).html
    assert ("10th of 10" in html, "9th" in html, "fell at first" in html) == (True, False, True)


def test_units_without_an_alarm_are_ranked_by_their_distance_from_normal(store, lease):
    for name, distance in (("a", 0.2), ("b", 0.9), ("c", None), ("d", 0.5)):
        unit = add_unit(lease, name, count=10, progress=1.0)
        why = "" if distance else "it is ignored"
        tag = TagCoverage("Flow", "measurement", why_not=why, distance=distance)
        with lease.transaction() as writing:
            writing.set_coverage(unit, Coverage((tag,)))
    cards, ranking = overview(store, VIEWER, Fleet.read(store)).html.split("Farthest from normal")
    assert re.findall(r'"typed">(\w)</b>.*?>(\d+)%<', ranking) == [
        ("b", "90"), ("d", "50"), ("a", "20"),
    ]  # fmt: skip
    assert cards.count("1 tag not watched") == 1
