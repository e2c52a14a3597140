import time
from datetime import UTC, datetime

import pytest

from connectors.batch import SECOND
from connectors.opcua.simulation import Simulation
from connectors.simulator import Plant
from tests.monitor.service.rig import Calm, step, unit_keys


def period(first, last, start=1_735_718_400):
    """From rows of the simulated plant."""
    return [datetime.fromtimestamp(start + row, UTC).isoformat() for row in (first, last)]


@pytest.mark.usefixtures("by_hand")
def test_stored_periods_are_learned_at_once_and_relearning_ignores_them(rig):
    plant = Calm(faults=[step(start=0, rows=250), step(start=600)])
    rig.start()
    rig.push(plant, 700)
    rig.start(unit_keys(baseline_periods=[period(260, 590)]))
    assert rig.unit().status.progress == 1
    assert "from its stored rows of 2025-01-01 08:04:20" in rig.unit().notes[0]
    rig.push(plant, 100)
    (alarm,) = rig.alarms(state="active")
    assert (alarm.tags[0], round(alarm.expected)) == ("Flow", 50)
    rig.done(rig.store.commands.relearn(rig.unit().id, "shift-a"))
    rig.push(plant, 50)
    assert (rig.unit().status.state, rig.unit().status.progress) == ("learning", 0.25)


@pytest.mark.usefixtures("by_hand")
def test_a_period_that_has_not_ended_joins_stored_rows_and_new_ones(rig):
    plant = Calm()
    rig.start()
    rig.push(plant, 300)
    rig.start(unit_keys(baseline_periods=[period(200, 319)]))
    rig.push(plant, 10)
    assert rig.unit().status.state == "learning"
    rig.push(plant, 20)
    assert rig.unit().status.state == "normal"
    assert "120 rows" in rig.unit().warnings[0]


@pytest.mark.usefixtures("by_hand")
def test_periods_that_the_store_lacks_leave_no_unit_blind(rig):
    rig.start()
    rig.push(Calm(), 300)
    rig.start(unit_keys(baseline_periods=[period(-900, -500)]))
    assert rig.unit().status.progress == 1
    assert "the store lacks rows of its baseline periods" in rig.unit().notes[0]


def test_a_new_unit_reads_its_periods_from_the_servers_history(rig):
    start = int(time.time()) - 599
    with Simulation.of_plant(Plant(4, start=start * SECOND), port=0, history_rows=600) as served:
        rig.start(unit_keys(url=served.url, baseline_periods=[period(100, 249, start)]))
        rig.until(lambda: rig.unit().status.progress == 1)
        rig.stop()
    assert "150 rows" in rig.unit().warnings[0]
