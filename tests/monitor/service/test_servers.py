"""What a unit shows, and that it is watched again, for each thing a server or network does."""

import contextlib
import time

import pandas as pd
import pytest

from connectors.files import open_table
from connectors.opcua.playback import PLAYED_OUT
from connectors.opcua.simulation import Simulation
from connectors.simulator import Plant
from monitor import replay
from tests.monitor.service.rig import BASELINE_ROWS, eventful_plant, facts, step, unit_keys
from tests.servers.launch import KINDS, NAMESPACE, USER, Server
from tests.servers.relay import Relay

WATCHING = "normal alarm"


def counters(url, name="pump", tags="ab", **opcua):
    nodes = {tag: f"nsu={NAMESPACE};s={tag}" for tag in tags}
    keys = {"period": "50ms", "baseline_rows": 30}
    return unit_keys(name, url, nodes, {"timeout": "1s", **opcua}, **keys)


def watched_up_to_now(rig, name="pump"):
    now = time.time_ns()
    rig.until(lambda: (rig.unit(name).last_sample_at or 0) > now)
    rig.shows(WATCHING, name=name)


def latest_row(rig):
    unit = rig.unit()
    return rig.store.samples.read(unit.id).batch.values[-1].tolist()


def learned_once(rig):
    return rig.store.samples.normals(rig.unit().id, 0)[0].row == 30 and not any(
        alarm.cleared_by == "relearn" for alarm in rig.alarms()
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_server_that_starts_late_and_returns_renumbered_with_a_node_missing(rig, kind, caplog):
    with contextlib.closing(Server(kind, rig.folder)) as server:
        rig.start(counters(server.url))
        rig.shows("disconnected", "refuse")
        server.start()
        server.add("a", 1.0, unit="bar")
        rig.until(lambda: set(rig.unit().status.problems) == {"b"} and rig.unit().rows)
        server.add("b", 2.0, unit="l/min")
        rig.until(lambda: [tag.unit for tag in rig.unit().schema.tags] == ["bar", "l/min"])
        watched_up_to_now(rig)

        server.kill()
        rig.shows("disconnected", "refuse")
        server.start(shift=1)
        server.add("a", -1.0, decoy=True)
        server.add("a", 3.0)
        rig.until(lambda: latest_row(rig)[0] == 3 and set(rig.unit().status.problems) == {"b"})
        server.add("b", 4.0)
        rig.until(lambda: latest_row(rig) == [3, 4] and not rig.unit().status.problems)
        rig.shows(WATCHING)
        rig.stop()
    assert rig.alarms(kinds=["data_gap"], state="cleared")
    assert learned_once(rig)
    assert f"pump: disconnected: {server.url}" in caplog.text
    assert "pump: b: values are back" in caplog.text


def test_a_hanging_connection_shows_and_stalls_no_other_unit(rig, server):
    with Relay(server.port) as relay:
        rig.start(counters(relay.url), counters(server.url, "fan"), max_silence="2s")
        watched_up_to_now(rig)
        relay.hang()
        rig.shows("disconnected", "answer")
        rig.until(lambda: rig.alarms(kinds=["data_gap"], state="active"))
        watched_up_to_now(rig, "fan")
        relay.mend()
        watched_up_to_now(rig)
        rig.until(lambda: not rig.alarms(kinds=["data_gap"], state="active"))
        rig.stop()
    assert learned_once(rig)


def test_a_lost_subscription_a_bad_node_and_irregular_values_are_told(rig, server, caplog):
    rig.start(counters(server.url))
    watched_up_to_now(rig)
    server.drop_subscriptions()
    server.set("a", 5.0)
    rig.until(lambda: latest_row(rig)[0] == 5)
    rig.until(lambda: "subscription" in caplog.text)

    server.set("b", 0.0, status="BadSensorFailure")
    rig.until(lambda: "BadSensorFailure" in rig.unit().status.problems.get("b", ""))
    rig.until(lambda: rig.alarms(kinds=["sensor"], tag="b", state="active"))
    server.set("b", 1.0)
    rig.until(lambda: not rig.alarms(kinds=["sensor"], tag="b", state="active"))

    late = time.time()
    watched_up_to_now(rig)
    server.set("a", 6.0, at=late)
    rig.until(lambda: latest_row(rig)[0] == 6)
    server.set("a", 7.0, at=late - 60)
    rig.until(lambda: "were dropped" in "".join(rig.unit().notes))
    server.set("a", 6.0, at=late)
    rig.until(lambda: "came twice" in "".join(rig.unit().notes))
    assert "came after their row had closed" in rig.unit().notes[-1]
    watched_up_to_now(rig)
    assert 7 not in rig.store.samples.read(rig.unit().id).batch.values


def test_a_wrong_password_and_an_untrusted_certificate_say_what_to_do(
    rig, server, monkeypatch, caplog
):
    monkeypatch.setenv("WRONG", "n0t-the-passw0rd")
    signing_in = {"security": "None", "user": USER, "password_env": "WRONG", "timeout": "10s"}
    secure = {"security": "Basic256Sha256", "timeout": "10s"}
    rig.start(counters(server.url, **signing_in), counters(server.url, "fan", **secure))
    rig.shows("disconnected", "password")
    rig.shows("disconnected", "trust", name="fan")
    rig.stop()
    assert "n0t-the-passw0rd" not in caplog.text
    assert not any(b"n0t-the" in path.read_bytes() for path in rig.folder.glob("plant.db*"))


def test_the_baseline_can_come_from_the_servers_history(rig):
    plant = Plant(4, faults=[step(start=500)])
    with Simulation.of_plant(plant, port=0, speed=1, history_rows=300) as simulation:
        rig.start(unit_keys(url=simulation.url, baseline="history"))
        rig.shows(WATCHING)
        assert simulation.played < 300 + BASELINE_ROWS
        assert rig.unit().rows >= BASELINE_ROWS
        rig.stop()


def test_a_file_served_live_gives_the_alarms_of_its_replay(rig):
    plant, path = eventful_plant(1200), rig.folder / "pump.csv"
    batch = plant.read(1200)
    times = pd.to_datetime(batch.times, utc=True).rename("time")
    frame = pd.DataFrame(batch.values, times, plant.schema.names)
    frame.drop(frame.index[1000:1040]).to_csv(path)
    with open_table(path) as table:
        served = Simulation(table.schema, table.batches(), rows=table.rows, port=0, speed=1000)
        with served:
            rig.start(unit_keys(url=served.url))
            rig.has_rows(table.rows)
            rig.shows("no_data", PLAYED_OUT)
            rig.stop()
    live, replayed = rig.alarms(), replay(path, baseline_rows=BASELINE_ROWS).alarms
    assert {alarm.kind for alarm in live} == {"process", "sensor", "data_gap"}
    assert facts(live) == facts(replayed)
    for name in ("raised_at", "onset_at", "cleared_at", "tags"):
        assert {getattr(one, name) for one in live} == {getattr(one, name) for one in replayed}
