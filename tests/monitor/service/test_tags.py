"""No tag goes unwatched in silence, and a change to one costs the others nothing."""

import numpy as np
import pandas as pd
import pytest

from connectors.simulator import Fault
from tests.monitor.service.rig import Calm, Gated, step, unit_keys


def nodes(*names, **others):
    return {name: f"ns=2;s={name}" for name in names} | others


def test_a_mended_node_id_is_learned_by_itself_and_shows_so_until_then(rig):
    plant = Calm(faults=[Fault("step", "Current", 650, size=20)])
    with Gated(plant.schema, plant.read(720), allowed=220) as server:
        typo = nodes("Flow", "Pressure", Current="ns=2;s=Curent")
        rig.start(unit_keys(url=server.url, tags=typo), file=True)
        rig.shows("normal")
        assert "BadNodeIdUnknown" in rig.unit().status.problems["Current"]
        rig.write(unit_keys(url=server.url, tags=nodes(*typo)))
        assert "learning" in rig.shows("normal", "still learning Current").problems["Current"]
        server.allowed = 720
        rig.has_rows(720)
        status = rig.unit().status
    (alarm,) = rig.alarms()
    assert (alarm.tags[0], alarm.state, status.problems) == ("Current", "active", {})
    assert alarm.message.endswith(" A")


def test_tags_come_go_and_are_renamed_during_an_alarm_which_stays(rig):
    plant = Calm(faults=[step(start=400, rows=300), step("Temperature", 900)])
    batch = plant.read(950)
    with Gated(plant.schema, batch, allowed=440) as server:
        tags = nodes("Flow", "Pressure", "Current")
        rig.start(unit_keys(url=server.url, tags=tags, ranges={"Flow": [0, 99]}), file=True)
        (alarm,) = rig.until(rig.alarms)
        tags = nodes("Temperature", "Pressure", Feed="ns=2;s=Flow")
        changed = unit_keys(url=server.url, tags=tags, ranges={"Feed": [0, 99]})
        rig.write(changed)
        rig.shows("alarm", "still learning Temperature")
        assert "Temperature added, Current removed and Flow renamed to Feed" in rig.unit().notes[0]
        rig.start(changed)
        server.allowed = 950
        rig.has_rows(950)
    first, second = rig.alarms()
    assert (first.id, first.cleared_by, first.cleared_row > 700) == (alarm.id, "return", True)
    assert (second.tags[0], second.state) == ("Temperature", "active")
    stored = rig.store.samples.read(rig.unit().id, tags=["Flow", "Feed"]).batch
    np.testing.assert_array_equal(np.nansum(stored.values, axis=1), batch.values[:, 0])


@pytest.mark.usefixtures("by_hand")
def test_an_added_tag_is_learned_from_the_baseline_file_if_that_has_it(rig):
    healthy, plant = Calm(seed=5), Calm(faults=[step("Current", 60)])
    batch = healthy.read(600)
    frame = pd.DataFrame(batch.values, pd.to_datetime(batch.times).rename("time"))
    frame.to_csv(rig.folder / "healthy.csv", header=healthy.schema.names)
    rig.start(unit_keys(tags=nodes("Flow"), baseline="healthy.csv"))
    rig.push(plant, 50)
    rig.start(unit_keys(tags=nodes("Flow", "Current"), baseline="healthy.csv"))
    rig.push(plant, 100)
    assert [alarm.tags[0] for alarm in rig.alarms()] == ["Current"]


@pytest.mark.parametrize("bad", [["speed", "level"], ["speed"]], ids=["all", "condition"])
def test_a_stopped_unit_whose_tags_go_bad_is_an_alarm(rig, server, bad):
    names = {tag: f"{tag}-{len(bad)}" for tag in ("speed", "level")}
    tags = {tag: server.add(name, 5.0) for tag, name in names.items()}
    keys = {"period": "20ms", "baseline_rows": 30, "running": {"tag": "speed", "above": 1}}
    rig.start(unit_keys("pump", server.url, tags, **keys))
    rig.shows("normal")
    server.set(names["speed"], 0.0)
    rig.shows("stopped")
    rig.start(unit_keys("pump", server.url, tags, **keys), max_silence="1500ms")
    rig.shows("stopped")
    for tag in bad:
        server.set(names[tag], 0.0, status="BadSensorFailure")
    (alarm,) = rig.until(lambda: rig.alarms(state="active", text="speed has no usable value"))
    assert (alarm.kind, alarm.severity, rig.unit().status.state) == ("data_gap", "high", "no_data")
    server.set(names["speed"], 0.0)
    rig.until(lambda: rig.store.alarms.get(alarm.id).state == "cleared")
    rig.shows("stopped")
