import threading

import numpy as np
import pytest
import sqlalchemy as sa

from monitor.store import UnitTakenError
from monitor.store.tables import checkpoints
from tests.monitor.service.rig import (
    Calm,
    Rig,
    eventful_plant,
    facts,
    step,
    undisturbed,
    unit_keys,
)

pytestmark = pytest.mark.usefixtures("by_hand")


def nodes(*names):
    return {name: f"ns=2;s={name}" for name in names}


def checkpoint_rows(rig):
    with rig.store.database.read() as connection:
        return connection.scalars(sa.select(checkpoints.c.next_row)).all()


def test_restarts_while_learning_and_in_alarm_change_no_alarm(rig, caplog):
    plant = eventful_plant(800)
    for rows in (90, 240, 470):
        rig.start()
        rig.push(plant, rows)
    rig.stop()
    whole = eventful_plant(800).read(800)
    rig.holds_exactly(whole)
    assert facts(rig.alarms()) == undisturbed(plant.schema, whole) != []
    assert checkpoint_rows(rig) == [800]
    assert not rig.unit().running
    assert rig.unit().service is None
    assert rig.unit().schema.tags == plant.schema.tags


def test_a_checkpoint_follows_the_baseline_and_then_the_clock(rig):
    plant = Calm()
    rig.start()
    rig.push(plant, 210)
    rig.push(plant, 10)
    assert checkpoint_rows(rig) == [210]
    rig.start(timing={"checkpoint": 0.1})
    rig.push(plant, 10)
    rig.until(lambda: checkpoint_rows(rig) == [230])


def test_the_heartbeat_goes_on_without_data(rig):
    rig.start()
    first = rig.unit().heartbeat_at
    rig.until(lambda: rig.unit().heartbeat_at > first)
    assert rig.unit().running


def test_rows_wait_for_the_warm_up_and_the_heartbeat_does_not(rig, monkeypatch):
    warm = threading.Event()
    monkeypatch.setattr("monitor.service.service.warm_up", lambda *_: warm.wait(60))
    rig.start()
    batch = rig.push(Calm(), 210, wait=False)
    rig.shows("learning", "loading")
    first = rig.unit().heartbeat_at
    rig.until(lambda: rig.unit().heartbeat_at > first)
    assert rig.unit().rows == 0
    warm.set()
    rig.holds_exactly(batch)


def test_another_server_tag_order_or_zone_keeps_the_baseline_and_the_alarm(rig):
    plant = Calm(faults=[step()])
    rig.start()
    rig.push(plant, 400)
    (before,) = rig.alarms(state="active")
    tags = nodes(*reversed(plant.schema.names))
    moved = unit_keys(url="opc.tcp://127.0.0.1:2", tags=tags, baseline="history")
    rig.start(moved, timezone="Europe/Berlin", retention="7d")
    rig.push(plant, 20)
    rig.holds_exactly(Calm(faults=[step()]).read(420))
    (after,) = rig.alarms(state="active")
    assert after.id == before.id
    assert str(after.raised_at.tzinfo) == "Europe/Berlin"
    assert rig.unit().notes == ()


@pytest.mark.parametrize(
    ("keys", "change"),
    [
        ({"sensitivity": "low"}, "sensitivity"),
        ({"tags": nodes("Flow", "Current"), "accept_after": 0}, "Pressure removed"),
        ({"tags": nodes("Flow", "Vibration"), "accept_after": 0}, "Vibration added"),
    ],
)
def test_new_settings_learn_from_the_rows_before_the_present_fault(rig, caplog, keys, change):
    plant = Calm(5, faults=[step(start=450)])
    rig.start()
    rig.push(plant, 700)
    rig.start(unit_keys(**keys))
    assert rig.unit().status.progress == 1
    rig.push(plant, 100)
    *_, old, new = rig.alarms()
    assert (old.cleared_by, new.state, new.tags[0]) == ("relearn", "active", "Flow")
    (note,) = rig.unit().notes
    assert change in note
    assert "stored rows" in note
    assert note in caplog.text


@pytest.mark.parametrize(
    ("keys", "faults", "change"),
    [
        ({"tags": nodes("Flow", "Vibration"), "preset": "paper"}, [], "Vibration added"),
        ({"period": "2s"}, [], "period"),
        ({"sparse": ["Flow"]}, [], "sparse"),
    ],
)
def test_stored_rows_that_dont_fit_are_no_baseline(rig, keys, faults, change):
    plant = Calm(5, faults=faults)
    rig.start()
    rig.push(plant, 480)
    rig.start(unit_keys(**keys))
    rig.push(plant, 50)
    unit = rig.unit()
    assert (unit.status.state, unit.status.progress, unit.rows) == ("learning", 0.25, 530)
    assert change in unit.notes[0]
    assert "next 200 rows" in unit.notes[0]


def test_where_stored_rows_had_an_alarm_the_old_baselines_rows_serve(rig):
    plant = Calm(faults=[step("Current", 400, rows=40), step(start=600)])
    rig.start()
    rig.push(plant, 650)
    rig.start(unit_keys(sensitivity="low"))
    rig.push(plant, 100)
    assert "the healthy rows that it had kept" in rig.unit().notes[0]
    (alarm,) = rig.alarms(state="active")
    assert (alarm.tags[0], alarm.raised_row >= 650) == ("Flow", True)


def test_a_unit_is_not_run_twice_and_the_refused_service_holds_nothing(rig):
    rig.start()
    other = Rig(rig.folder)
    with pytest.raises(UnitTakenError, match=r"'pump' is already run by process \d+"):
        other.start(unit_keys("fan"), unit_keys("pump", sensitivity="low"))
    other.close()
    assert rig.unit("fan").service is None
    assert rig.unit().settings["sensitivity"] == "normal"
    rig.push(Calm(), 10)


def test_a_service_gives_up_units_that_were_taken_over(rig, caplog):
    rig.start(unit_keys("pump"), unit_keys("fan"), timing={"lease": 0})
    with rig.store.lease() as rival:
        rival.claim("pump")
        rig.push(Calm(), 10, wait=False)
        rig.push(Calm(), 10, "fan")
        rig.until(lambda: "pump: taken over" in caplog.text)
        assert rig.unit().rows == 0
        rival.claim("fan")
        with pytest.raises(UnitTakenError):
            rig.service.wait(60)


def test_old_samples_go_and_their_alarms_stay(rig):
    plant = Calm(faults=[step(rows=60)])
    rig.start(retention="10min", timing={"prune": 0.05, "checkpoint": 0.05})
    first = rig.push(plant, 500).times[0]
    for _ in range(2):
        last = rig.push(plant, 4500)
    rig.until(lambda: rig.unit().first_sample_at > first + 4000 * 10**9)
    kept = rig.store.samples.read(rig.unit().id).batch
    np.testing.assert_array_equal(kept.values[-600:], last.values[-600:])
    assert rig.alarms()[0].raised_row < 360
