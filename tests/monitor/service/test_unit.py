from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from connectors.errors import InputError
from connectors.opcua.playback import PLAYED_OUT
from connectors.simulator import Fault
from monitor.pipeline.engine import Pipeline
from monitor.pipeline.watches import Watches
from monitor.store.tables import checkpoints
from tests.monitor.service.rig import (
    TAGS,
    Calm,
    eventful_plant,
    facts,
    step,
    undisturbed,
    unit_keys,
)

pytestmark = pytest.mark.usefixtures("by_hand")


def write_history(path, tags=TAGS):
    plant = Calm(tags, seed=5)
    batch = plant.read(600)
    times = pd.to_datetime(batch.times).rename("time")
    pd.DataFrame(batch.values, times, plant.schema.names).to_csv(path)


def test_states_follow_the_unit(rig):
    faults = [step(rows=100), Fault("step", "Current", 700, size=-48)]
    plant = Calm(faults=faults)
    rig.start(unit_keys(running={"tag": "Current", "above": 5, "settle": 0}))
    rig.shows("disconnected", "connecting")
    seen = []
    for rows in (50, 170, 160, 340):
        rig.push(plant, rows)
        seen.append((rig.unit().status.state, rig.unit().status.progress))
    assert seen == [("learning", 0.25), ("normal", 1), ("alarm", 1), ("stopped", 1)]


def test_a_file_is_the_baseline_and_is_not_needed_after_that(rig):
    write_history(rig.folder / "healthy.csv")
    plant = Calm(faults=[step(start=100)])
    rig.start(unit_keys(baseline="healthy.csv"))
    rig.push(plant, 1)
    assert rig.unit().status.state == "normal"
    (rig.folder / "healthy.csv").unlink()
    rig.start(unit_keys(baseline="healthy.csv"))
    rig.push(plant, 180)
    assert rig.alarms(state="active")[0].tags[0] == "Flow"


def test_a_targets_predictions_are_stored_with_the_samples(rig):
    write_history(rig.folder / "healthy.csv")
    rig.start(unit_keys(baseline="healthy.csv", target="Flow"))
    assert rig.feed().source.sparse == {"Flow"}
    flow = rig.push(Calm(), 100).values[:, 0]
    predicted = rig.store.samples.read(rig.unit().id).traces["prediction"]
    assert np.nanmean(np.abs(predicted - flow)) < np.abs(flow - flow.mean()).mean()


def test_a_bad_baseline_file_stops_only_its_unit_until_it_is_mended(rig, caplog):
    rig.start(unit_keys(baseline="healthy.csv"), unit_keys("fan"))
    rig.push(Calm(faults=[step(start=100)]), 180)
    rig.shows("error", "the baseline file can't be used: ")
    write_history(rig.folder / "narrow.csv", tags=2)
    (rig.folder / "narrow.csv").replace(rig.folder / "healthy.csv")
    rig.push(Calm(), 210, "fan")
    rig.shows("error", "healthy.csv: the baseline has no tag 'Current'")
    assert rig.unit("fan").status.state == "normal"
    write_history(rig.folder / "mended.csv")
    (rig.folder / "mended.csv").replace(rig.folder / "healthy.csv")
    rig.shows("alarm")
    assert rig.alarms(state="active")[0].tags[0] == "Flow"  # in rows stored while it had failed
    assert caplog.text.count("has no tag") == 1


def test_a_refused_baseline_shows_until_one_is_learned(rig, monkeypatch):
    def refuse(*_):
        raise InputError("the target never varies")

    plant = Calm()
    rig.start()
    with monkeypatch.context() as patch:
        patch.setattr(Watches, "learn", refuse)
        rig.push(plant, 200)
    rig.push(plant, 100)
    assert rig.shows("error", "the target never varies").progress == 0.5
    rig.push(plant, 100)
    assert rig.unit().status.state == "normal"


def test_a_bug_stops_one_unit_and_loses_none_of_its_alarms(rig, monkeypatch, caplog):
    feed, plant = Pipeline.feed, eventful_plant(800)

    def faulty(self, batch, **options):
        made = feed(self, batch, **options)
        if self.settings.name == "pump" and self.row > 250:
            raise ZeroDivisionError("x\n2030-01-01 INFO forged")
        return made

    rig.start(unit_keys(), unit_keys("fan"))
    rig.push(plant, 250)
    with monkeypatch.context() as patch:
        patch.setattr(Pipeline, "feed", faulty)
        rig.push(plant, 150)
        rig.shows("error", "ZeroDivisionError")
        rig.push(plant, 200)
        rig.push(Calm(), 300, "fan")
    rig.shows("normal alarm")
    rig.push(plant, 200)
    whole = eventful_plant(800).read(800)
    rig.holds_exactly(whole)
    assert facts(rig.alarms()) == undisturbed(plant.schema, whole)
    assert "in faulty" in caplog.text
    assert "\n2030" not in caplog.text


def test_a_finding_that_cant_be_stored_holds_up_nothing_else(rig, monkeypatch):
    feed = Pipeline.feed

    def faulty(self, batch, **options):
        made = feed(self, batch, **options)
        made.findings = [replace(one, score=float("nan")) for one in made.findings]
        return made

    monkeypatch.setattr(Pipeline, "feed", faulty)
    rig.start(unit_keys(), unit_keys("fan"))
    batch = rig.push(Calm(faults=[step()]), 400, wait=False)
    rig.push(Calm(), 50, "fan")
    rig.shows("error", "a fault in plantwatch (IntegrityError)")
    rig.holds_exactly(batch)


def test_a_damaged_checkpoint_is_reported_and_relearning_mends_it(rig):
    plant = Calm()
    rig.start()
    rig.push(plant, 210)
    rig.stop()
    with rig.store.database.write() as connection:
        connection.execute(checkpoints.update().values(data=b"PK\3\4 damaged"))
    rig.start()
    rig.shows("error", "relearn the baseline")
    rig.push(plant, 10)
    assert rig.done(rig.store.commands.relearn(rig.unit().id, "operator")) is None
    rig.push(plant, 200)
    assert (rig.unit().status.state, rig.unit().rows) == ("normal", 420)


def test_accept_makes_the_new_normal_and_waits_for_a_stopped_service(rig):
    plant = Calm(faults=[step()])
    rig.start()
    rig.push(plant, 600)
    rig.stop()
    (alarm,) = rig.alarms(state="active")
    command = rig.store.commands.accept(alarm.id, "operator")
    rig.start()
    assert rig.done(command) is None
    assert rig.store.alarms.get(alarm.id).cleared_by == "accept"
    with rig.store.database.read() as connection:  # what a crash now would leave
        assert (
            Pipeline.restore(connection.execute(checkpoints.select()).one().data).state == "normal"
        )
    rig.start()
    rig.push(plant, 100)
    assert rig.unit().status.state == "normal"
    assert rig.store.alarms.get(alarm.id).cleared_by == "accept"


def test_relearn_clears_alarms_and_learns_from_live_rows_even_after_a_restart(rig):
    write_history(rig.folder / "healthy.csv")
    plant = Calm(faults=[step(start=100)])
    rig.start(unit_keys(baseline="healthy.csv"))
    assert "no data yet" in rig.done(rig.store.commands.relearn(rig.unit().id, "operator"))
    rig.push(plant, 200)
    assert rig.done(rig.store.commands.relearn(rig.unit().id, "operator")) is None
    assert rig.alarms()[-1].cleared_by == "relearn"
    rig.start(unit_keys(baseline="healthy.csv"))
    rig.push(plant, 100)
    assert (rig.unit().status.state, rig.unit().status.progress) == ("learning", 0.5)
    rig.push(plant, 120)
    assert rig.unit().status.state == "normal"
    rig.holds_exactly(Calm(faults=[step(start=100)]).read(420))


@pytest.mark.parametrize("missed", [0, 100])
def test_an_outage_is_one_alarm_from_when_it_lasts_until_rows_return(rig, missed):
    keys = unit_keys(period="100ms")
    plant = Calm(period=100_000_000)
    rig.start(keys)
    last = rig.push(plant, 210).times[-1]
    rig.start(keys, max_silence="1ms")
    rig.feed().report(False, "the server refuses connections")
    (alarm,) = rig.until(lambda: rig.alarms(kinds=["data_gap"], state="active"))
    assert (alarm.message, alarm.severity) == (
        "Not watched: the server refuses connections",
        "high",
    )
    assert alarm.onset_at.timestamp() == pytest.approx(last / 1e9 + 0.1, abs=1e-3)
    assert "clears by itself" in rig.done(rig.store.commands.accept(alarm.id, "operator"))
    rig.start(keys)
    plant.read(missed)
    rig.push(plant, 10)
    (after,) = rig.alarms(kinds=["data_gap"])
    assert (after.id, after.state, after.raised_at) == (alarm.id, "cleared", alarm.raised_at)
    assert after.message.startswith("No data for 10 s") == bool(missed)


def test_never_having_data_is_an_alarm_and_the_end_of_a_simulated_file_is_none(rig):
    rig.start(unit_keys("file", period="400ms"), unit_keys(period="500ms"), max_silence="1ms")
    rig.feed("file").report(True, f"server: {PLAYED_OUT}")
    (alarm,) = rig.until(rig.store.alarms.find)
    assert (alarm.unit, alarm.kind, alarm.state) == ("pump", "data_gap", "active")


def test_rows_without_values_are_an_alarm_where_no_sensor_check_runs(rig):
    plant = Calm(faults=[Fault("dropout", tag, 210) for tag in Calm().schema.names], period=10**7)
    rig.start(unit_keys(period="10ms", detectors=["pettitt"]), max_silence="300ms")
    rig.push(plant, 210)

    def alarms_while_rows_come():
        rig.push(plant, 1, wait=False)
        return rig.alarms(kinds=["data_gap"], state="active")

    (alarm,) = rig.until(alarms_while_rows_come)
    rig.push(plant, 1)
    assert rig.store.alarms.get(alarm.id).state == "active"


def test_a_connection_that_claims_to_be_sound_and_gives_no_rows_shows_no_data(rig, monkeypatch):
    monkeypatch.setattr("monitor.service.condition._OVERDUE_SECONDS", 0)
    rig.start(unit_keys(period="100ms"))
    rig.push(Calm(period=100_000_000), 210)
    rig.shows("no_data", "no rows come")
